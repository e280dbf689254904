//! Search across three clusters on the loopback address.

use koios_tests::lake::{Lake, add_sets};
use koios_tests::process;

use super::*;

pub const PASSWORD: &str = "s3cret-of-the-shard";

/// A cluster whose role `remote` may search its collection called `name`.
pub fn shard(name: &str, model: &str) -> (Cluster, Db) {
    let cluster = Cluster::start_on_loopback();
    let mut db = cluster.connect();
    install(&mut db);
    if model == "english" {
        db.load_english();
    }
    db.run(&format!(
        "CREATE ROLE remote LOGIN PASSWORD '{PASSWORD}';
         SELECT koios.create_collection('{name}', '{model}'), koios.grant_usage('collection', '{name}', 'remote')"
    ));
    (cluster, db)
}

/// Three clusters; the first has the others as the shards `s1` and `s2`.
fn fleet(name: &str, model: &str) -> Option<[(Cluster, Db); 3]> {
    let mut first = shard(name, model);
    if !(first.1.create_extension("dblink") && first.1.create_extension("postgres_fdw")) {
        return None;
    }
    let mut fleet = [first, shard(name, model), shard(name, model)];
    for number in 1..3 {
        let port = fleet[number].0.port();
        fleet[0].1.run(&format!(
            "CREATE SERVER s{number} FOREIGN DATA WRAPPER postgres_fdw OPTIONS (host '127.0.0.1', port '{port}', dbname 'postgres');
             CREATE USER MAPPING FOR PUBLIC SERVER s{number} OPTIONS (user 'remote', password '{PASSWORD}');
             SELECT koios.add_shard('{name}', 's{number}', '{name}')"
        ));
    }
    Some(fleet)
}

const SEARCH: &str = "SELECT * FROM koios.search('c', '{x}')";

#[test]
fn the_lake_split_three_ways_gives_the_expected_answers() {
    let Some(lake) = koios_tests::data_folder().map(|data| Lake::read(&data)) else { return };
    let Some(mut fleet) = fleet("lake", "english") else { return };
    for (number, (_, db)) in fleet.iter_mut().enumerate() {
        add_sets(db, "lake", lake.sets.iter().skip(number).step_by(3));
        db.run("SELECT koios.build_index('lake')");
    }
    super::lake::assert_answers(&mut fleet[0].1, &lake.searches);
}

#[test]
fn the_top_k_of_all_shards_is_exact_and_names_its_shard() {
    let Some([(_a, mut db), (_b, mut one), (_c, mut two)]) = fleet("c", "edit") else { return };
    for (number, db) in [&mut db, &mut one, &mut two].into_iter().enumerate() {
        db.run(&format!(
            "SELECT put(n::text, n) FROM generate_series({number}, 89, 3) n; SELECT koios.build_index('c')"
        ));
    }
    db.run("INSERT INTO mirror SELECT n, words(n) FROM generate_series(0, 89) n ON CONFLICT DO NOTHING");
    db.check("SELECT count(assert_right('edit', n, n, 0.7)) FROM generate_series(1, 12) n", "12");

    let table =
        r#"CREATE TABLE t AS SELECT 'it''s \ "é"' AS x; GRANT SELECT ON t TO remote; SELECT koios.add_table('c', 't')"#;
    db.run(table);
    one.run(table);
    two.run(&format!("{table}; REVOKE ALL ON t FROM remote"));
    db.check(
        "ALTER SERVER s1 RENAME TO europe; SELECT * FROM koios.joinable_columns('c', 't', 'x')",
        "1|public.t.x|public.t|x|1|1|1|1|europe",
    );
    db.check("SELECT koios.remove_shard('c', 'europe'); SELECT * FROM koios.shards", "c|s2|c");
}

#[test]
fn a_shard_with_another_model_or_shards_of_its_own_is_refused() {
    let Some([(home, mut db), (_b, mut one), _c]) = fleet("c", "edit") else { return };
    one.run("SELECT koios.create_collection('other', 'trigram'), koios.grant_usage('collection', 'other', 'public')");
    db.fails(
        "SELECT koios.add_shard('c', 's1', 'other')",
        "08006",
        "shard \"s1\" failed: collection \"other\" has a different model",
    );
    db.fails("SELECT koios.add_shard('c', 's1', $$no'pe\\$$)", "08006", "collection \"no'pe\\\" does not exist");
    db.fails("SELECT koios.add_shard('c', 's1', 'c')", "42710", "already");
    db.fails("SELECT koios.add_shard('c', 'nope', 'c')", "42704", "server \"nope\"");

    db.run(&format!("ALTER SERVER s2 OPTIONS (SET port '{}')", home.port()));
    db.fails(SEARCH, "08006", "shard \"s2\" failed: collection \"c\" has shards of its own");
    one.run("SELECT koios.drop_collection('c'), koios.create_collection('c', 'exact'), koios.grant_usage('collection', 'c', 'public')");
    db.fails(SEARCH, "08006", "shard \"s1\" failed: collection \"c\" has a different model");
}

#[test]
fn a_caller_needs_the_server_and_never_sees_a_password() {
    let Some([(cluster, mut db), _b, _c]) = fleet("c", "edit") else { return };
    db.run("CREATE ROLE ann; SELECT koios.grant_usage('collection', 'c', 'ann'); SET ROLE ann");
    db.fails(SEARCH, "42501", "shard \"s1\"");
    db.run(&format!("RESET ROLE; GRANT USAGE ON FOREIGN SERVER s1, s2 TO ann; SET ROLE ann; {SEARCH}"));
    db.run("RESET ROLE; ALTER USER MAPPING FOR PUBLIC SERVER s2 OPTIONS (SET password 'wrong-s3cret'); SET ROLE ann");
    let error = format!("{:?}", db.fails(SEARCH, "08006", "shard \"s2\""));
    assert!(error.contains("authentication failed") && !error.contains("s3cret") && !cluster.log().contains("s3cret"));
    assert!(!cluster.run("pg_dump", &["--data-only"]).contains("s3cret"));

    // A definer's connection does not stay behind for the caller to use.
    let mut db = cluster.connect();
    db.run("SELECT koios.remove_shard('c', 's2'); CREATE FUNCTION definer() RETURNS text SECURITY DEFINER RETURN found('{x}')");
    db.check(
        "SET koios.keep_shard_connections = on; SET ROLE ann; SELECT definer(); SELECT dblink_get_connections()",
        "",
    );
}

#[test]
fn a_shard_that_is_down_or_slow_is_named_and_a_cancel_reaches_it() {
    let Some([(_a, mut db), (first, mut one), (second, _)]) = fleet("c", "edit") else { return };
    db.check(&format!("{SEARCH}; SELECT dblink_get_connections()"), "");
    db.check(
        &format!("SET koios.keep_shard_connections = on; {SEARCH}; SELECT cardinality(dblink_get_connections())"),
        "2",
    );
    second.run("pg_ctl", &["restart", "--mode=immediate", "--log", "log"]);
    db.run(SEARCH);
    second.run("pg_ctl", &["stop", "--mode=immediate"]);
    db.fails(SEARCH, "08006", "shard \"s2\" failed");
    second.boot();

    let (mut watcher, gone) = (first.connect(), "SELECT count(*) = 0 FROM pg_stat_activity WHERE usename = 'remote'");
    one.run("BEGIN; LOCK koios.collection");
    db.fails(&format!("SET koios.shard_timeout = 300; {SEARCH}"), "08006", "shard \"s1\" did not answer");
    wait_for(&mut watcher, gone);
    db.fails(&format!("SET statement_timeout = 300; {SEARCH}"), "57014", "statement timeout");
    wait_for(&mut watcher, gone);
    one.run("ROLLBACK");

    // A process that has frozen closes no socket and answers no cancel.
    db.run(SEARCH);
    let pid = watcher.number("SELECT pid FROM pg_stat_activity WHERE usename = 'remote'") as i32;
    process::signal(pid, "SIGSTOP");
    let outcome = db.try_run(&format!("SET koios.shard_timeout = 300; {SEARCH}"));
    process::signal(pid, "SIGCONT");
    assert!(outcome.unwrap_err().as_db_error().unwrap().message().contains("shard \"s1\" did not answer"));
    db.run(SEARCH);
}

#[test]
fn a_shards_own_timeout_names_the_shard() {
    let Some([(_a, mut db), (_b, mut one), _c]) = fleet("c", "edit") else { return };
    one.run("ALTER ROLE remote SET statement_timeout = 200");
    one.run("BEGIN; LOCK koios.collection");
    db.fails(SEARCH, "08006", "shard \"s1\" failed: canceling statement due to statement timeout");
}

#[test]
fn a_superuser_can_waive_the_password_of_a_mapping() {
    let Some([(_a, mut db), (first, mut one), _c]) = fleet("c", "edit") else { return };
    one.run("SELECT koios.add_set('c', 'far', '{x}')");
    db.run(&format!(
        "SELECT koios.remove_shard('c', 's2');
         ALTER SERVER s1 OPTIONS (SET host '{}', ADD fetch_size '10');
         ALTER USER MAPPING FOR PUBLIC SERVER s1 OPTIONS (DROP password);
         CREATE ROLE ann;
         GRANT USAGE ON FOREIGN SERVER s1 TO ann;
         SELECT koios.grant_usage('collection', 'c', 'ann')",
        first.folder().display()
    ));
    db.fails("SET ROLE ann; SELECT found('{x}')", "08006", "password");
    db.run("RESET ROLE; ALTER USER MAPPING FOR PUBLIC SERVER s1 OPTIONS (ADD password_required 'false')");
    db.check("SET ROLE ann; SELECT found('{x}')", "far=1");
}

#[test]
fn a_search_of_shards_can_be_fed_by_a_plan_that_would_be_parallel() {
    let Some([(_a, mut db), (_b, mut one), _c]) = fleet("c", "edit") else { return };
    one.run("SELECT koios.add_set('c', 'far', '{x}')");
    db.run(
        "CREATE TABLE t AS SELECT 'x' AS x FROM generate_series(1, 20000);
         ANALYZE t;
         SET parallel_setup_cost = 0;
         SET parallel_tuple_cost = 0;
         SET min_parallel_table_scan_size = 0",
    );
    for query in [
        "WITH q AS MATERIALIZED (SELECT min(x) AS x FROM t) SELECT set_name FROM q, koios.search('c', ARRAY[x])",
        "SELECT s.* FROM (SELECT min(x) AS x FROM t) q, LATERAL (SELECT set_name FROM koios.search('c', ARRAY[x]) LIMIT 1) s",
    ] {
        assert!(db.run(&format!("EXPLAIN {query}")).contains("Gather"), "{query}");
        db.check(query, "far");
    }
}
