//! Runs the SQL examples of the README and the docs, each page on a database of its own that holds
//! the demo's tables. Pages under docs/ also get the model and the collection that the README makes.
//!
//! A block marked `sql` is run. A `text` block right after it is what psql must print; with `text
//! varies`, only its first line is. `KOIOS_BLESS=1 make test ONLY=docs` rewrites those blocks.

use std::fs;

use super::*;

/// Where the model package puts the default model.
const MODEL_PATH: &str = "/usr/share/koios/models/english";

/// The content of the first block of `page` that is marked `mark`.
pub fn block(page: &str, mark: &str) -> String {
    let text = fs::read_to_string(root().join(page)).unwrap();
    text.split_once(&format!("```{mark}\n")).and_then(|(_, rest)| rest.split_once("```")).unwrap().0.to_owned()
}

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
    String::from_utf8(output.stdout).unwrap().trim_end().lines().map(|line| line.trim_end().to_owned() + "\n").collect()
}

fn demo_cluster(files: &[&str]) -> Cluster {
    let (cluster, model) = (Cluster::start(&[]), koios_tests::required_path("KOIOS_MODEL"));
    let arguments: Vec<String> = files.iter().map(|file| format!("--file={}/demo/{file}", root().display())).collect();
    let model = format!("--set=model={}", model.display());
    let arguments: Vec<&str> = arguments.iter().chain([&model]).map(String::as_str).collect();
    psql(&cluster, &koios_tests::required_path("KOIOS_DEMO_DATA"), &arguments);
    cluster
}

/// `adapt` replaces what an example says about the reader's own machines.
fn run_page(page: &str, cluster: &Cluster, adapt: impl Fn(&str) -> String) {
    let text = fs::read_to_string(root().join(page)).unwrap();
    let mut parts: Vec<String> = text.split("```").map(String::from).collect();
    let (bless, model, mut examples) =
        (std::env::var_os("KOIOS_BLESS").is_some(), koios_tests::required_path("KOIOS_MODEL"), 0);
    for at in (1..parts.len()).step_by(2) {
        let Some(("sql" | "sql recipe", sql)) = parts[at].split_once('\n') else { continue };
        let file = cluster.write_file("example.sql", adapt(sql).replace(MODEL_PATH, &model.to_string_lossy()));
        let printed = psql(cluster, cluster.folder(), &["--pset=footer=off", "--file", &file]);
        examples += 1;
        let follows = parts.get(at + 2).filter(|_| parts[at + 1].trim().is_empty());
        match follows.and_then(|part| part.split_once('\n')) {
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
    for entry in fs::read_dir(root().join("docs")).unwrap() {
        let page = format!("docs/{}", entry.unwrap().file_name().display());
        if page != "docs/scaling-out.md" && fs::read_to_string(root().join(&page)).unwrap().contains("```sql") {
            let cluster = demo_cluster(&["tables.sql", "index.sql"]);
            let words = cluster.write_file("words.vec", "2 2\ncat 1 0\ndog 0 1\n");
            run_page(&page, &cluster, |sql| sql.replace("/srv/models/cc.en.300.vec.gz", &words));
        }
    }
}

#[test]
fn the_page_on_shards() {
    let cluster = demo_cluster(&["tables.sql", "index.sql"]);
    if cluster.connect().run("SELECT count(*) FROM pg_available_extensions WHERE name = 'dblink'") == "0" {
        return koios_tests::skipped("this PostgreSQL has no dblink");
    }
    let (remote, mut db) = shards::shard("lake", "english");
    db.run("SELECT koios.add_set('lake', 'clubs', '{Ajax,Benfica}')");
    run_page("docs/scaling-out.md", &cluster, |sql| {
        let sql = sql.replace("host 'europe.example'", &format!("host '127.0.0.1', port '{}'", remote.port()));
        sql.replace("change me", shards::PASSWORD)
    });
}

#[test]
fn the_demo_finds_what_exact_overlap_ranks_lower_and_makes_a_join() {
    let cluster = demo_cluster(&["tables.sql", "index.sql"]);
    let tour = psql(&cluster, root(), &["--no-align", "--file=demo/tour.sql"]);
    let row = |start: &str| tour.lines().find(|line| line.contains(start)).unwrap().split('|').collect::<Vec<_>>();
    let find = row("|public.iso_countries.official_name|");
    assert!(find[0].parse::<u32>().unwrap() < find[find.len() - 1].parse().unwrap_or(u32::MAX), "{tour}");
    assert!(row("koios|")[1].parse::<u32>().unwrap() > row("=|")[1].parse().unwrap(), "{tour}");
}
