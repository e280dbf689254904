//! One bad source does not fail the rest of its schema.

use super::collections::NAMES;
use super::*;

const SKIPPED: &str = "SELECT source_table, source_column, reason FROM koios.skipped";

fn server_with_schema() -> (Cluster, Db) {
    let (cluster, mut db) = server();
    db.run(
        "CREATE SCHEMA s;
         CREATE TABLE s.fine AS SELECT 'Paris'::text AS v, 1 AS divisor;
         SELECT koios.create_collection('c', 'exact')",
    );
    (cluster, db)
}

#[test]
fn a_column_that_is_too_large_is_named_and_the_rest_is_added() {
    let (_cluster, mut db) = server_with_schema();
    db.run("CREATE TABLE s.documents AS SELECT repeat('x', 17 << 20) AS body, 'a'::text AS title");
    db.run("SELECT koios.add_schema('c', 's')");
    assert_eq!(db.notices(), "WARNING: skipped column body of s.documents: a value is longer than 16 MB");
    db.check(NAMES, "s.documents.title s.fine.v");
    db.check(SKIPPED, "s.documents|body|a value is longer than 16 MB");

    db.fails("SELECT koios.add_table('c', 's.documents')", "54000", "longer than 16 MB");
    db.run("SELECT koios.remove_column('c', 's.documents', 'body'), koios.refresh('c')");
    db.check(SKIPPED, "");
}

#[test]
fn a_column_that_needs_too_much_memory_is_skipped() {
    let (_cluster, mut db) = server_with_schema();
    db.run(
        "CREATE TABLE s.big AS SELECT md5(n::text) AS id, 'same' AS kind FROM generate_series(1, 50000) n;
         SET koios.max_build_memory = '1MB';
         SELECT koios.add_schema('c', 's')",
    );
    db.check(NAMES, "s.big.kind s.fine.v");
    db.check("SELECT source_column, reason ~ 'koios.max_build_memory' FROM koios.skipped", "id|t");
}

#[test]
fn a_view_that_starts_to_fail_keeps_its_set_until_it_works_again() {
    let (_cluster, mut db) = server_with_schema();
    db.run(
        "CREATE VIEW s.ratio AS SELECT v, (8 / divisor)::text AS share FROM s.fine;
         SELECT koios.add_schema('c', 's');
         UPDATE s.fine SET v = 'Rome', divisor = 0",
    );
    db.check("SELECT * FROM koios.refresh('c')", "0|2|0");
    assert_eq!(db.notices(), "WARNING: skipped column share of s.ratio: division by zero");
    db.check(SKIPPED, "s.ratio|share|division by zero");
    db.check("SELECT found('{8}')", "s.ratio.share=1");

    db.check("UPDATE s.fine SET divisor = 2; SELECT * FROM koios.refresh('c')", "0|1|0");
    db.check(SKIPPED, "");
}

#[test]
fn a_table_that_stays_locked_or_is_not_populated_is_skipped() {
    let (cluster, mut db) = server_with_schema();
    db.run(
        "CREATE TABLE s.locked AS SELECT 'a' AS x, 'b' AS y;
         CREATE MATERIALIZED VIEW s.summary AS SELECT v FROM s.fine;
         SELECT koios.add_schema('c', 's');
         REFRESH MATERIALIZED VIEW s.summary WITH NO DATA;
         UPDATE s.fine SET v = 'Rome'",
    );
    let mut holder = cluster.connect();
    holder.run("BEGIN; LOCK s.locked");
    db.check("SET koios.source_lock_timeout = 50; SELECT * FROM koios.refresh('c')", "0|1|0");
    db.check(
        SKIPPED,
        "s.locked|x|another transaction held a lock on it for too long
         s.locked|y|another transaction held a lock on it for too long
         s.summary|v|materialized view s.summary has not been populated",
    );
    db.check("SELECT found('{a,paris}')", "s.locked.x=1 s.summary.v=1");
    db.fails("SET lock_timeout = 50; SELECT koios.add_table('c', 's.locked')", "55P03", "lock timeout");
}

#[test]
fn a_cancel_is_not_taken_for_a_bad_source() {
    let (_cluster, mut db) = server_with_schema();
    db.run("CREATE VIEW s.slow AS SELECT pg_sleep(600)::text AS x");
    db.fails("SET statement_timeout = 200; SELECT koios.add_schema('c', 's')", "57014", "statement timeout");
}

#[test]
fn the_list_shows_only_what_a_role_may_read_and_quotes_only_to_the_reader() {
    let (_cluster, mut db) = server_with_schema();
    db.run(
        "CREATE ROLE bob;
         CREATE VIEW s.broken AS SELECT v::int::text AS open, v::int::text AS closed FROM s.fine;
         GRANT USAGE ON SCHEMA s TO bob;
         GRANT SELECT (open) ON s.broken TO bob;
         SELECT koios.add_schema('c', 's'), koios.grant_usage('collection', 'c', 'bob')",
    );
    db.check("SELECT count(*) FROM koios.skipped WHERE reason ~ 'Paris'", "2");
    db.check(&format!("SET ROLE bob; {SKIPPED}"), "s.broken|open|the role that added it could not read it");
}
