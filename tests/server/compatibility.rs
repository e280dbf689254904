//! What a release stored must open in every later one, and what it declared must stay.
//!
//! `tests/fixtures/<version>/` holds a release's interface, a dump, the rows of its index images,
//! and what each role saw. `KOIOS_RELEASE=1 make test ONLY=compatibility` writes those of a new
//! version. It never overwrites any.

use std::fs;
use std::path::PathBuf;

use super::dumps::{assert_alive, filled_cluster, other_cluster, state};
use super::*;

const INTERFACE: &str = include_str!("interface.sql");

fn fixtures() -> Vec<(String, PathBuf)> {
    let folders = fs::read_dir(root().join("tests/fixtures")).unwrap().map(|entry| entry.unwrap().path());
    folders.map(|path| (path.file_name().unwrap().to_string_lossy().into_owned(), path)).collect()
}

fn read(folder: &Path, name: &str) -> String {
    fs::read_to_string(folder.join(name)).unwrap()
}

fn interface(db: &mut Db) -> String {
    db.run(&format!("LOAD 'koios'; {INTERFACE}")) + "\n"
}

fn bless(folder: &Path) {
    let (cluster, mut db) = filled_cluster();
    fs::create_dir_all(folder).unwrap();
    // Without comments and psql commands, which differ between versions of pg_dump.
    let dump = cluster.run("pg_dump", &["--inserts", "--no-comments"]);
    let dump: Vec<&str> =
        dump.lines().filter(|line| !line.is_empty() && !line.starts_with("--") && !line.starts_with('\\')).collect();
    let rows = |table| {
        format!("SELECT format('INSERT INTO koios.{table} SELECT (%L::koios.{table}).*;', t) FROM koios.{table} t")
    };
    let images = db.run(&["image", "image_chunk", "set_change"].map(rows).join(" UNION ALL "));
    for (name, content) in
        [("interface.txt", interface(&mut db)), ("state.txt", state(&mut db)), ("dump.sql", dump.join("\n") + "\n")]
    {
        fs::write(folder.join(name), content).unwrap();
    }
    let mut packed = flate2::write::GzEncoder::new(
        fs::File::create(folder.join("images.sql.gz")).unwrap(),
        flate2::Compression::best(),
    );
    std::io::Write::write_all(&mut packed, images.as_bytes()).unwrap();
}

#[test]
fn the_interface_changes_only_with_a_new_version_and_an_upgrade_script() {
    let (_cluster, mut db) = server();
    let version = db.run("SELECT extversion FROM pg_extension WHERE extname = 'koios'");
    let folder = root().join("tests/fixtures").join(&version);
    if std::env::var_os("KOIOS_RELEASE").is_some() && !folder.exists() {
        bless(&folder);
    }
    let now = interface(&mut db);
    // A version is recorded when it is finished.
    if folder.exists() {
        let recorded = read(&folder, "interface.txt");
        let changed: Vec<&str> = (now.lines().filter(|line| !recorded.contains(line)))
            .chain(recorded.lines().filter(|line| !now.contains(line)))
            .collect();
        assert!(
            changed.is_empty(),
            "the SQL of {version} has changed, which takes a new version (see ARCHITECTURE.md): {changed:#?}"
        );
    }

    for (old, folder) in fixtures().into_iter().filter(|fixture| fixture.0 != version) {
        let promised = read(&folder, "interface.txt");
        let broken: Vec<&str> =
            promised.lines().filter(|line| line.starts_with("public ") && !now.contains(line)).collect();
        assert!(broken.is_empty(), "{version} breaks what {old} promised: {broken:#?}");
        db.run(&format!(
            "DROP EXTENSION koios CASCADE; CREATE EXTENSION koios VERSION '{old}'; ALTER EXTENSION koios UPDATE"
        ));
        assert_eq!(interface(&mut db), now, "an update from {old} differs from a new installation");
    }
}

#[test]
fn the_dump_and_the_images_of_every_release_open() {
    assert!(!fixtures().is_empty());
    for (version, folder) in fixtures() {
        let cluster = other_cluster();
        let images = std::io::read_to_string(flate2::read::GzDecoder::new(
            fs::File::open(folder.join("images.sql.gz")).unwrap(),
        ))
        .unwrap();
        cluster.connect().run(&read(&folder, "dump.sql"));
        let mut db = cluster.connect();
        assert_eq!(state(&mut db), read(&folder, "state.txt"), "the dump of {version}");

        // An image holds the OIDs of its sources, so only those of plain sets can move to this cluster.
        db.run(&format!("DELETE FROM koios.set_change; {images} DELETE FROM koios.image WHERE collection IN (SELECT collection FROM koios.source_rule)"));
        db.check(
            "SELECT count(*), bool_and(koios.verify_index(name)) FROM koios.collections WHERE built_at IS NOT NULL",
            "4|t",
        );
        assert_eq!(state(&mut db), read(&folder, "state.txt"), "the images of {version}");
        assert_alive(&mut db);
    }
}

#[test]
fn a_database_of_every_release_works_before_and_after_its_update() {
    for (version, folder) in fixtures() {
        let cluster = other_cluster();
        let pinned = format!("WITH SCHEMA koios VERSION '{version}';");
        cluster.connect().run(&read(&folder, "dump.sql").replace("WITH SCHEMA koios;", &pinned));
        let mut db = cluster.connect();
        db.check("SELECT extversion FROM pg_extension WHERE extname = 'koios'", &version);
        assert_eq!(state(&mut db), read(&folder, "state.txt"), "{version} before the update");

        db.run("BEGIN");
        assert_alive(&mut db);
        db.run(
            "CREATE VIEW s.broken AS SELECT (1 / (random() * 0)::int)::text AS x;
             SELECT koios.create_function_model('new', 's.f(text)'), koios.set_owner('model', 'new', 'bob');
             SELECT koios.create_collection('new', 'edit'), koios.add_schema('new', 's'), koios.remove_schema('new', 's');
             SELECT * FROM koios.sets, koios.shards, koios.builds, koios.related_sets('pets');
             ROLLBACK",
        );

        db.run("SELECT koios.build_index(name) FROM koios.collections; ALTER EXTENSION koios UPDATE");
        assert_eq!(state(&mut db), read(&folder, "state.txt"), "{version} after the update");
        db.check("SELECT bool_and(koios.verify_index(name)) FROM koios.collections", "t");
        assert_alive(&mut db);
    }
}

#[test]
fn every_object_has_a_comment_and_every_setting_and_function_is_in_the_reference() {
    let (_cluster, mut db) = server();
    db.check(
        "SELECT pg_describe_object(classid, objid, 0) FROM pg_depend d
         WHERE deptype = 'e' AND refobjid = (SELECT oid FROM pg_extension WHERE extname = 'koios')
           AND NOT EXISTS (SELECT FROM pg_description WHERE (classoid, objoid) = (d.classid, d.objid))
           AND NOT EXISTS (SELECT FROM pg_type t WHERE d.classid = t.tableoid AND t.oid = d.objid AND (t.typelem <> 0 OR t.typrelid <> 0))",
        "",
    );
    let reference = read(root(), "docs/reference.md");
    let names = db.run(
        "LOAD 'koios'; SELECT name FROM pg_settings WHERE name LIKE 'koios.%'
         UNION SELECT proname FROM pg_proc WHERE pronamespace = 'koios'::regnamespace AND proname !~ '^_'
         UNION SELECT relname FROM pg_class WHERE relnamespace = 'koios'::regnamespace AND relkind IN ('v', 'c')",
    );
    assert_eq!(names.lines().filter(|name| !reference.contains(&format!("`{name}"))).collect::<Vec<_>>(), [""; 0]);
}

#[test]
fn all_files_state_the_same_version() {
    let version = env!("CARGO_PKG_VERSION");
    let meta: serde_json::Value = serde_json::from_str(&read(root(), "META.json")).unwrap();
    assert_eq!([&meta["version"], &meta["provides"]["koios"]["version"]], [version; 2]);
    assert!(read(root(), "koios.control").contains(&format!("default_version = '{version}'")));
}
