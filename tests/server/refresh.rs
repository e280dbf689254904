//! Sets follow their columns: at once for renames and drops, and on `refresh` for the rest.

use super::collections::NAMES;
use super::*;

/// A server whose indexed collection `c` follows the schema `s`, with the columns `a.x`, `a.y` and `b.x`.
fn server_with_schema() -> (Cluster, Db) {
    let (cluster, mut db) = server();
    db.run(
        "CREATE SCHEMA s;
         CREATE TABLE s.a AS SELECT 'ax' AS x, 'ay' AS y;
         CREATE TABLE s.b AS SELECT 'bx' AS x;
         SELECT koios.create_collection('c', 'trigram'), koios.add_schema('c', 's'), koios.build_index('c')",
    );
    (cluster, db)
}

/// A report counts the sets that were added, changed and removed.
#[test]
fn refresh_reports_what_changed() {
    let (_cluster, mut db) = server_with_schema();
    for (change, report, names) in [
        ("UPDATE s.a SET x = 'AX'", "0|0|0", "s.a.x s.a.y s.b.x"),
        ("INSERT INTO s.a VALUES ('more')", "0|1|0", "s.a.x s.a.y s.b.x"),
        (
            "ALTER TABLE s.b ADD z text;
             CREATE VIEW s.v AS SELECT y FROM s.a",
            "2|0|0",
            "s.a.x s.a.y s.b.x s.b.z s.v.y",
        ),
        (
            "ALTER TABLE s.b ALTER z TYPE int USING 0;
             DROP VIEW s.v",
            "0|0|2",
            "s.a.x s.a.y s.b.x",
        ),
        (
            "DROP TABLE s.b;
             CREATE TABLE s.b AS SELECT 'new' AS x",
            "1|0|1",
            "s.a.x s.a.y s.b.x",
        ),
        ("ALTER TABLE s.b SET SCHEMA public", "0|0|1", "s.a.x s.a.y"),
        (
            "ALTER SCHEMA s RENAME TO t;
             CREATE SCHEMA s;
             CREATE TABLE s.c (x text);
             CREATE TABLE t.c (x text)",
            "1|0|0",
            "t.a.x t.a.y t.c.x",
        ),
        (
            "DROP SCHEMA t CASCADE;
             CREATE SCHEMA t;
             CREATE TABLE t.a (x text)",
            "0|0|3",
            "",
        ),
    ] {
        db.run(change);
        db.check("SELECT * FROM koios.refresh('c')", report);
        db.check(NAMES, names);
        db.check("SELECT koios.verify_index('c')", "t");
    }
}

#[test]
fn renames_and_drops_show_at_once() {
    let (_cluster, mut db) = server_with_schema();
    db.run(
        "CREATE TABLE s.child () INHERITS (s.a);
         INSERT INTO s.child VALUES ('cx');
         SELECT koios.add_column('c', 's.child', 'x')",
    );
    db.run(
        "ALTER TABLE s.a RENAME x TO \"X\";
         ALTER TABLE s.a RENAME TO z;
         ALTER SCHEMA s RENAME TO t;
         ALTER TABLE t.b SET SCHEMA public",
    );
    db.check("SELECT found('{ax,ay,bx,cx}')", "public.b.x=1 t.child.\"X\"=1 t.z.\"X\"=1 t.z.y=1");
    db.check("SELECT source_table, source_column FROM koios.search('c', '{ax}')", "t.z|X");

    // A new table under the old name does not inherit the set, and a build deletes the dropped values.
    db.run(
        "SELECT koios.build_index('c');
         BEGIN;
         ALTER TABLE t.z DROP y;
         DROP TABLE b;
         CREATE TABLE b AS SELECT 'other' AS x",
    );
    db.check("SELECT found('{ay,bx}')", "");
    db.run("SELECT koios.build_index('c')");
    db.check("SELECT count(*) FROM koios.stored_set WHERE position('bx' IN elements) > 0", "0");
    db.check(
        "ROLLBACK;
         SELECT found('{ay,bx}')",
        "public.b.x=1 t.z.y=1",
    );
}

#[test]
fn ddl_never_waits_for_a_transaction_that_has_read_the_table() {
    let (cluster, mut db) = server_with_schema();
    db.run(
        "UPDATE s.a SET x = 'changed', y = 'changed';
         UPDATE s.b SET x = 'changed'",
    );
    db.check(
        "BEGIN;
         SELECT * FROM koios.refresh('c')",
        "0|3|0",
    );
    let mut other = cluster.connect();
    other.run(
        "SET lock_timeout = '10s';
         ALTER TABLE s.a RENAME y TO z;
         DROP TABLE s.b;
         CREATE TABLE s.b (x text)",
    );
    db.check(
        "COMMIT;
         SELECT source_table, source_column FROM koios.search('c', '{changed}')",
        "s.a|x\ns.a|z",
    );
    db.check("SELECT * FROM koios.refresh('c')", "1|0|1");
    db.check(NAMES, "s.a.x s.a.z s.b.x");
}

#[test]
fn a_schema_of_15000_tables_does_not_exhaust_the_locks() {
    let (_cluster, mut db) = server();
    db.run("CREATE SCHEMA s");
    db.run(
        "DO $$ BEGIN
             FOR n IN 1..15000 LOOP
                 EXECUTE format('CREATE TABLE s.t%s (x varchar(9))', n);
                 IF n % 500 = 0 THEN COMMIT; END IF;
             END LOOP;
         END $$",
    );
    db.run(
        "BEGIN;
         SELECT koios.create_collection('c', 'exact'), koios.add_schema('c', 's')",
    );
    db.check(
        "SELECT count(*) FROM pg_locks l JOIN pg_class c ON c.oid = relation WHERE relnamespace = 's'::regnamespace",
        "0",
    );
    db.run(
        "COMMIT;
         INSERT INTO s.t14999 VALUES ('late')",
    );
    db.check("SELECT * FROM koios.refresh('c')", "0|1|0");
    db.check("SELECT sets, found('{late}') FROM koios.collections", "15000|s.t14999.x=1");
}

/// Their sets are shown only to the role that read them.
#[test]
fn foreign_and_partitioned_tables_are_followed() {
    let (cluster, mut db) = server();
    if !db.create_extension("file_fdw") {
        return;
    }
    let path = cluster.write_file("rows.txt", "first\n");
    db.run(&format!(
        "CREATE SERVER files FOREIGN DATA WRAPPER file_fdw;
         CREATE SCHEMA s;
         CREATE TABLE s.p (x text) PARTITION BY LIST (x);
         CREATE FOREIGN TABLE s.f (x text) SERVER files OPTIONS (filename '{path}');
         CREATE FOREIGN TABLE s.p1 PARTITION OF s.p DEFAULT SERVER files OPTIONS (filename '{path}');
         SELECT koios.create_collection('c', 'exact'),
                koios.add_schema('c', 's'),
                koios.grant_usage('collection', 'c', 'public');
         CREATE ROLE reader IN ROLE pg_read_all_data"
    ));
    cluster.write_file("rows.txt", "second\n");
    db.check("SELECT * FROM koios.refresh('c')", "0|2|0");
    db.check("SELECT found('{first,second}')", "s.f.x=1 s.p.x=1");
    db.check(
        "SET ROLE reader;
         SELECT found('{second}')",
        "",
    );
}

#[test]
fn a_source_that_was_added_by_name_and_fails_changes_nothing() {
    let (_cluster, mut db) = server_with_schema();
    db.run(
        "CREATE VIEW s.broken AS SELECT x::int::text FROM s.b WHERE EXISTS (SELECT FROM s.a WHERE x = 'changed');
         SELECT koios.add_table('c', 's.broken');
         UPDATE s.a SET x = 'changed'",
    );
    let error = db.fails("SELECT koios.refresh('c')", "22P02", "bx");
    assert!(error.where_().unwrap().contains("while reading s.broken"));
    db.check(
        "SELECT koios.remove_table('c', 's.broken');
         SELECT * FROM koios.refresh('c')",
        "0|1|0",
    );
}

#[test]
fn ddl_goes_on_while_our_tables_are_locked() {
    let (cluster, mut db) = server_with_schema();
    db.run(
        "BEGIN;
         LOCK koios.stored_set",
    );
    cluster.connect().run(
        "ALTER TABLE s.a RENAME TO z;
         DROP TABLE s.b",
    );
    db.check(
        "COMMIT;
         SELECT source_table FROM koios.search('c', '{ax,bx}')",
        "s.z",
    );
}

#[test]
fn a_removal_during_a_rename_still_removes() {
    let (cluster, mut db) = server_with_schema();
    db.run(
        "BEGIN;
         ALTER TABLE s.a RENAME x TO z",
    );
    cluster.connect().run("SELECT koios.remove_table('c', 's.a')");
    db.run("COMMIT");
    db.check(NAMES, "s.b.x");
}
