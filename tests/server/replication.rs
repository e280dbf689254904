//! Standbys and base backups.

use super::*;

/// A standby has no counters of changes, and so takes the set of every column for stale.
const ANSWERS: &str = "
    SELECT (SELECT string_agg(assert_right('english', n, 5, 0.7 + n / 20.0), ';') FROM generate_series(1, 3) n),
           (SELECT string_agg((to_jsonb(s) - 'stale')::text, ';') FROM koios.sets s),
           (SELECT string_agg(c::text, ';') FROM koios.collections c),
           (SELECT string_agg(j::text, ';') FROM koios.joinable_columns('c', 'mirror', 'name') j)";

#[test]
fn a_standby_answers_like_its_primary_after_each_change_and_after_promotion() {
    let (primary, mut db) = server_in_small_segments("english", 60);
    let standby = primary.standby();
    let mut copy = standby.connect();
    for change in [
        NO_CHANGE,
        "SELECT koios.build_index('c')",
        "SELECT put('new', 1), take('2')",
        "SELECT put(n::text, n + 100) FROM generate_series(10, 30) n",
        "SELECT koios.build_index('c')",
        "CREATE TABLE t AS SELECT name FROM mirror;
         SELECT koios.add_table('c', 't')",
        "SELECT koios.build_index('c', 0.7)",
        "ALTER TABLE t RENAME TO u",
        "SELECT koios.build_index('c')",
        "DROP TABLE u",
    ] {
        db.run(change);
        let written = db.run("SELECT pg_current_wal_lsn()");
        wait_for(&mut copy, &format!("SELECT pg_last_wal_replay_lsn() >= '{written}'"));
        assert_eq!(copy.run(ANSWERS), db.run(ANSWERS), "after {change}");
    }
    copy.check(
        "SET koios.min_parallel_work = 0;
         SELECT found(words(1), 5, 0.7)",
        &db.run("SELECT found(words(1), 5, 0.7)"),
    );
    copy.run("RESET koios.min_parallel_work");
    // The model, and the segments.
    let segments = db.number("SELECT count(*) FROM koios.segment") as usize;
    assert!(segments > 1);
    assert_eq!(standby.cache_files().len(), 1 + segments);
    copy.fails("SELECT koios.build_index('c')", "25006", "read-only");

    // Not pg_promote(), whose own snapshot can conflict with the last records of a vacuum.
    standby.run("pg_ctl", &["promote", "--wait", &format!("--pgdata={}", standby.data().display())]);
    copy.check("SELECT pg_is_in_recovery()", "f");
    assert_eq!(copy.run(ANSWERS), db.run(ANSWERS));
    copy.run("SELECT put('promoted', 1), koios.build_index('c')");
    assert!(copy.run("SELECT assert_right('english', 1)").contains("promoted="));
}

#[test]
fn a_base_backup_holds_the_index_and_no_cache_file() {
    let (primary, mut db) = server_in_small_segments("english", 60);
    db.run("SELECT koios.build_index('c')");
    let answers = db.run(ANSWERS);
    let as_tar_on_stdout = ["-D-", "-Ft", "-Xnone", "--checkpoint=fast"];
    let archive = primary.command("pg_basebackup").args(as_tar_on_stdout).output().unwrap().stdout;
    let holds = |name: &[u8]| archive.windows(name.len()).any(|window| window == name);
    assert!(holds(b"PG_VERSION") && !holds(b"pgsql_tmp_koios"));
    assert_eq!(primary.base_backup().connect().run(ANSWERS), answers);
}

#[test]
fn a_conflict_with_recovery_cancels_a_read_and_the_connection_goes_on() {
    let (primary, mut db) = server_with(&["max_standby_streaming_delay = 0", "autovacuum = off"]);
    db.run(
        "CREATE ROLE ann;
         CREATE TABLE t AS SELECT 'Paris'::text AS v;
         CREATE VIEW slow AS SELECT v FROM t WHERE pg_sleep(100) IS NOT NULL;
         CREATE TABLE secured AS TABLE t;
         ALTER TABLE secured ENABLE ROW LEVEL SECURITY;
         CREATE POLICY slow ON secured USING (pg_sleep(100) IS NOT NULL);
         GRANT SELECT ON t, slow, secured TO ann;
         SELECT koios.create_collection('c', 'exact'), koios.add_table('c', 'secured');
         SELECT koios.grant_usage('collection', 'c', 'ann')",
    );
    let standby = primary.standby();
    let mut watcher = standby.connect();
    let mut reader = standby.connect();
    reader.run("SET ROLE ann");
    for (call, table) in [("link('t', 'v', 'slow', 'v')", "t"), ("search('c', '{Paris}')", "secured")] {
        std::thread::scope(|scope| {
            scope.spawn(|| {
                reader.fails(&format!("SELECT koios.{call}"), "40001", "canceling statement due to conflict")
            });
            wait_for(&mut watcher, "SELECT count(*) = 1 FROM pg_stat_activity WHERE wait_event = 'PgSleep'");
            db.run(&format!("TRUNCATE {table}"));
        });
        wait_for(&mut reader, &format!("SELECT pg_relation_size('{table}') = 0"));
    }

    reader.run("BEGIN; SELECT koios.match_columns('exact', 't', 'v', 'secured', 'v')");
    reader.check("SELECT count(*) FROM pg_locks WHERE pid = pg_backend_pid() AND relation IN ('t'::regclass, 'secured'::regclass)", "0");
}

#[test]
fn a_standby_passes_over_unlogged_tables_that_the_caller_has_not_named() {
    let (primary, mut db) = server();
    db.run(
        "CREATE SCHEMA s;
         CREATE TABLE s.orders AS SELECT n AS order_id, word(n) AS name FROM generate_series(1, 60) n;
         CREATE UNLOGGED TABLE s.parts (order_id int, part_no int, name text, code text, PRIMARY KEY (order_id, part_no));
         INSERT INTO s.parts SELECT order_id, n, name, md5(name) FROM s.orders, generate_series(1, 3) n;
         CREATE TABLE s.deliveries AS SELECT order_id, part_no, code FROM s.parts, generate_series(1, 2) WHERE order_id % 3 > 0;
         CREATE VIEW shown AS TABLE s.parts;
         CREATE ROLE ann IN ROLE pg_read_all_data;
         ALTER TABLE s.parts ENABLE ROW LEVEL SECURITY;
         CREATE POLICY everything ON s.parts USING (true);
         SELECT koios.index_schema('s'), koios.add_table('s', 'shown'), koios.grant_usage('collection', 's', 'ann')",
    );
    let keys =
        "SELECT DISTINCT right_table FROM koios.suggest_joins('s', 's.deliveries') WHERE kind = 'key' ORDER BY 1";
    let bridged = "SELECT count(*) FROM koios.link('s.orders', 'name', 's.deliveries', 'code', bridges => 's')";
    assert!(db.run(keys).contains("s.parts"));
    db.check(bridged, "40");

    let standby = primary.standby();
    let mut copy = standby.connect();
    for role in ["postgres", "ann"] {
        copy.check(&format!("SET ROLE {role}; {keys}"), "s.orders");
        copy.check("SELECT count(*) > 0, bool_or(join_sql ~ 'parts|shown') FROM koios.suggest_joins('s')", "t|f");
        let map = copy.run("SELECT koios.join_map('s')");
        assert!(map.contains("deliveries") && !map.contains("parts"), "{map}");
        copy.check(bridged, "0");
        copy.fails("SELECT koios.link('s.orders', 'name', 'shown', 'name')", "0A000", "unlogged");
    }
}
