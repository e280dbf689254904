//! `sets.stale` and `refresh_stale`: no change goes unnoticed, and what has not changed is not read.

use super::*;

const STALE: &str = "SELECT string_agg(substr(name, 3), ' ' ORDER BY name) FROM koios.sets WHERE stale";
const REFRESH_STALE: &str = "SELECT * FROM koios.refresh_stale('c')";

/// The session's counts reach the others before this returns.
const FLUSH: &str = "SELECT pg_stat_force_next_flush()";

/// Neither the size of the table nor its number of rows changes.
const UPDATE: &str = "UPDATE s.t SET v = v || '!'";

/// The collection `c` follows `s.t` and `s.still`, which were loaded in the transaction that added them.
fn server_with_tables() -> (Cluster, Db) {
    let (cluster, mut db) = server_with(&["autovacuum = off"]);
    db.run(
        "CREATE SCHEMA s;
         CREATE TABLE s.t AS SELECT 'Paris'::text AS v;
         CREATE TABLE s.still AS SELECT 'Rome'::text AS v;
         SELECT koios.create_collection('c', 'exact'), koios.add_schema('c', 's')",
    );
    (cluster, db)
}

/// Asserts that just these sets are stale, and that `refresh_stale` then leaves nothing for `refresh` to find.
#[track_caller]
fn assert_stale(db: &mut Db, names: &str) {
    db.check(STALE, names);
    db.run(REFRESH_STALE);
    db.check(STALE, "");
    db.check("SELECT * FROM koios.refresh('c')", "0|0|0");
}

#[test]
fn a_sessions_own_changes_count_at_once_and_only_once() {
    let (cluster, mut db) = server_with_tables();
    cluster.connect().check(STALE, "");
    db.run("SELECT koios.add_set('c', 'plain', '{a}')");
    for change in ["INSERT INTO s.t VALUES ('Oslo')", UPDATE, "DELETE FROM s.t WHERE v ~ 'Oslo'"] {
        db.run(change);
        assert_stale(&mut db, "t.v");
        db.run(&format!("BEGIN; {change}; {UPDATE}"));
        assert_stale(&mut db, "t.v");
        db.run("COMMIT");
        db.check(STALE, "");
        cluster.connect().check(STALE, "");
    }
    db.check("SELECT stale FROM koios.sets WHERE name = 'plain'", "f");
}

/// A session that is never idle outside a transaction keeps its counts to itself.
#[test]
fn a_write_cannot_pass_for_one_that_the_last_reader_has_yet_to_report() {
    for (version, flush) in
        [("0.2.0", FLUSH), (env!("CARGO_PKG_VERSION"), FLUSH), (env!("CARGO_PKG_VERSION"), NO_CHANGE)]
    {
        let cluster = Cluster::start(&["autovacuum = off"]);
        let mut db = cluster.connect();
        db.run(&format!(
            "CREATE EXTENSION koios VERSION '{version}';
             CREATE SCHEMA s;
             CREATE TABLE s.t AS SELECT unnest('{{Paris,Rome}}'::text[]) AS v;
             SELECT koios.index_schema('s', 'c', 'exact')"
        ));
        let mut other = cluster.connect();
        other.run(&format!("BEGIN; {UPDATE} WHERE v = 'Paris'; {REFRESH_STALE}; COMMIT AND CHAIN"));
        db.run(&format!("{UPDATE} WHERE v = 'Rome'; {flush}"));
        db.check(STALE, "t.v");
        db.check(REFRESH_STALE, "0|1|0");
        db.check("SELECT right_value FROM koios.lookup('c', 's.t', 'v', 'Rome!')", "Rome!");
    }
}

#[test]
fn writers_that_refresh_in_a_trigger_lose_no_row() {
    let (cluster, mut db) = server_with_tables();
    db.run(
        "CREATE FUNCTION keep_current() RETURNS trigger LANGUAGE plpgsql
             AS $$ BEGIN PERFORM koios.refresh_stale('c'); RETURN NULL; END $$;
         CREATE TRIGGER keep_current AFTER INSERT ON s.t EXECUTE FUNCTION keep_current()",
    );
    let write = |mut writer: Db, name: char| {
        writer.run(&format!(
            "DO $$ BEGIN FOR n IN 1..60 LOOP
                 INSERT INTO s.t VALUES ('{name}' || n);
                 COMMIT;
                 ASSERT EXISTS (SELECT FROM koios.lookup('c', 's.t', 'v', '{name}' || n));
             END LOOP; END $$"
        ))
    };
    std::thread::scope(|scope| {
        for name in ['a', 'b'] {
            let writer = cluster.connect();
            scope.spawn(move || write(writer, name));
        }
    });
    db.check("SELECT size FROM koios.sets WHERE name = 's.t.v'", "121");
}

#[test]
fn what_a_server_has_replayed_between_two_switchovers_is_noticed() {
    let (first, db) = server_with_tables();
    drop(db);
    let second = first.standby();
    first.run("pg_ctl", &["stop", "--wait"]);
    second.run("pg_ctl", &["promote", "--wait"]);
    let mut on_second = second.connect();
    on_second.run(UPDATE);
    let written = on_second.run("SELECT pg_current_wal_lsn()");

    let upstream = format!("primary_conninfo = 'host={} user=postgres'", second.folder().display());
    first.write_file("data/postgresql.auto.conf", upstream);
    first.write_file("data/standby.signal", "");
    first.boot();
    wait_for(&mut first.connect(), &format!("SELECT pg_last_wal_replay_lsn() >= '{written}'"));
    first.run("pg_ctl", &["promote", "--wait"]);
    assert_stale(&mut first.connect(), "still.v t.v");
}

#[test]
fn only_stale_tables_are_read_and_none_stays_locked() {
    let (cluster, mut db) = server_with_tables();
    let mut holder = cluster.connect();
    holder.run("BEGIN; LOCK s.still");
    db.run(&format!("{UPDATE}; CREATE TABLE s.new AS SELECT 'Bern'::text AS v; SET koios.source_lock_timeout = 20"));
    db.check(STALE, "t.v");
    db.check(&format!("BEGIN; {REFRESH_STALE}"), "1|1|0");
    db.check("SELECT count(*) FROM pg_locks WHERE pid = pg_backend_pid() AND relation::regclass::text ~ '^s\\.'", "0");
    assert_eq!(db.notices(), "");

    db.run("SELECT koios.refresh('c')");
    assert!(db.notices().contains("skipped column v of s.still"));
    holder.run("COMMIT");
    db.check(&format!("{REFRESH_STALE}; SELECT count(*) FROM koios.skipped"), "0");
}

#[test]
fn a_transaction_that_was_open_during_the_read_is_noticed_when_it_commits() {
    let (cluster, mut db) = server_with_tables();
    let mut other = cluster.connect();
    other.run(&format!("BEGIN; {UPDATE}"));
    db.check("SELECT * FROM koios.refresh('c')", "0|0|0");
    other.run(&format!("{FLUSH}; COMMIT"));
    assert_stale(&mut db, "t.v");
}

#[test]
fn a_commit_that_the_readers_snapshot_missed_leaves_the_set_stale() {
    let (cluster, mut db) = server_with_tables();
    db.run("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1");
    cluster.connect().run(&format!("{UPDATE}; {FLUSH}"));
    db.check(REFRESH_STALE, "0|0|0");
    db.run("COMMIT");
    assert_stale(&mut db, "t.v");

    // Where it has missed none, it is as good as any.
    db.run(&format!("BEGIN ISOLATION LEVEL SERIALIZABLE; {UPDATE}; {REFRESH_STALE}; COMMIT"));
    db.check(STALE, "");
}

#[test]
fn a_write_that_is_rolled_back_cannot_hide_another() {
    let (_cluster, mut db) = server_with_tables();
    db.run(&format!("BEGIN; SAVEPOINT before; {UPDATE}; {REFRESH_STALE}; ROLLBACK TO before; COMMIT"));
    assert_stale(&mut db, "t.v");
    db.run(&format!("BEGIN; {UPDATE}; {REFRESH_STALE}; ROLLBACK; UPDATE s.t SET v = 'Oslo'"));
    assert_stale(&mut db, "t.v");
}

#[test]
fn the_counters_are_current_under_every_fetch_consistency() {
    let (cluster, mut db) = server_with_tables();
    for consistency in ["none", "cache", "snapshot"] {
        db.run(&format!("SET stats_fetch_consistency = {consistency}; BEGIN; SELECT * FROM pg_stat_user_tables"));
        db.check(STALE, "");
        cluster.connect().run(&format!("{UPDATE}; {FLUSH}"));
        assert_stale(&mut db, "t.v");
        db.check("SHOW stats_fetch_consistency", consistency);
        db.run("COMMIT");
    }
}

#[test]
fn changes_that_no_counter_shows_are_noticed() {
    let (_cluster, mut db) = server_with_tables();
    db.run(&format!(
        "CREATE TYPE mood AS ENUM ('glad');
         CREATE TABLE s.moods AS SELECT 'glad'::mood AS v;
         CREATE MATERIALIZED VIEW s.m AS SELECT random()::text AS v;
         CREATE TABLE s.parted (v text) PARTITION BY LIST (v);
         CREATE TABLE s.a PARTITION OF s.parted FOR VALUES IN ('a');
         CREATE TABLE b AS SELECT 'b'::text AS v;
         CREATE TABLE child AS SELECT 'Oslo'::text AS v;
         {REFRESH_STALE}"
    ));
    for (change, stale) in [
        ("ALTER TABLE s.t ALTER v TYPE text USING reverse(v)", "t.v"),
        ("ALTER TABLE s.t ALTER v TYPE varchar", "t.v"),
        ("REFRESH MATERIALIZED VIEW s.m", "m.v"),
        ("TRUNCATE s.t", "t.v"),
        ("ALTER TYPE mood RENAME VALUE 'glad' TO 'sad'", "moods.v"),
        ("INSERT INTO s.a VALUES ('a')", "parted.v"),
        ("ALTER TABLE s.parted ATTACH PARTITION b DEFAULT", "parted.v"),
        ("UPDATE b SET v = 'c'", "parted.v"),
        ("ALTER TABLE s.parted DETACH PARTITION b", "parted.v"),
        ("DROP TABLE s.a", "parted.v"),
        ("ALTER TABLE child INHERIT s.still", "still.v"),
        ("UPDATE child SET v = 'Bern'", "still.v"),
        ("ALTER TABLE child NO INHERIT s.still", "still.v"),
        ("ALTER TABLE s.still RENAME v TO w; CREATE INDEX ON s.still (w); ANALYZE s.still", ""),
    ] {
        db.run(change);
        assert_stale(&mut db, stale);
    }
}

/// Such a table keeps its file, and its counts start again.
#[test]
fn a_table_that_is_made_read_truncated_and_filled_again_in_one_transaction_is_stale() {
    let (_cluster, mut db) = server_with_tables();
    db.run(&format!(
        "CREATE TABLE s.new AS SELECT 'Oslo'::text AS v;
         {REFRESH_STALE};
         TRUNCATE s.new;
         INSERT INTO s.new VALUES ('Bern')"
    ));
    assert_stale(&mut db, "new.v");
    db.run(&format!("{UPDATE}; {REFRESH_STALE}; DROP EXTENSION koios CASCADE; TRUNCATE s.t"));
}

#[test]
fn a_source_whose_values_depend_on_more_than_its_rows_is_always_stale() {
    let (cluster, mut db) = server_with_tables();
    let file = literal(&cluster.write_file("rows.csv", "Oslo"));
    if !db.create_extension("file_fdw") {
        return;
    }
    db.run(&format!(
        "CREATE SERVER files FOREIGN DATA WRAPPER file_fdw;
         CREATE FOREIGN TABLE s.far (v text) SERVER files OPTIONS (filename {file});
         CREATE VIEW s.shown AS SELECT v FROM s.t;
         CREATE TABLE s.typed AS SELECT 's.t'::regclass AS named, t AS whole FROM s.t;
         SELECT koios.add_column('c', 's.typed', 'named'), koios.add_column('c', 's.typed', 'whole');
         {REFRESH_STALE}"
    ));
    db.check(STALE, "far.v shown.v typed.named typed.whole");
    db.check(&format!("{UPDATE}; {REFRESH_STALE}"), "0|2|0");
}

#[test]
fn a_set_is_stale_for_a_role_whose_rows_a_policy_picks() {
    let (_cluster, mut db) = server_with_tables();
    db.run(
        "CREATE ROLE bob;
         GRANT USAGE ON SCHEMA s TO bob;
         GRANT SELECT ON s.t, s.still TO bob;
         ALTER TABLE s.t ENABLE ROW LEVEL SECURITY;
         CREATE POLICY everything ON s.t USING (true);
         SELECT koios.set_owner('collection', 'c', 'bob')",
    );
    db.check(STALE, "");
    db.check(&format!("SET ROLE bob; {REFRESH_STALE}; {STALE}"), "t.v");

    // What bob read is not what the table holds without the policy.
    db.run("RESET ROLE; ALTER TABLE s.t DISABLE ROW LEVEL SECURITY; SET ROLE bob");
    assert_stale(&mut db, "t.v");
}

#[test]
fn all_is_stale_where_the_counters_are_lost_or_not_kept() {
    const ALL: &str = "still.v t.v";
    let (cluster, mut db) = server_with_tables();
    db.check(&format!("SET track_counts = off; {REFRESH_STALE}; {STALE}"), ALL);
    db.run(&format!("{UPDATE}; RESET track_counts"));
    assert_stale(&mut db, ALL);

    // From here on the counters are 0 before and after each loss.
    for _ in 0..2 {
        db.run("SELECT pg_stat_reset()");
        assert_stale(&mut db, ALL);
    }
    cluster.standby().connect().check(STALE, ALL);
    for (mode, stale) in [("fast", ""), ("immediate", ALL), ("immediate", ALL)] {
        cluster.run("pg_ctl", &["stop", "--wait", "--mode", mode]);
        cluster.boot();
        assert_stale(&mut cluster.connect(), stale);
    }
}

#[test]
fn a_set_of_the_first_release_is_stale_until_it_is_read_again() {
    let cluster = Cluster::start(&[]);
    let mut db = cluster.connect();
    db.run(
        "CREATE EXTENSION koios VERSION '0.1.0';
         CREATE SCHEMA s;
         CREATE TABLE s.t AS SELECT 'Paris'::text AS v;
         SELECT koios.create_collection('c', 'exact'), koios.add_schema('c', 's'), koios.refresh('c')",
    );
    db.run("ALTER EXTENSION koios UPDATE");
    assert_stale(&mut db, "t.v");
}

#[test]
fn with_nothing_changed_no_record_is_written_or_locked() {
    let (_cluster, mut db) = server_with_tables();
    db.run("CREATE TABLE s.numbers AS SELECT 0.5 AS share, true AS flag; SELECT koios.index_schema('s', 'c')");
    let versions = ["source_rule", "source_stamp", "skipped_source"]
        .map(|table| format!("SELECT xmin::text, xmax::text, ctid FROM koios.{table}"))
        .join(" UNION ALL ");
    let before = db.run(&versions);
    db.run(&format!("SELECT koios.refresh('c'), koios.index_schema('s', 'c'); {REFRESH_STALE}"));
    db.check(&versions, &before);
}

#[test]
fn new_tables_and_columns_are_listed_until_a_refresh_comes_to_them() {
    const LISTED: &str = "SELECT source_table, source_column, is_new FROM koios.stale_columns ORDER BY 1, 2";
    let (cluster, mut db) = server_with_tables();
    db.check(&format!("SELECT koios.index_schema('s', 'c'); {LISTED}"), "");
    db.run(&format!(
        "CREATE ROLE bob;
         CREATE TABLE s.new AS SELECT 1 AS id, 0.5 AS share, true AS flag;
         ALTER TABLE s.still ADD code int;
         GRANT USAGE ON SCHEMA s TO bob;
         GRANT SELECT (id) ON s.new TO bob;
         {UPDATE}"
    ));
    let mut holder = cluster.connect();
    holder.run("BEGIN; LOCK s.new");
    db.check(&format!("BEGIN READ ONLY; {LISTED}"), "s.new|id|t\ns.new|share|t\ns.still|code|t\ns.t|v|f");
    holder.run("COMMIT");
    db.check(&format!("COMMIT; SET ROLE bob; {LISTED}"), "");
    db.run("RESET ROLE; SELECT koios.grant_usage('collection', 'c', 'bob')");
    db.check(&format!("SET ROLE bob; {LISTED}"), "s.new|id|t");
    db.check(&format!("RESET ROLE; {REFRESH_STALE}; {LISTED}"), "");
}
