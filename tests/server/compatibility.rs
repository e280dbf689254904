//! What a release stored must open in every later one, and what it declared must stay.
//!
//! `tests/fixtures/<version>/` holds a release's interface, a dump, the rows of its index images,
//! and what each role saw. From 0.2.0 on it also has the rows that stored_forms.sql leaves, and what they answered.
//! `KOIOS_RELEASE=1 make test ONLY=compatibility` writes those of a new
//! version. It never overwrites any.

use std::fs::{self, File};
use std::io::Write;
use std::path::PathBuf;

use flate2::Compression;
use flate2::read::GzDecoder;
use flate2::write::GzEncoder;

use super::dumps::{assert_alive, filled_cluster, other_cluster, state};
use super::*;

const INTERFACE: &str = include_str!("interface.sql");

/// What was recorded of one release.
struct Fixture {
    version: String,
    folder: PathBuf,
}

fn fixtures() -> Vec<Fixture> {
    let mut fixtures = Vec::new();
    for entry in fs::read_dir(root().join("tests/fixtures")).unwrap() {
        let entry = entry.unwrap();
        fixtures.push(Fixture { version: entry.file_name().to_string_lossy().into_owned(), folder: entry.path() });
    }
    fixtures
}

fn read(folder: &Path, name: &str) -> String {
    fs::read_to_string(folder.join(name)).unwrap()
}

fn interface(db: &mut Db) -> String {
    let lines = db.run(&format!(
        "LOAD 'koios';
         {INTERFACE}"
    ));
    lines + "\n"
}

/// The lines of `text` that `other` does not hold.
fn lines_missing_from<'a>(other: &str, text: &'a str) -> Vec<&'a str> {
    text.lines().filter(|line| !other.contains(line)).collect()
}

/// A dump without comments and psql commands, which differ between versions of pg_dump.
pub fn portable_dump(cluster: &Cluster) -> String {
    let dump = cluster.run("pg_dump", &["--inserts", "--no-comments"]);
    let is_sql = |line: &&str| !line.is_empty() && !line.starts_with("--") && !line.starts_with('\\');
    dump.lines().filter(is_sql).collect::<Vec<_>>().join("\n") + "\n"
}

/// Statements that insert the rows of all images, which a dump leaves out.
fn image_inserts(db: &mut Db) -> String {
    let rows = |table| {
        format!("SELECT format('INSERT INTO koios.{table} SELECT (%L::koios.{table}).*;', t) FROM koios.{table} t")
    };
    db.run(&["image", "segment", "image_chunk", "set_change"].map(rows).join(" UNION ALL "))
}

/// Writes the fixture of this version.
fn record_fixture(folder: &Path) {
    let (cluster, mut db) = filled_cluster();
    let dump = portable_dump(&cluster);
    let images = image_inserts(&mut db);
    fs::create_dir_all(folder).unwrap();
    fs::write(folder.join("interface.txt"), interface(&mut db)).unwrap();
    fs::write(folder.join("state.txt"), state(&mut db)).unwrap();
    fs::write(folder.join("dump.sql"), dump).unwrap();
    write_packed(&folder.join("images.sql.gz"), &images);

    let cluster = Cluster::start(&[]);
    let mut db = cluster.connect();
    db.run(include_str!("stored_forms.sql"));
    let rows = [portable_dump(&cluster), "DELETE FROM koios.set_change;".into(), image_inserts(&mut db)];
    write_packed(&folder.join("stored_forms.sql.gz"), &rows.join("\n"));
    fs::write(folder.join("stored_forms.txt"), answers_of_stored_forms(&mut db)).unwrap();
}

fn write_packed(path: &Path, text: &str) {
    GzEncoder::new(File::create(path).unwrap(), Compression::best()).write_all(text.as_bytes()).unwrap();
}

fn read_packed(path: &Path) -> String {
    std::io::read_to_string(GzDecoder::new(File::open(path).unwrap())).unwrap()
}

fn answers_of_stored_forms(db: &mut Db) -> String {
    let answers = [
        "SELECT value, set_name, overlap, set_size
         FROM unnest('{USA, Philippines, Zorblax Ltd, Massachusetts, Springfield, the river 101, river 201, 007,
                       0000000a-0000-0000-0000-000000016400}'::text[]) value,
              koios.search('sets', ARRAY[value])",
        "SELECT m.* FROM unnest('{sao paulo, São Paulo, Springfield, Route 66, αθηνα}'::text[]) value,
                         koios.lookup('columns', 'places', 'name', value) m",
        "SELECT * FROM koios.lookup('columns', 'places', 'key', '16,400')",
        "SELECT collection, name, size, row_count, is_unique FROM koios.sets ORDER BY collection, name",
    ];
    answers.map(|sql| db.run(sql) + "\n").concat()
}

#[test]
fn the_interface_changes_only_with_a_new_version_and_an_upgrade_script() {
    let (_cluster, mut db) = server();
    let version = db.run("SELECT extversion FROM pg_extension WHERE extname = 'koios'");
    let folder = root().join("tests/fixtures").join(&version);
    if std::env::var_os("KOIOS_RELEASE").is_some() && !folder.exists() {
        record_fixture(&folder);
    }
    let now = interface(&mut db);
    // A version is recorded when it is finished.
    if folder.exists() {
        let recorded = read(&folder, "interface.txt");
        let changed = [lines_missing_from(&recorded, &now), lines_missing_from(&now, &recorded)].concat();
        assert!(
            changed.is_empty(),
            "the SQL of {version} has changed, which takes a new version (see ARCHITECTURE.md): {changed:#?}"
        );
    }

    for Fixture { version: old, folder } in fixtures() {
        if old == version {
            continue;
        }
        let promised = read(&folder, "interface.txt");
        let mut broken = lines_missing_from(&now, &promised);
        broken.retain(|line| line.starts_with("public "));
        assert!(broken.is_empty(), "{version} breaks what {old} promised: {broken:#?}");
        db.run(&format!(
            "DROP EXTENSION koios CASCADE;
             CREATE EXTENSION koios VERSION '{old}';
             ALTER EXTENSION koios UPDATE"
        ));
        assert_eq!(interface(&mut db), now, "an update from {old} differs from a new installation");
    }
}

#[test]
fn the_dump_and_the_images_of_every_release_open() {
    assert!(!fixtures().is_empty());
    for Fixture { version, folder } in fixtures() {
        let cluster = other_cluster();
        let images = read_packed(&folder.join("images.sql.gz"));
        cluster.connect().run(&read(&folder, "dump.sql"));
        let mut db = cluster.connect();
        assert_eq!(state(&mut db), read(&folder, "state.txt"), "the dump of {version}");

        // An image holds the OIDs of its sources, so only those of plain sets can move to this cluster.
        db.run(&format!(
            "DELETE FROM koios.set_change;
             {images}
             DELETE FROM koios.segment WHERE collection IN (SELECT collection FROM koios.source_rule);
             DELETE FROM koios.image WHERE collection IN (SELECT collection FROM koios.source_rule)"
        ));
        db.check(
            "SELECT count(*), bool_and(koios.verify_index(name)) FROM koios.collections WHERE built_at IS NOT NULL",
            "4|t",
        );
        assert_eq!(state(&mut db), read(&folder, "state.txt"), "the images of {version}");
        assert_alive(&mut db);
    }
}

#[test]
fn the_pieces_and_segments_of_every_release_that_has_them_open() {
    let with_segments: Vec<Fixture> = fixtures().into_iter().filter(|fixture| fixture.version != "0.1.0").collect();
    assert!(!with_segments.is_empty());
    for Fixture { version, folder } in with_segments {
        let cluster = other_cluster();
        cluster.connect().run(&read_packed(&folder.join("stored_forms.sql.gz")));
        let mut db = cluster.connect();
        assert_eq!(answers_of_stored_forms(&mut db), read(&folder, "stored_forms.txt"), "{version}");
        db.check("SELECT koios.verify_index('sets'), koios.explain_search('sets', '{x}') -> 'pending_sets'", "t|0");
        db.check(
            "SELECT count(*) FILTER (WHERE mask <> ''), count(*) FILTER (WHERE mask IS NULL) FROM koios.segment",
            "1|1",
        );
    }
}

/// The new library serves the tables of an old version until they are updated, and the indexes survive that.
#[test]
fn a_database_of_every_release_works_before_and_after_its_update() {
    for Fixture { version, folder } in fixtures() {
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
             SELECT koios.create_collection('new', 'edit'),
                    koios.add_schema('new', 's'),
                    koios.remove_schema('new', 's');
             SELECT * FROM koios.sets, koios.shards, koios.builds, koios.related_sets('pets');
             ROLLBACK",
        );

        db.run(
            "SELECT koios.build_index(name) FROM koios.collections;
             ALTER EXTENSION koios UPDATE",
        );
        assert_eq!(state(&mut db), read(&folder, "state.txt"), "{version} after the update");
        db.check("SELECT bool_and(koios.verify_index(name)) FROM koios.collections", "t");
        if version == "0.1.0" {
            let suggest = "SELECT count(*) FROM koios.suggest_joins('pets')";
            assert_hint(&db.fails(suggest, "55000", "no spellings or profile"), "koios.refresh");
            db.run(&format!("BEGIN; SELECT koios.refresh('pets'); {suggest}; ROLLBACK"));
        }
        assert_alive(&mut db);
    }
}

#[test]
fn an_indexed_schema_of_the_second_release_answers_alike_before_and_after_its_update() {
    let cluster = Cluster::start(&[]);
    let mut db = cluster.connect();
    db.run(
        "CREATE EXTENSION koios VERSION '0.2.0';
         CREATE ROLE ann;
         CREATE TABLE countries AS SELECT * FROM unnest('{1,2}'::int[], '{Philippines,Norway}'::text[]) t (id, name);
         CREATE TABLE orders AS SELECT n % 2 + 1 AS country_id, n / 4.0 AS total FROM generate_series(1, 9) n;
         CREATE TABLE typed AS SELECT 'NORWAY' AS country",
    );
    db.run("SELECT pg_stat_force_next_flush()");
    db.run("SELECT koios.index_schema()");
    let answers = |db: &mut Db| {
        [
            "SELECT right_value FROM koios.lookup('public', 'countries', 'name', 'Phillippines')",
            "SELECT right_value FROM koios.link('typed', 'country', 'countries', 'name')",
            "SELECT right_table, right_columns FROM koios.suggest_joins('public', 'orders') WHERE kind = 'key'",
            "SELECT set_name FROM koios.search('public', '{Phillippines}', 1::bigint)",
            "SELECT count(*), bool_or(stale) FROM koios.sets",
            "SELECT source_column FROM koios.skipped",
            "SELECT * FROM koios.index_schema()",
            "SELECT koios.verify_index('public')",
        ]
        .map(|sql| db.run(sql))
    };
    let expected = [
        "Philippines",
        "Norway",
        "public.countries|{id}",
        "public.countries.name",
        "4|f",
        "total",
        "public|3|4|1",
        "t",
    ];
    assert_eq!(answers(&mut db), expected);
    db.run("ALTER DEFAULT PRIVILEGES GRANT ALL ON TABLES TO ann; ALTER EXTENSION koios UPDATE");
    assert_eq!(answers(&mut db), expected);
    db.check(
        "SELECT relname FROM pg_class
         WHERE relnamespace = 'koios'::regnamespace AND relkind = 'r' AND has_table_privilege('ann', oid, 'SELECT, INSERT')",
        "",
    );
}

#[test]
fn every_object_has_a_comment_and_every_setting_and_function_is_in_the_reference() {
    let (_cluster, mut db) = server();
    // Array types and the row types of tables need no comment.
    db.check(
        "SELECT pg_describe_object(classid, objid, 0) FROM pg_depend d
         WHERE deptype = 'e' AND refobjid = (SELECT oid FROM pg_extension WHERE extname = 'koios')
           AND NOT EXISTS (SELECT FROM pg_description WHERE (classoid, objoid) = (d.classid, d.objid))
           AND NOT EXISTS (SELECT FROM pg_type t
                           WHERE d.classid = t.tableoid AND t.oid = d.objid AND (t.typelem <> 0 OR t.typrelid <> 0))",
        "",
    );
    let reference = read(root(), "docs/reference.md");
    let names = db.run(
        "LOAD 'koios';
         SELECT name FROM pg_settings WHERE name LIKE 'koios.%'
         UNION SELECT proname FROM pg_proc WHERE pronamespace = 'koios'::regnamespace AND proname !~ '^_'
         UNION SELECT relname FROM pg_class WHERE relnamespace = 'koios'::regnamespace AND relkind IN ('v', 'c')",
    );
    let undocumented: Vec<&str> = names.lines().filter(|name| !reference.contains(&format!("`{name}"))).collect();
    assert_eq!(undocumented, Vec::<&str>::new());
}

#[test]
fn all_files_state_the_same_version() {
    let version = env!("CARGO_PKG_VERSION");
    let meta: serde_json::Value = serde_json::from_str(&read(root(), "META.json")).unwrap();
    assert_eq!(meta["version"], version);
    assert_eq!(meta["provides"]["koios"]["version"], version);
    assert!(read(root(), "koios.control").contains(&format!("default_version = '{version}'")));
}
