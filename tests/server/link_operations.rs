//! `koios.link` keeps the promises of the other query functions: privileges, workers, limits and standbys.

use super::*;

const ELEMENTS: &str = "
    CREATE TABLE samples AS SELECT unnest('{Au, Fe, Pb, Sn}'::text[]) AS symbol;
    CREATE TABLE prices AS SELECT unnest('{gold, iron, lead, tin}'::text[]) AS metal;
    CREATE TABLE elements (symbol text, \"Name\" text, kind text);
    INSERT INTO elements VALUES ('Au', 'Gold', 'metal'), ('Fe', 'Iron', 'metal'), ('Pb', 'Lead', 'metal'), ('Sn', 'Tin', 'metal');
    SELECT koios.create_collection('c', 'trigram'), koios.add_table('c', 'elements')";

const BRIDGED: &str =
    "SELECT count(*), min(via) FROM koios.link('samples', 'symbol', 'prices', 'metal', bridges => 'c')";

const NAMES: &str = "
    CREATE TABLE a AS SELECT word(n) || ' ' || word(n / 7) || 'x' AS v, word(n % 50) AS w FROM generate_series(1, 1500) n;
    CREATE TABLE b AS SELECT word(n) || ' ' || word(n / 7) AS v, word(n % 50) AS w FROM generate_series(500, 2000) n";

#[test]
fn a_table_of_a_collection_serves_as_a_bridge_with_or_without_an_index() {
    let (_cluster, mut db) = server();
    db.run(ELEMENTS);
    db.check("SELECT count(*) FROM koios.link('samples', 'symbol', 'prices', 'metal')", "0");
    db.check(BRIDGED, r#"4|public.elements (symbol, "Name")"#);
    db.run("SELECT koios.build_index('c'); DELETE FROM elements WHERE symbol = 'Au'");
    db.check(BRIDGED, r#"3|public.elements (symbol, "Name")"#);
    db.run("DROP TABLE elements");
    db.check(BRIDGED, "0|");
}

#[test]
fn a_bridge_shows_only_what_the_caller_may_read() {
    let (_cluster, mut db) = server();
    db.run(ELEMENTS);
    db.run("CREATE ROLE guest; GRANT SELECT ON samples, prices TO guest; SET ROLE guest");
    db.fails(BRIDGED, "42501", "collection");
    db.run("RESET ROLE; SELECT koios.grant_usage('collection', 'c', 'guest'); GRANT SELECT (symbol) ON elements TO guest; SET ROLE guest");
    db.check(BRIDGED, "0|");
    db.run(
        "RESET ROLE; GRANT SELECT ON elements TO guest;
         ALTER TABLE elements ENABLE ROW LEVEL SECURITY; CREATE POLICY cheap ON elements USING (symbol <> 'Au');
         SET ROLE guest",
    );
    db.check(BRIDGED, r#"3|public.elements (symbol, "Name")"#);
}

#[test]
fn tables_and_decisions_are_read_under_the_callers_privileges() {
    let (_cluster, mut db) = server();
    db.run(
        "CREATE TABLE t AS SELECT 'x' AS open, 'y' AS secret;
         CREATE TABLE review AS SELECT 'x' AS left_value, 'x' AS right_value, false AS is_match;
         CREATE ROLE guest; GRANT SELECT (open) ON t TO guest; SET ROLE guest",
    );
    db.check("SELECT method FROM koios.link('t', 'open', 't', 'open')", "equal");
    for arguments in [
        "'t', 'open, secret', 't', 'open'",
        "'t', 'open', 't', 'secret'",
        "'t', 'open', 't', 'open', left_block => '{secret}', right_block => '{open}'",
        "'t', 'open', 't', 'open', decisions => 'review'",
    ] {
        db.fails(&format!("SELECT * FROM koios.link({arguments})"), "42501", "permission denied");
    }
}

#[test]
fn workers_and_the_order_of_rows_do_not_change_the_result() {
    let (_cluster, mut db) = server();
    db.run(NAMES);
    for columns in ["v", "v, w"] {
        let sql = format!("SELECT * FROM koios.link('a', '{columns}', 'b', '{columns}', 0)");
        let alone = db.run(&format!("SET koios.max_parallel_workers = 0; {sql}"));
        assert!(alone.lines().count() > 1000);
        db.run(
            "CREATE TABLE shuffled AS SELECT * FROM b ORDER BY random(); DROP TABLE b; ALTER TABLE shuffled RENAME TO b;
             SET koios.max_parallel_workers = 2; SET koios.min_parallel_work = 0",
        );
        assert!(db.run(&sql) == alone);
    }
}

#[test]
fn a_link_keeps_to_its_memory_and_its_timeout() {
    let (_cluster, mut db) = server();
    db.run(NAMES);
    db.fails("SET koios.max_memory = '1MB'; SELECT * FROM koios.link('a', 'v', 'b', 'v')", "53200", "koios.max_memory");
    db.run(
        "CREATE TABLE big AS
         SELECT (SELECT string_agg(word(n * k % 9973), ' ') FROM generate_series(1, 10) k) AS v, 'x' || word(n) AS w
         FROM generate_series(1, 9000) n",
    );
    let long = "koios.link('big', repeat('v,w,', 15) || 'v', 'big', repeat('w,v,', 15) || 'v')";
    db.fails(&format!("SET statement_timeout = 500; SELECT count(*) FROM {long}"), "57014", "statement timeout");
    db.check("SELECT count(*) FROM koios.link('b', 'w', 'b', 'w')", "50");
}

#[test]
fn the_planner_expects_a_row_for_each_distinct_left_tuple() {
    let (_cluster, mut db) = server();
    db.run(&format!("{NAMES}; ANALYZE"));
    for (columns, rows) in [("w", 50), ("v, w", 1500)] {
        let plan = db.run(&format!("EXPLAIN SELECT * FROM koios.link('a', '{columns}', 'b', 'v')"));
        assert!(plan.contains(&format!(" rows={rows} ")), "{plan}");
    }
}

#[test]
fn a_standby_links_with_every_kind_of_bridge() {
    let (cluster, mut db) = server();
    db.run(ELEMENTS);
    db.run("CREATE TABLE countries (code, name) AS VALUES ('DE', 'Germany'), ('FR', 'France'), ('IT', 'Italy')");
    let standby = cluster.standby();
    let mut db = standby.connect();
    db.check(BRIDGED, r#"4|public.elements (symbol, "Name")"#);
    db.check("SELECT count(*) FROM koios.link('countries', 'code', 'countries', 'name')", "3");
}

#[test]
fn a_missing_or_damaged_file_of_bridges_is_named_with_its_cure() {
    let (cluster, mut db) = server();
    db.run("CREATE TABLE t AS SELECT 'x' AS v");
    let garbage = cluster.write_file("garbage", "This is no archive, though it is long enough to be one.");
    for (path, sqlstate) in [(format!("{garbage}.missing"), "58P01"), (garbage, "XX001")] {
        db.run(&format!("SET koios.bridges_file = {}", literal(&path)));
        let error = db.fails("SELECT * FROM koios.link('t', 'v', 't', 'v')", sqlstate, "built-in bridges");
        assert!(error.hint().unwrap().contains("make install"));
        db.check("SELECT method FROM koios.link('t', 'v', 't', 'v', bridges => 'none')", "equal");
    }
}

#[test]
fn a_connection_keeps_the_file_of_bridges_until_it_is_replaced() {
    let (cluster, mut db) = server();
    let link = "SELECT method FROM koios.link('t', 'v', 't', 'v')";
    let installed =
        db.run("SELECT setting || '/extension/koios-iso-codes.bridges' FROM pg_config WHERE name = 'SHAREDIR'");
    let good = std::fs::read(installed).unwrap();
    let mut changed = good.clone();
    changed[good.len() / 2] ^= 1;
    let path = cluster.write_file("copy.bridges", &good);
    db.run(&format!("CREATE TABLE t AS SELECT 'x' AS v; SET koios.bridges_file = {}", literal(&path)));

    db.check(link, "equal");
    let mappings = db.run("SELECT pg_read_file('/proc/self/maps')");
    assert!(mappings.contains(&path), "{mappings}");

    std::fs::rename(cluster.write_file("new.bridges", changed), &path).unwrap();
    db.fails(link, "XX001", "fails its checksum");
    std::fs::rename(cluster.write_file("new.bridges", good), &path).unwrap();
    db.check(link, "equal");
}

#[test]
fn a_superuser_runs_no_other_roles_code_for_a_link() {
    let (_cluster, mut db) = server();
    db.run(ELEMENTS);
    db.run(
        "CREATE ROLE author; GRANT CREATE ON SCHEMA public TO author; GRANT SELECT ON elements TO author; SET ROLE author;
         CREATE FUNCTION checked(value text) RETURNS text LANGUAGE plpgsql AS $$
             BEGIN IF current_user = 'postgres' THEN RAISE 'ran as the superuser'; END IF; RETURN value; END $$;
         CREATE VIEW symbols AS SELECT checked(symbol) AS symbol, \"Name\" FROM elements;
         CREATE VIEW review AS SELECT checked('Au') AS left_value, 'gold' AS right_value, false AS is_match;
         RESET ROLE; SELECT koios.create_collection('views', 'exact'), koios.add_table('views', 'symbols')",
    );
    db.check(
        "SELECT count(*), min(via) FROM koios.link('symbols', 'symbol', 'prices', 'metal', bridges => 'views', decisions => 'review')",
        r#"3|public.symbols (symbol, "Name")"#,
    );
}
