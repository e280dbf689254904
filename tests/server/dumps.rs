//! Dumps and template databases keep models, sets, links to columns, owners and grants.

use super::*;

const ROLES: &str = r#"
    CREATE ROLE "Al.""ice";
    CREATE ROLE bob;
    CREATE ROLE carol"#;

/// Makes the cluster's folder a static model of three tokens and two dimensions.
fn write_static_model(cluster: &Cluster) {
    let vocabulary = r#"{"?": 0, "cat": 1, "kitten": 2}"#;
    let tokenizer = format!(r#"{{"model": {{"type": "WordLevel", "unk_token": "?", "vocab": {vocabulary}}}}}"#);
    cluster.write_file("tokenizer.json", tokenizer);
    let header = r#"{"embeddings": {"dtype": "I8", "shape": [3, 2], "data_offsets": [0, 6]}}"#;
    let embeddings = [0, 0, 1, 0, 3, 4];
    cluster.write_file("model.safetensors", [&header.len().to_le_bytes(), header.as_bytes(), &embeddings].concat());
}

/// Everything that a dump has to carry. The compatibility fixtures were made from it too.
pub fn filled_cluster() -> (Cluster, Db) {
    let cluster = Cluster::start(&[]);
    let mut db = cluster.connect();
    let path = cluster.write_file("words.txt", "cat 1 0\nkitten 0.8 0.6\ndog 0 1\n");
    write_static_model(&cluster);
    db.run(&format!(
        "CREATE EXTENSION koios;
         {ROLES};
         SELECT koios.load_model('words', '{path}'), koios.load_model('static', '{}')",
        cluster.folder().display()
    ));
    db.run(include_str!("dumps.sql"));
    (cluster, db)
}

/// What each role sees, with the built-in models as every release has them.
pub fn state(db: &mut Db) -> String {
    let sql = "
        SELECT concat_ws(E'\\n',
            (SELECT string_agg(concat_ws(' ', name, kind, owner, grantees, definition, fingerprint), E'\\n')
             FROM koios.models WHERE kind <> 'standard'),
            (SELECT string_agg(concat_ws(' ', name, model, owner, grantees, sets, elements), E'\\n')
             FROM koios.collections),
            (SELECT string_agg(concat_ws(' ', c.name, s), E'\\n')
             FROM koios.collections c, koios.search(c.name, '{kitten,dog,μ}', 9, 0.5) s))";
    let mut state = String::new();
    for role in ["postgres", "\"Al.\"\"ice\"", "bob", "carol"] {
        let seen = db.run(&format!(
            "SET koios.text_rules = 1;
             SET ROLE {role};
             {sql}"
        ));
        state += &format!("-- {role}\n{seen}\n");
    }
    db.run("RESET ROLE; RESET koios.text_rules");
    state
}

/// A new cluster in which OIDs come out differently.
pub fn other_cluster() -> Cluster {
    let cluster = Cluster::start(&[]);
    cluster.connect().run(&format!(
        "CREATE ROLE first;
         CREATE TABLE filler (x text);
         DROP TABLE filler;
         {ROLES}"
    ));
    cluster
}

/// The links to columns, schemas and functions are alive, and new ids do not collide with old ones.
pub fn assert_alive(db: &mut Db) {
    db.run(
        "ALTER SCHEMA \"my.schema\" RENAME TO s;
         ALTER FUNCTION s.embed RENAME TO f;
         CREATE TABLE s.new (x text);
         GRANT SELECT ON s.new TO PUBLIC;
         UPDATE s.pets SET \"Kind\" = 'cow'",
    );
    db.check("SELECT * FROM koios.refresh('pets')", "1|1|0");
    db.run("SELECT koios.add_set('embedded', 'more', '{more}'), koios.build_index(name) FROM koios.collections");
    db.check("SELECT set_name FROM koios.search('pets', '{cow}')", "s.pets.\"Kind\"");
}

#[test]
fn plain_and_parallel_restores_keep_everything() {
    let (cluster, mut db) = filled_cluster();
    let before = state(&mut db);
    for (format, restorer, options) in [
        ("plain", "psql", vec!["-Xq", "-o/dev/null", "-vON_ERROR_STOP=1", "-f"]),
        ("custom", "pg_restore", vec!["-j3", "-dpostgres"]),
    ] {
        assert_eq!(cluster.run("pg_dump", &["--format", format, "--file", "dump"]), "");
        let other = other_cluster();
        let path = other.write_file("dump", std::fs::read(cluster.folder().join("dump")).unwrap());
        assert_eq!(other.run(restorer, &[options, vec![&path]].concat()), "");
        let mut copy = other.connect();
        assert_eq!(state(&mut copy), before);
        assert_alive(&mut copy);
    }
}

#[test]
fn a_template_database_keeps_everything_and_shares_no_file() {
    let (cluster, mut db) = filled_cluster();
    let before = state(&mut db);
    let files = cluster.cache_files().len();
    db.run("CREATE DATABASE copy TEMPLATE postgres");
    let mut copy = cluster.connect_to("copy", "postgres");
    assert_eq!(state(&mut copy), before);
    assert_alive(&mut copy);
    assert_eq!(state(&mut db), before);

    db.run("DROP DATABASE copy WITH (FORCE)");
    assert_eq!(cluster.cache_files().len(), files);
}

/// A table and a role that are made later, under the missing names, gain nothing.
#[test]
fn a_restore_without_a_table_or_a_role_hides_the_set_and_fails_nothing() {
    let cluster = Cluster::start(&[]);
    let mut db = cluster.connect();
    db.run(
        "CREATE EXTENSION koios;
         CREATE ROLE alice;
         CREATE ROLE backup LOGIN IN ROLE pg_read_all_data;
         CREATE TABLE secret AS SELECT 'x' AS x;
         SELECT koios.create_collection('c', 'exact'),
                koios.add_table('c', 'secret'),
                koios.add_set('c', 's', '{x}'),
                koios.set_owner('collection', 'c', 'alice')",
    );
    let dump = cluster.run("pg_dump", &["--username=backup", "--dbname=postgres", "--exclude-table=secret"]);
    let other = Cluster::start(&[]);
    other.run("psql", &["-XvON_ERROR_STOP=1", "-f", &other.write_file("dump", dump)]);
    let mut copy = other.connect();
    copy.run(
        "CREATE TABLE secret (x text);
         CREATE ROLE alice",
    );
    copy.check("SELECT owner, set_name FROM koios.collections, koios.search(name, '{x}')", "|s");
    copy.fails(
        "SET ROLE alice;
         SELECT koios.search('c', '{x}')",
        "42501",
        "permission denied",
    );
}

/// A dump defines such a view only after its table's key, and so after all data.
fn server_with_late_view() -> (Cluster, Db) {
    let cluster = Cluster::start(&[]);
    let mut db = cluster.connect();
    db.run(&format!(
        "CREATE EXTENSION koios;
         {ROLES};
         CREATE TABLE keyed (id int PRIMARY KEY, name text, secret text);
         INSERT INTO keyed VALUES (1, 'France', 'hidden');
         CREATE MATERIALIZED VIEW late AS SELECT id, name, secret FROM keyed GROUP BY id;
         ALTER MATERIALIZED VIEW late OWNER TO bob;
         GRANT SELECT ON keyed TO bob;
         SELECT koios.create_collection('c', 'exact'), koios.add_table('c', 'late');
         SELECT koios.remove_column('c', 'late', 'secret')"
    ));
    (cluster, db)
}

#[test]
fn a_materialized_view_that_is_restored_after_the_data_keeps_its_sets_and_rules() {
    let (cluster, _db) = server_with_late_view();
    cluster.run("pg_dump", &["--format=custom", "--file=dump"]);
    for option in ["--jobs=3", "--single-transaction", "--no-owner"] {
        let other = other_cluster();
        let path = other.write_file("dump", std::fs::read(cluster.folder().join("dump")).unwrap());
        assert_eq!(other.run("pg_restore", &[option, "-dpostgres", &path]), "");
        let mut copy = other.connect();
        copy.check("SELECT set_name FROM koios.search('c', '{France,hidden}')", "public.late.name");
        copy.check("SELECT * FROM koios.refresh('c')", "0|0|0");
        copy.check("SELECT count(*) FROM koios.late_link", "0");
    }
}

#[test]
fn another_roles_namesake_of_a_materialized_view_that_was_not_restored_gains_nothing() {
    let (cluster, _db) = server_with_late_view();
    let dump = cluster.run("pg_dump", &["--exclude-table=late"]);
    let other = other_cluster();
    other.run("psql", &["-XvON_ERROR_STOP=1", "-f", &other.write_file("dump", dump)]);
    let mut copy = other.connect();
    copy.run(
        "GRANT CREATE ON SCHEMA public TO carol;
         SET ROLE carol;
         CREATE MATERIALIZED VIEW late AS SELECT 1 AS id, 'x' AS name, 'y' AS secret;
         RESET ROLE;
         ALTER MATERIALIZED VIEW late OWNER TO bob;
         REFRESH MATERIALIZED VIEW late",
    );
    copy.check("SELECT count(*) FROM koios.sets", "0");
    copy.check("SELECT * FROM koios.refresh('c')", "0|0|1");
}

#[test]
fn pg_upgrade_keeps_everything() {
    let (old, mut db) = filled_cluster();
    let new = Cluster::start(&[]);
    let version = |program| old.run(program, &["--version"]).replace(program, "");
    if version("psql") != version("pg_upgrade") {
        return koios_tests::skipped("pg_upgrade needs a psql of its own version");
    }
    let before = state(&mut db);
    drop(db);
    old.run("pg_ctl", &["stop"]);
    new.run("pg_ctl", &["stop"]);
    let bin = koios_tests::required_path("KOIOS_BINDIR").display().to_string();
    let from = old.data().display().to_string();
    let to = new.data().display().to_string();
    new.run("pg_upgrade", &["-b", &bin, "-B", &bin, "-d", &from, "-D", &to, "--no-sync"]);
    new.boot();
    let mut db = new.connect();
    assert_eq!(state(&mut db), before);
    db.check("SELECT koios.verify_index('pets')", "t");
    assert_alive(&mut db);
}
