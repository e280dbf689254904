//! Search across three clusters on the loopback address.

use koios_tests::lake::{Lake, add_sets};
use koios_tests::process;

use super::*;

pub const PASSWORD: &str = "s3cret-of-the-shard";

/// The SQLSTATE for a shard that fails or does not answer.
const CONNECTION_FAILURE: &str = "08006";

/// A cluster whose role `remote` may search its collection called `name`.
pub fn shard(name: &str, model: &str) -> (Cluster, Db) {
    let cluster = Cluster::start_on_loopback();
    let mut db = cluster.connect();
    install(&mut db);
    if model == "english" {
        // The lake's expected answers are of this version.
        db.run("SET koios.text_rules = 1");
        db.load_english();
    }
    db.run(&format!(
        "CREATE ROLE remote LOGIN PASSWORD '{PASSWORD}';
         SELECT koios.create_collection('{name}', '{model}'), koios.grant_usage('collection', '{name}', 'remote')"
    ));
    (cluster, db)
}

/// One cluster of a fleet, and a superuser's connection to it.
struct Node {
    cluster: Cluster,
    db: Db,
}

impl Node {
    fn start(name: &str, model: &str) -> Self {
        let (cluster, db) = shard(name, model);
        Self { cluster, db }
    }
}

/// Three clusters. The collection of `home` has those of the others as its shards `s1` and `s2`.
struct Fleet {
    home: Node,
    s1: Node,
    s2: Node,
}

impl Fleet {
    /// None if this PostgreSQL lacks an extension that shards need.
    fn start(name: &str, model: &str) -> Option<Self> {
        let mut home = Node::start(name, model);
        if !(home.db.create_extension("dblink") && home.db.create_extension("postgres_fdw")) {
            return None;
        }
        let s1 = Node::start(name, model);
        let s2 = Node::start(name, model);
        for (server, port) in [("s1", s1.cluster.port()), ("s2", s2.cluster.port())] {
            home.db.run(&format!(
                "CREATE SERVER {server} FOREIGN DATA WRAPPER postgres_fdw
                     OPTIONS (host '127.0.0.1', port '{port}', dbname 'postgres');
                 CREATE USER MAPPING FOR PUBLIC SERVER {server} OPTIONS (user 'remote', password '{PASSWORD}');
                 SELECT koios.add_shard('{name}', '{server}', '{name}')"
            ));
        }
        Some(Self { home, s1, s2 })
    }

    fn connections(&mut self) -> [&mut Db; 3] {
        [&mut self.home.db, &mut self.s1.db, &mut self.s2.db]
    }
}

const SEARCH: &str = "SELECT * FROM koios.search('c', '{x}')";

#[test]
fn the_lake_split_three_ways_gives_the_expected_answers() {
    let Some(lake) = koios_tests::data_folder().map(|data| Lake::read(&data)) else { return };
    let Some(mut fleet) = Fleet::start("lake", "english") else { return };
    for (number, db) in fleet.connections().into_iter().enumerate() {
        add_sets(db, "lake", lake.sets.iter().skip(number).step_by(3));
        db.run("SELECT koios.build_index('lake')");
    }
    super::lake::assert_answers(&mut fleet.home.db, &lake.searches);
}

#[test]
fn the_top_k_of_all_shards_is_exact_and_names_its_shard() {
    let Some(mut fleet) = Fleet::start("c", "edit") else { return };
    for (number, db) in fleet.connections().into_iter().enumerate() {
        db.run(&format!(
            "SELECT put(n::text, n) FROM generate_series({number}, 89, 3) n;
             SELECT koios.build_index('c')"
        ));
    }
    let db = &mut fleet.home.db;
    db.run("INSERT INTO mirror SELECT n, words(n) FROM generate_series(0, 89) n ON CONFLICT DO NOTHING");
    db.check("SELECT count(assert_right('edit', n, n, 0.7)) FROM generate_series(1, 12) n", "12");

    // Of three equal columns, the query's own is left out, and `remote` may not read that of s2.
    let table = r#"CREATE TABLE t AS SELECT 'it''s \ "é"' AS x;
                   GRANT SELECT ON t TO remote;
                   SELECT koios.add_table('c', 't')"#;
    db.run(table);
    fleet.s1.db.run(table);
    fleet.s2.db.run(&format!(
        "{table};
         REVOKE ALL ON t FROM remote"
    ));
    db.check(
        "ALTER SERVER s1 RENAME TO europe;
         SELECT * FROM koios.joinable_columns('c', 't', 'x')",
        "1|public.t.x|public.t|x|1|1|1|1|europe",
    );
    db.check(
        "SELECT koios.remove_shard('c', 'europe');
         SELECT * FROM koios.shards",
        "c|s2|c",
    );
}

#[test]
fn a_shard_with_another_model_or_shards_of_its_own_is_refused() {
    let Some(mut fleet) = Fleet::start("c", "edit") else { return };
    let db = &mut fleet.home.db;
    fleet.s1.db.run(
        "SELECT koios.create_collection('other', 'trigram'),
                koios.grant_usage('collection', 'other', 'public')",
    );
    db.fails(
        "SELECT koios.add_shard('c', 's1', 'other')",
        CONNECTION_FAILURE,
        "shard \"s1\" failed: collection \"other\" has a different model",
    );
    db.fails(
        "SELECT koios.add_shard('c', 's1', $$no'pe\\$$)",
        CONNECTION_FAILURE,
        "collection \"no'pe\\\" does not exist",
    );
    db.fails("SELECT koios.add_shard('c', 's1', 'c')", "42710", "already");
    db.fails("SELECT koios.add_shard('c', 'nope', 'c')", "42704", "server \"nope\"");

    db.run(&format!("ALTER SERVER s2 OPTIONS (SET port '{}')", fleet.home.cluster.port()));
    db.fails(SEARCH, CONNECTION_FAILURE, "shard \"s2\" failed: collection \"c\" has shards of its own");
    fleet.s1.db.run(
        "SELECT koios.drop_collection('c'),
                koios.create_collection('c', 'exact'),
                koios.grant_usage('collection', 'c', 'public')",
    );
    db.fails(SEARCH, CONNECTION_FAILURE, "shard \"s1\" failed: collection \"c\" has a different model");
}

#[test]
fn a_caller_needs_the_server_and_never_sees_a_password() {
    let Some(mut fleet) = Fleet::start("c", "edit") else { return };
    let Node { cluster, db } = &mut fleet.home;
    db.run(
        "CREATE ROLE ann;
         SELECT koios.grant_usage('collection', 'c', 'ann');
         SET ROLE ann",
    );
    db.fails(SEARCH, "42501", "shard \"s1\"");
    db.run(&format!(
        "RESET ROLE;
         GRANT USAGE ON FOREIGN SERVER s1, s2 TO ann;
         SET ROLE ann;
         {SEARCH}"
    ));
    db.run(
        "RESET ROLE;
         ALTER USER MAPPING FOR PUBLIC SERVER s2 OPTIONS (SET password 'wrong-s3cret');
         SET ROLE ann",
    );
    let error = format!("{:?}", db.fails(SEARCH, CONNECTION_FAILURE, "shard \"s2\""));
    assert!(error.contains("authentication failed") && !error.contains("s3cret") && !cluster.log().contains("s3cret"));
    assert!(!cluster.run("pg_dump", &["--data-only"]).contains("s3cret"));

    // A definer's connection does not stay behind for the caller to use.
    let mut db = cluster.connect();
    db.run(
        "SELECT koios.remove_shard('c', 's2');
         CREATE FUNCTION definer() RETURNS text SECURITY DEFINER RETURN found('{x}')",
    );
    db.check(
        "SET koios.keep_shard_connections = on;
         SET ROLE ann;
         SELECT definer();
         SELECT dblink_get_connections()",
        "",
    );
}

#[test]
fn a_shard_that_is_down_or_slow_is_named_and_a_cancel_reaches_it() {
    let Some(mut fleet) = Fleet::start("c", "edit") else { return };
    let db = &mut fleet.home.db;
    let connections_left_by_default = format!(
        "{SEARCH};
         SELECT dblink_get_connections()"
    );
    db.check(&connections_left_by_default, "");
    let connections_kept = format!(
        "SET koios.keep_shard_connections = on;
         {SEARCH};
         SELECT cardinality(dblink_get_connections())"
    );
    db.check(&connections_kept, "2");

    // A kept connection that has died is replaced, and a shard that is down is named.
    fleet.s2.cluster.run("pg_ctl", &["restart", "--mode=immediate", "--log", "log"]);
    db.run(SEARCH);
    fleet.s2.cluster.run("pg_ctl", &["stop", "--mode=immediate"]);
    db.fails(SEARCH, CONNECTION_FAILURE, "shard \"s2\" failed");
    fleet.s2.cluster.boot();

    // A shard that waits for a lock is given up on, and its backend ends.
    let mut watcher = fleet.s1.cluster.connect();
    let gone = "SELECT count(*) = 0 FROM pg_stat_activity WHERE usename = 'remote'";
    let with_shard_timeout = format!(
        "SET koios.shard_timeout = 300;
         {SEARCH}"
    );
    let with_statement_timeout = format!(
        "SET statement_timeout = 300;
         {SEARCH}"
    );
    fleet.s1.db.run(
        "BEGIN;
         LOCK koios.collection",
    );
    db.fails(&with_shard_timeout, CONNECTION_FAILURE, "shard \"s1\" did not answer");
    wait_for(&mut watcher, gone);
    db.fails(&with_statement_timeout, "57014", "statement timeout");
    wait_for(&mut watcher, gone);
    fleet.s1.db.run("ROLLBACK");

    // A process that has frozen closes no socket and answers no cancel.
    db.run(SEARCH);
    let pid = watcher.number("SELECT pid FROM pg_stat_activity WHERE usename = 'remote'") as i32;
    process::signal(pid, "SIGSTOP");
    let outcome = db.try_run(&with_shard_timeout);
    process::signal(pid, "SIGCONT");
    assert!(outcome.unwrap_err().as_db_error().unwrap().message().contains("shard \"s1\" did not answer"));
    db.run(SEARCH);
}

#[test]
fn a_shards_own_timeout_names_the_shard() {
    let Some(mut fleet) = Fleet::start("c", "edit") else { return };
    let db = &mut fleet.home.db;
    fleet.s1.db.run("ALTER ROLE remote SET statement_timeout = 200");
    fleet.s1.db.run(
        "BEGIN;
         LOCK koios.collection",
    );
    db.fails(SEARCH, CONNECTION_FAILURE, "shard \"s1\" failed: canceling statement due to statement timeout");
}

#[test]
fn a_superuser_can_waive_the_password_of_a_mapping() {
    let Some(mut fleet) = Fleet::start("c", "edit") else { return };
    let db = &mut fleet.home.db;
    fleet.s1.db.run("SELECT koios.add_set('c', 'far', '{x}')");
    db.run(&format!(
        "SELECT koios.remove_shard('c', 's2');
         ALTER SERVER s1 OPTIONS (SET host '{}', ADD fetch_size '10');
         ALTER USER MAPPING FOR PUBLIC SERVER s1 OPTIONS (DROP password);
         CREATE ROLE ann;
         GRANT USAGE ON FOREIGN SERVER s1 TO ann;
         SELECT koios.grant_usage('collection', 'c', 'ann')",
        fleet.s1.cluster.folder().display()
    ));
    db.fails(
        "SET ROLE ann;
         SELECT found('{x}')",
        CONNECTION_FAILURE,
        "password",
    );
    db.run(
        "RESET ROLE;
         ALTER USER MAPPING FOR PUBLIC SERVER s1 OPTIONS (ADD password_required 'false')",
    );
    db.check(
        "SET ROLE ann;
         SELECT found('{x}')",
        "far=1",
    );
}

#[test]
fn a_search_of_shards_can_be_fed_by_a_plan_that_would_be_parallel() {
    let Some(mut fleet) = Fleet::start("c", "edit") else { return };
    let db = &mut fleet.home.db;
    fleet.s1.db.run("SELECT koios.add_set('c', 'far', '{x}')");
    db.run(
        "CREATE TABLE t AS SELECT 'x' AS x FROM generate_series(1, 20000);
         ANALYZE t;
         SET parallel_setup_cost = 0;
         SET parallel_tuple_cost = 0;
         SET min_parallel_table_scan_size = 0",
    );
    for query in [
        "WITH q AS MATERIALIZED (SELECT min(x) AS x FROM t) SELECT set_name FROM q, koios.search('c', ARRAY[x])",
        "SELECT s.*
         FROM (SELECT min(x) AS x FROM t) q, LATERAL (SELECT set_name FROM koios.search('c', ARRAY[x]) LIMIT 1) s",
    ] {
        assert!(db.run(&format!("EXPLAIN {query}")).contains("Gather"), "{query}");
        db.check(query, "far");
    }
}
