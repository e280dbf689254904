//! `build_index_async`.

use super::*;

/// Waits for the job to end, and returns its state and its error.
fn outcome(db: &mut Db, job: &str) -> String {
    wait_for(db, &format!("SELECT state IN ('done', 'failed') FROM koios.builds WHERE id = {job}"));
    db.run(&format!("SELECT state, error FROM koios.builds WHERE id = {job}"))
}

const NO_WORKER: &str = "SELECT count(*) = 0 FROM pg_stat_activity WHERE backend_type = 'koios build'";

/// The job sees all that its caller's transaction did, and a call that is rolled back leaves no job and no build.
#[test]
fn it_refreshes_and_builds_once_the_caller_commits() {
    let (cluster, mut db) = server();
    db.run(
        "CREATE TABLE t (x text);
         SELECT koios.create_collection('c', 'edit'), koios.add_table('c', 't'), koios.build_index('c', 0.6)",
    );
    let job = db.run(
        "BEGIN;
         SELECT koios.build_index_async('c')",
    );
    let pid = db.number("SELECT pid FROM koios.builds WHERE state = 'queued'");
    wait_until_blocked(&mut cluster.connect(), pid as i32);
    db.run(
        "INSERT INTO t VALUES ('late');
         COMMIT",
    );
    assert_eq!(outcome(&mut db, &job), "done|");
    db.check("SELECT pending_changes, neighbor_alpha, found('{late}') FROM koios.collections", "0|0.6|public.t.x=1");

    let built = db.run("SELECT built_at FROM koios.collections");
    for sql in [
        "BEGIN;
         SELECT koios.build_index_async('c');
         ROLLBACK",
        "BEGIN;
         SAVEPOINT s;
         SELECT koios.build_index_async('c');
         ROLLBACK TO s;
         COMMIT",
    ] {
        db.run(sql);
        wait_for(&mut db, NO_WORKER);
    }
    db.check("SELECT (SELECT count(*) FROM koios.builds), built_at FROM koios.collections", &format!("1|{built}"));
}

#[test]
fn it_has_the_callers_rights_and_shows_its_error_to_the_caller_alone() {
    let (_cluster, mut db) = server();
    db.run(
        "CREATE ROLE alice;
         CREATE ROLE bob;
         CREATE SCHEMA alice AUTHORIZATION alice;
         SET ROLE alice;
         CREATE TABLE alice.t (n int);
         CREATE VIEW alice.v AS SELECT current_user || (1 / n) AS x FROM alice.t;
         SELECT koios.create_collection('c', 'exact'),
                koios.add_table('c', 'alice.v'),
                koios.grant_usage('collection', 'c', 'bob');
         INSERT INTO alice.t VALUES (1)",
    );
    let job = db.run("SELECT koios.build_index_async('c')");
    assert_eq!(outcome(&mut db, &job), "done|");
    db.check("SELECT found('{alice1,postgres1}'), found('{alice1}')", "alice.v.x=1|alice.v.x=1");

    let job = db.run(
        "INSERT INTO alice.t VALUES (0);
         SELECT koios.build_index_async('c')",
    );
    assert_eq!(outcome(&mut db, &job), "failed|division by zero");
    db.check(
        "SET ROLE bob;
         SELECT count(*) FROM koios.builds",
        "0",
    );
}

#[test]
fn a_worker_that_is_stopped_shows_as_failed() {
    let (cluster, mut db) = server_with_sets("edit", 3);
    let mut holder = cluster.connect();
    // This open build keeps each worker waiting until it is stopped.
    holder.run(
        "BEGIN;
         SELECT koios.build_index('c')",
    );
    for (stop, error) in [
        ("pg_cancel_backend", "canceling statement due to user request"),
        ("pg_terminate_backend", "the worker was stopped"),
    ] {
        let job = db.run("SELECT koios.build_index_async('c')");
        let is_waiting = format!(
            "SELECT state = 'running' AND cardinality(pg_blocking_pids(pid)) > 0 FROM koios.builds WHERE id = {job}"
        );
        wait_for(&mut db, &is_waiting);
        db.run(&format!("SELECT {stop}(pid) FROM koios.builds WHERE id = {job}"));
        assert_eq!(outcome(&mut db, &job), format!("failed|{error}"));
    }
}

#[test]
fn pg_cron_can_schedule_it_as_the_docs_say() {
    let (cluster, mut db) = server();
    if !db.has_extension("pg_cron") {
        return;
    }
    db.run("SELECT koios.create_collection('lake', 'edit')");
    db.run("ALTER SYSTEM SET shared_preload_libraries = 'pg_cron'");
    let settings = std::fs::read_to_string(cluster.data().join("postgresql.auto.conf")).unwrap();
    cluster.write_file("data/postgresql.auto.conf", settings + "cron.use_background_workers = on\n");
    cluster.run("pg_ctl", &["restart", "--log", "log"]);
    let mut db = cluster.connect();
    let nightly = docs::block("docs/operations.md", "sql cron");
    let every_minute = nightly.replace("0 3 * * *", "* * * * *");
    db.run(&every_minute);
    wait_for(&mut db, "SELECT bool_or(state = 'done') FROM koios.builds");
    db.check("SELECT built_at IS NOT NULL FROM koios.collections", "t");
}

#[test]
fn a_role_has_one_running_and_one_queued_job_for_a_collection() {
    let (cluster, mut db) = server();
    db.run(
        "CREATE TABLE t (x text);
         SELECT koios.create_collection('c', 'exact'), koios.add_table('c', 't')",
    );
    let mut holder = cluster.connect();
    holder.run(
        "BEGIN;
         LOCK t",
    );
    let running = db.run("SELECT koios.build_index_async('c')");
    wait_for(&mut db, "SELECT state = 'running' FROM koios.builds");

    // Calls that come at once, while a job runs, all get the same queued job.
    let mut callers: Vec<Db> = (0..7).map(|_| cluster.connect()).collect();
    let mut jobs: Vec<String> = std::thread::scope(|scope| {
        let calls: Vec<_> =
            callers.iter_mut().map(|db| scope.spawn(|| db.run("SELECT koios.build_index_async('c')"))).collect();
        calls.into_iter().map(|call| call.join().unwrap()).collect()
    });
    jobs.dedup();
    let [queued] = &jobs[..] else { panic!("the calls returned {jobs:?}") };
    db.check("SELECT id, state FROM koios.builds", &format!("{running}|running\n{queued}|queued"));

    // The queued job waits for every transaction that has asked for it.
    db.check(
        "BEGIN;
         SELECT koios.build_index_async('c')",
        queued,
    );
    holder.run("COMMIT");
    assert_eq!(outcome(&mut holder, &running), "done|");
    db.run(
        "INSERT INTO t VALUES ('late');
         COMMIT",
    );
    assert_eq!(outcome(&mut db, queued), "done|");
    db.check("SELECT found('{late}')", "public.t.x=1");
}

/// The worker reads the sources with its caller's `search_path` and custom settings.
#[test]
fn a_job_finds_the_names_and_rows_that_refresh_finds() {
    let (_cluster, mut db) = server();
    db.run(
        "CREATE SCHEMA elsewhere;
         SET search_path = elsewhere, public;
         SET app.language = 'en';
         CREATE TABLE codes AS SELECT 1 AS code, 'one' AS label;
         CREATE FUNCTION label(c int) RETURNS text IMMUTABLE LANGUAGE plpgsql
             AS $$ BEGIN RETURN (SELECT label || current_setting('app.language') FROM codes WHERE code = c); END $$;
         CREATE VIEW labels AS SELECT label(code) FROM codes;
         SELECT koios.create_collection('c', 'exact'), koios.add_table('c', 'labels');
         SET app.language = 'de'",
    );
    let job = db.run("SELECT koios.build_index_async('c')");
    assert_eq!(outcome(&mut db, &job), "done|");
    db.check("SELECT * FROM koios.refresh('c'), found('{onede}')", "0|0|0|elsewhere.labels.label=1");
}

#[test]
fn the_databases_lock_timeout_does_not_end_a_job_that_waits_for_its_turn() {
    let (cluster, mut db) = server_with_sets("edit", 3);
    db.run("ALTER DATABASE postgres SET lock_timeout = 1");
    db.run(
        "BEGIN;
         SELECT koios.build_index('c')",
    );
    let mut caller = cluster.connect();
    let job = caller.run(
        "BEGIN;
         SELECT koios.build_index_async('c')",
    );
    caller.run(
        "SELECT pg_sleep(0.3);
         COMMIT;
         SELECT pg_sleep(0.3)",
    );
    db.run("COMMIT");
    assert_eq!(outcome(&mut db, &job), "done|");
}
