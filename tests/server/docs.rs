//! Runs the SQL examples of the README and the docs, each page on a database of its own that holds
//! the demo's tables. Pages under docs/ also get the collection that the README makes.
//!
//! A block marked `sql` is run. A `text` block right after it is what psql must print; with `text
//! varies`, only its first line is. `KOIOS_BLESS=1 make test ONLY=docs` rewrites those blocks.
//! `examples/` has further cases in the same form.

use std::collections::BTreeSet;
use std::fs;

use koios_tests::required_path;

use super::*;

/// Where the model package puts the folder of `english`.
const MODEL_PATH: &str = "/usr/share/koios/models/english";

/// The content of the first block of `page` that is marked `mark`.
pub fn block(page: &str, mark: &str) -> String {
    let text = fs::read_to_string(root().join(page)).unwrap();
    let (_, from_block) = text.split_once(&format!("```{mark}\n")).unwrap();
    let (content, _) = from_block.split_once("```").unwrap();
    content.to_owned()
}

/// The pages in `folder`, by their paths from the root.
fn pages(folder: &str) -> impl Iterator<Item = String> {
    let names = fs::read_dir(root().join(folder)).unwrap().map(|entry| entry.unwrap().file_name());
    names.map(move |name| format!("{folder}/{}", name.display())).filter(|page| page.ends_with(".md"))
}

/// The text of a page, without its blocks.
fn prose(page: &Path) -> String {
    fs::read_to_string(page).unwrap().split("```").step_by(2).collect()
}

/// The names by which links reach the page's headings. No two may be the same.
fn anchors(page: &Path) -> BTreeSet<String> {
    let mut anchors = BTreeSet::new();
    for heading in prose(page).lines().filter(|line| line.starts_with('#')) {
        let mut anchor = heading.trim_start_matches(['#', ' ']).to_lowercase().replace(' ', "-");
        anchor.retain(|letter| letter.is_alphanumeric() || "-_".contains(letter));
        assert!(anchors.insert(anchor), "{} has {heading} twice", page.display());
    }
    anchors
}

/// What psql prints when it is run in `folder`, without blanks at the ends of lines.
fn psql(cluster: &Cluster, folder: &Path, arguments: &[&str]) -> String {
    let mut command = cluster.client("psql");
    let output = command
        .current_dir(folder)
        .env("PGCLIENTENCODING", "UTF8")
        .args(["-Xq", "-vON_ERROR_STOP=1"])
        .args(arguments)
        .output()
        .unwrap();
    assert!(output.status.success(), "{arguments:?}\n{}", String::from_utf8_lossy(&output.stderr));
    let printed = String::from_utf8(output.stdout).unwrap();
    printed.trim_end().lines().map(|line| line.trim_end().to_owned() + "\n").collect()
}

/// A cluster on which these files of demo/ have been run.
pub fn demo_cluster(files: &[&str]) -> Cluster {
    let cluster = Cluster::start(&[]);
    let arguments: Vec<String> = files.iter().map(|file| format!("--file={}/demo/{file}", root().display())).collect();
    let arguments: Vec<&str> = arguments.iter().map(String::as_str).collect();
    psql(&cluster, &required_path("KOIOS_DEMO_DATA"), &arguments);
    cluster
}

fn indexed_demo() -> Cluster {
    demo_cluster(&["tables.sql", "index.sql"])
}

/// The mark and the content of the block that follows the one in `parts[at]`, unless prose stands between them.
fn block_right_after(parts: &[String], at: usize) -> Option<(&str, &str)> {
    let next_block = parts.get(at + 2)?;
    let between = &parts[at + 1];
    if between.trim().is_empty() { next_block.split_once('\n') } else { None }
}

/// `adapt` replaces what an example says about the reader's own machines.
fn run_page(page: &str, cluster: &Cluster, adapt: impl Fn(&str) -> String) {
    let text = fs::read_to_string(root().join(page)).unwrap();
    // Prose and blocks take turns, so the blocks are the odd parts.
    let mut parts: Vec<String> = text.split("```").map(String::from).collect();
    let bless = std::env::var_os("KOIOS_BLESS").is_some();
    let model = required_path("KOIOS_MODEL");
    let mut examples = 0;
    for at in (1..parts.len()).step_by(2) {
        let Some(("sql", sql)) = parts[at].split_once('\n') else { continue };
        let file = cluster.write_file("example.sql", adapt(sql).replace(MODEL_PATH, &model.to_string_lossy()));
        let printed = psql(cluster, cluster.folder(), &["--pset=footer=off", "--file", &file]);
        examples += 1;
        match block_right_after(&parts, at) {
            Some((mark @ ("text" | "text varies"), _)) if bless => parts[at + 2] = format!("{mark}\n{printed}"),
            Some(("text", shown)) => assert_eq!(printed, shown, "{page}: {sql}"),
            Some(("text varies", shown)) => {
                let heading = |text: &str| text.lines().next().unwrap().replace(' ', "");
                assert!(heading(&printed) == heading(shown) && printed.lines().count() > 2, "{page}: {sql}\n{printed}");
            }
            _ => {}
        }
    }
    assert!(examples > 0, "{page} has no example");
    if bless {
        fs::write(root().join(page), parts.join("```")).unwrap();
    }
}

#[test]
fn the_readme() {
    run_page("README.md", &demo_cluster(&["tables.sql"]), str::to_owned);
}

#[test]
fn the_pages() {
    let demo = indexed_demo();
    for page in pages("docs").chain(pages("tests/server/examples")) {
        if page != "docs/scaling-out.md" && fs::read_to_string(root().join(&page)).unwrap().contains("```sql") {
            let cluster = demo.base_backup();
            let words = cluster.write_file("words.vec", "2 2\ncat 1 0\ndog 0 1\n");
            run_page(&page, &cluster, |sql| sql.replace("/srv/models/cc.en.300.vec.gz", &words));
        }
    }
}

#[test]
fn every_link_leads_to_one_place() {
    for page in pages("docs").chain(["README.md", "ARCHITECTURE.md"].map(String::from)) {
        let path = root().join(&page);
        let folder = path.parent().unwrap();
        let own_anchors = anchors(&path);
        let text = prose(&path);
        let links = text.split("](").skip(1).map(|rest| rest.split_once(')').unwrap().0);
        for link in links.filter(|link| !link.starts_with("https://")) {
            let exists = match link.split_once('#') {
                Some(("", anchor)) => own_anchors.contains(anchor),
                Some((file, anchor)) => anchors(&folder.join(file)).contains(anchor),
                None => folder.join(link).exists(),
            };
            assert!(exists, "{page} links to {link}");
        }
    }
}

#[test]
fn the_recipe_for_translated_words() {
    let (_cluster, mut db) = server();
    // These vectors stand in for those that the page's Python stores.
    db.run(
        "CREATE TABLE waren (name) AS VALUES ('Fahrrad'), ('Kühlschrank');
         CREATE TABLE goods (name) AS VALUES ('refrigerator'), ('bicycle');
         CREATE TABLE embeddings (value text, vector real[]);
         INSERT INTO embeddings
         VALUES ('Fahrrad', '{1, 0.1}'), ('bicycle', '{1, 0}'), ('Kühlschrank', '{0.1, 1}'), ('refrigerator', '{0, 1}')",
    );
    let links = db.run(&block("docs/models.md", "sql translated"));
    assert!(links.contains("Fahrrad|bicycle") && links.contains("Kühlschrank|refrigerator"), "{links}");
}

#[test]
fn the_page_on_shards() {
    if !Cluster::start(&[]).connect().has_extension("dblink") {
        return;
    }
    let cluster = indexed_demo();
    let (remote, mut db) = shards::shard("lake", "standard");
    db.run("SELECT koios.add_set('lake', 'clubs', '{Ajax,Benfica}')");
    run_page("docs/scaling-out.md", &cluster, |sql| {
        let sql = sql.replace("host 'europe.example'", &format!("host '127.0.0.1', port '{}'", remote.port()));
        sql.replace("change me", shards::PASSWORD)
    });
}

#[test]
fn the_demo_links_names_and_finds_keys() {
    let cluster = indexed_demo();
    let tour = psql(&cluster, root(), &["--no-align", "--file=demo/tour.sql"]);
    let rows_matched = |join: &str| {
        let count = tour.lines().find_map(|line| line.strip_prefix(join)?.strip_prefix('|'));
        count.unwrap().parse::<u32>().unwrap()
    };
    assert!(rows_matched("koios.link") > rows_matched("=") + 20, "{tour}");
    for shown in [
        "iso_subdivisions.country|iso_countries.alpha_2|t|",
        "geo_cities.time_zone|tz_zones.name|f|",
        "gnu_currencies.iso_number|iso_currencies.number|f|",
        "gnu_languages.name|iso_languages.name|",
        "koios.link('public.gnu_languages'",
    ] {
        assert!(tour.contains(shown), "{shown} is not in\n{tour}");
    }
}
