//! Other people's DDL never fails or waits because of koios, and koios still follows it.

use std::fs;

use super::collections::NAMES;
use super::*;

const OBJECTS: &str = "
    CREATE SCHEMA s;
    CREATE TABLE s.a AS SELECT 'ax' AS x, 'ay' AS y;
    CREATE FUNCTION s.score(text, text) RETURNS real RETURN 0.5;
    SELECT koios.create_function_model('f', 's.score(text, text)'), koios.create_collection('c', 'exact')";

/// A connection on which a statement that waits is an error, and not a test that hangs.
fn impatient(cluster: &Cluster) -> Db {
    let mut db = cluster.connect();
    db.run("SET statement_timeout = '20s'");
    db
}

#[test]
fn renames_go_on_and_are_followed_while_our_rows_or_tables_are_locked() {
    for locking in [
        "SELECT koios.add_schema('c', 's'), koios.grant_usage('model', 'f', 'public')",
        "LOCK koios.model, koios.source_rule, koios.stored_set, koios.shard",
    ] {
        let (cluster, mut db) = server();
        db.run(&format!("{OBJECTS}; SELECT koios.add_schema('c', 's')"));
        db.run(&format!("BEGIN; {locking}"));
        impatient(&cluster).run(
            "ALTER FUNCTION s.score RENAME TO half;
             ALTER SCHEMA s RENAME TO t;
             ALTER TABLE t.a RENAME TO b;
             CREATE TABLE t.new (x text)",
        );
        db.run("COMMIT");
        db.check("SELECT * FROM koios.refresh('c')", "1|0|0");
        db.check(NAMES, "t.b.x t.b.y t.new.x");
        db.check("SELECT koios.similarity('f', 'a', 'b')", "0.5");
        let dump = cluster.run("pg_dump", &["--data-only"]);
        assert!(dump.contains("\tt\thalf\t") && !dump.contains("score"), "{dump}");
    }
}

#[test]
fn drops_go_on_while_our_rows_are_locked_and_a_namesake_inherits_nothing() {
    let (cluster, mut db) = server();
    db.run(OBJECTS);
    db.run("BEGIN; SELECT koios.add_schema('c', 's'), koios.grant_usage('model', 'f', 'public')");
    let mut other = impatient(&cluster);
    other.run("DROP FUNCTION s.score; DROP SCHEMA s CASCADE");
    other.run(OBJECTS.rsplit_once(';').unwrap().0);
    db.run("COMMIT");
    db.check("SELECT * FROM koios.refresh('c')", "0|0|2");
    db.fails("SELECT koios.similarity('f', 'a', 'b')", "55000", "no longer exists");
}

#[test]
fn after_a_restore_two_alter_functions_do_not_meet_and_a_drop_is_final() {
    let (cluster, mut db) = server();
    db.run(&format!("{OBJECTS}; SELECT koios.add_schema('c', 's'); CREATE FUNCTION other(text) RETURNS int RETURN 1"));
    db.run("CREATE DATABASE restored");
    cluster.run("pg_dump", &["--file=dump"]);
    cluster.run("psql", &["-XvON_ERROR_STOP=1", "--file=dump", "restored"]);

    let mut first = cluster.connect_to("restored", "postgres");
    let mut second = cluster.connect_to("restored", "postgres");
    first.run("BEGIN; ALTER FUNCTION s.score RENAME TO half");
    second.run("SET statement_timeout = '20s'; ALTER FUNCTION other RENAME TO another");
    first.check("COMMIT; SELECT koios.similarity('f', 'a', 'b')", "0.5");

    first.run("DROP SCHEMA s CASCADE");
    first.run(&OBJECTS.rsplit_once(';').unwrap().0.replace("score", "half"));
    first.check("SELECT * FROM koios.refresh('c')", "0|0|2");
    first.fails("SELECT koios.similarity('f', 'a', 'b')", "55000", "no longer exists");
}

#[test]
fn ddl_neither_loads_our_library_nor_reads_a_set() {
    let (cluster, mut db) = server();
    db.run(&format!("{OBJECTS}; SELECT koios.add_schema('c', 's')"));
    let mut other = cluster.connect();
    other.run(
        "BEGIN;
         ALTER TABLE s.a RENAME x TO z;
         ALTER FUNCTION s.score RENAME TO half;
         ALTER SCHEMA s RENAME TO t;
         DROP SCHEMA t CASCADE",
    );
    other.check("SELECT count(*) FROM pg_locks WHERE relation = 'koios.stored_set'::regclass", "0");
    other.check("SELECT count(*) FROM pg_settings WHERE name = 'koios.max_memory'", "0");
}

#[test]
fn a_table_is_locked_only_while_it_is_read() {
    let (cluster, mut db) = server();
    db.run(&format!("{OBJECTS}; CREATE VIEW s.v AS TABLE s.a"));
    db.run(
        "BEGIN;
         SELECT koios.add_schema('c', 's'), koios.joinable_columns('c', 's.a', 'x');
         SELECT koios.match_columns('exact', 's.a', 'x', 's.v', 'x')",
    );
    impatient(&cluster).run("DROP TABLE s.a CASCADE");
}

#[test]
fn swapped_names_keep_their_own_sets() {
    let (_cluster, mut db) = server();
    db.run(&format!("{OBJECTS}; SELECT koios.add_schema('c', 's'), koios.build_index('c')"));
    db.run("ALTER TABLE s.a RENAME x TO z; ALTER TABLE s.a RENAME y TO x; ALTER TABLE s.a RENAME z TO y");
    let both = "SELECT found('{ax}'), found('{ay}'), koios.verify_index('c')";
    db.check(both, "s.a.y=1|s.a.x=1|t");
    db.run("SELECT koios.add_column('c', 's.a', 'x')");
    db.check(both, "s.a.y=1|s.a.x=1|t");
    db.check("SELECT * FROM koios.refresh('c')", "0|0|0");

    db.run("ALTER TABLE s.a RENAME TO b");
    db.run("SELECT koios.add_set('c', 's.a.x', '{plain}'), koios.remove_set('c', 's.b.y')");
    db.check(NAMES, "s.a.x s.b.x");
    db.run("SELECT koios.add_set('c', 's.b.x', '{plain}')");
    db.check("SELECT found('{plain,ay}')", "s.a.x=1 s.b.x=1");
}

#[test]
fn ties_go_by_the_names_that_columns_have_now() {
    let (_cluster, mut db) = server();
    db.run(
        "CREATE TABLE t AS SELECT 'v' AS b, 'v' AS c, 'v' AS d, 'v' AS e;
         SELECT koios.create_collection('c', 'exact'), koios.add_table('c', 't'), koios.build_index('c');
         ALTER TABLE t RENAME e TO a",
    );
    db.check("SELECT found('{v}', 1)", "public.t.a=1");
    db.check("SELECT set_name FROM koios.related_sets('c', 1) WHERE query_set = 'public.t.b'", "public.t.a");
}

#[test]
fn a_rebuild_removes_a_dropped_columns_values_from_everything() {
    let (cluster, mut db) = server();
    db.run(
        "CREATE TABLE t AS SELECT 'open' AS x, 'topsecret' AS y;
         CREATE FUNCTION embed(text) RETURNS real[] RETURN ARRAY[length($1), 1];
         SELECT koios.create_function_model('f', 'embed(text)'), koios.create_collection('c', 'f');
         SELECT koios.add_table('c', 't'), koios.build_index('c')",
    );
    let copies = |db: &mut Db| {
        let in_rows = db.number(
            "SELECT count(*) FROM (
                 SELECT elements FROM koios.stored_set
                 UNION ALL SELECT data FROM koios.image_chunk
                 UNION ALL SELECT value FROM koios.kept_vector
             ) stored (bytes)
             WHERE position('topsecret' IN bytes) > 0",
        );
        let holds_it =
            |path: &&std::path::PathBuf| String::from_utf8_lossy(&fs::read(path).unwrap()).contains("topsecret");
        in_rows as usize + cluster.cache_files().iter().filter(holds_it).count()
    };
    assert_eq!(copies(&mut db), 4);

    db.run("ALTER TABLE t DROP y");
    db.check("SELECT found('{topsecret}', 5, 1), pending_changes FROM koios.collections", "|1");
    db.run("SELECT koios.build_index('c')");
    assert_eq!(copies(&mut db), 0);
    db.check("SELECT found('{open}'), koios.verify_index('c'), count(*) FROM koios.kept_vector", "public.t.x=1|t|1");
    db.check("SELECT * FROM koios.refresh('c')", "0|0|1");
}

#[test]
fn dropping_the_extension_or_the_database_leaves_no_cache_file() {
    let cluster = Cluster::start(&[]);
    let fill = "
        CREATE EXTENSION koios;
        SELECT koios.create_tfidf_model('m', $$VALUES ('a')$$), koios.create_collection('c', 'm');
        SELECT koios.add_set('c', 's', '{a}'), koios.build_index('c')";
    for drop in [
        "DROP EXTENSION koios",
        "DROP SCHEMA koios CASCADE",
        "DO $$ BEGIN EXECUTE 'DROP EXTENSION ko' || 'ios'; END $$",
    ] {
        cluster.connect().run(fill);
        cluster.connect().run(&format!("BEGIN; {drop}; ROLLBACK"));
        assert_eq!(cluster.cache_files().len(), 2);
        cluster.connect().run(drop);
        assert_eq!(cluster.cache_files().len(), 0, "{drop}");
    }

    cluster.connect().run("CREATE DATABASE doomed");
    cluster.connect_to("doomed", "postgres").run(fill);
    assert_eq!(cluster.cache_files().len(), 2);
    cluster.connect().run("DROP DATABASE doomed WITH (FORCE)");
    assert_eq!(cluster.cache_files().len(), 0);
}
