//! Processes are killed, and the server is stopped, in the middle of loads, builds and searches.

use std::time::Duration;

use koios_tests::process;

use super::*;

/// A word-vector file of the generated words, with 24 dimensions.
const WORD_VECTORS: &str = "
    SELECT w || (SELECT string_agg(' ' || hashtext(w || n), '') FROM generate_series(1, 24) n)
    FROM generate_series(0, 1199) i, word(i) v, replace(v, ' ', '_') w";

const BUILD_IN_BACKGROUND: &str = "
    SELECT koios.build_index_async('c')
    WHERE (SELECT count(*) FROM pg_stat_activity WHERE backend_type = 'koios build') = 0";

const SEARCH_WITH_WORKERS: &str = "
    SET koios.min_parallel_work = 0;
    SELECT found(words(1, 300, 3000), 5, 0.7)";

/// The server has recovered from a crash when this process is a new one.
const CHECKPOINTER: &str = "SELECT pid FROM pg_stat_activity WHERE backend_type = 'checkpointer'";

/// The only errors allowed are those of a server that is going down.
const SHUTDOWN_SQLSTATES: [&str; 4] = ["57P01", "57P02", "55000", "53400"];

/// Runs until the connection dies, and returns the names of the sets whose commit it saw.
fn work(mut db: Db, round: u64, model: &str) -> Vec<String> {
    let mut rng = fastrand::Rng::with_seed(round);
    let mut committed = Vec::new();
    for step in 0.. {
        let name = format!("{round}-{step}");
        let sql = match rng.u8(..7) {
            0 => "SELECT koios.build_index('c')".to_owned(),
            1 => BUILD_IN_BACKGROUND.to_owned(),
            2 => format!("SELECT koios.load_model('{name}', '{model}')"),
            3 => SEARCH_WITH_WORKERS.to_owned(),
            _ => format!("SELECT put('{name}', {})", rng.u32(..)),
        };
        if let Err(error) = db.try_run(&sql) {
            assert!(error.code().is_none_or(|code| SHUTDOWN_SQLSTATES.contains(&code.code())), "{sql}: {error:?}");
            break;
        }
        if sql.contains("put(") {
            committed.push(name);
        }
    }
    committed
}

/// Kills workers until the server has gone down, since one may end by itself first. Returns how many it killed.
fn kill_workers(db: &mut Db) -> usize {
    let any_worker =
        "SELECT pid FROM pg_stat_activity WHERE backend_type IN ('parallel worker', 'koios build') LIMIT 1";
    let mut killed = 0;
    while let Ok(found) = db.try_run(any_worker) {
        let Ok(pid) = found.parse() else { continue };
        if process::signal(pid, "SIGKILL") {
            killed += 1;
        }
    }
    killed
}

/// The committed sets are there, and no set, index or model is half written.
fn assert_intact(db: &mut Db, committed: &[String], seed: u64) {
    let names = committed.join(",");
    db.check(
        &format!("SELECT count(*) FROM koios.sets WHERE name = ANY ('{{{names}}}')"),
        &committed.len().to_string(),
    );
    db.check(
        "SELECT count(*) FROM koios.sets s FULL JOIN mirror m ON m.name = s.name COLLATE \"C\"
         WHERE s.name IS NULL OR m.name IS NULL",
        "0",
    );
    db.check(&format!("SELECT koios.verify_index('c'), assert_right('m', {seed}, 5, 0.6) <> ''"), "t|t");
    db.check(
        "SELECT bool_and(koios.similarity(name, word(1), word(2)) = koios.similarity('m', word(1), word(2)))
         FROM koios.models
         WHERE kind = 'words'",
        "t",
    );
}

/// The rounds take turns: the busy backend is killed, a worker is killed, or the server is stopped without warning.
#[test]
fn nothing_committed_is_lost_at_fifty_seeded_moments() {
    let (cluster, mut db) = server_with(&SMALL_SEGMENTS);
    let model = cluster.write_file("model.txt", db.run(WORD_VECTORS));
    db.run(&format!(
        "SELECT koios.load_model('m', '{model}'), koios.create_collection('c', 'm');
         SELECT put(n::text, n) FROM generate_series(1, 200) n;
         SELECT koios.build_index('c')"
    ));

    let mut rng = fastrand::Rng::with_seed(50);
    let mut workers_killed = 0;
    for round in 0..50 {
        let mut victim = cluster.connect();
        let pid = victim.pid();
        let old_checkpointer = db.run(CHECKPOINTER);
        let committed = std::thread::scope(|scope| {
            let worker = scope.spawn(|| work(victim, round, &model));
            std::thread::sleep(Duration::from_millis(rng.u64(5..250)));
            match round % 3 {
                0 => assert!(process::signal(pid, "SIGKILL")),
                1 => workers_killed += kill_workers(&mut db),
                _ => {
                    cluster.run("pg_ctl", &["restart", "--mode=immediate", "--log", "log"]);
                }
            }
            worker.join().unwrap()
        });
        wait_until("the server has recovered", || {
            db = cluster.connect();
            db.try_run(CHECKPOINTER).is_ok_and(|now| now != old_checkpointer && !now.is_empty())
        });
        assert_intact(&mut db, &committed, round);
        db.run("SELECT koios.drop_model(name) FROM koios.models WHERE kind = 'words' AND name <> 'm'");
    }
    assert!(db.number("SELECT count(*) FROM koios.segment") > 2.0);
    // At least one in each round that aims at workers.
    assert!(workers_killed >= 17);
    db.check("SELECT count(*) FROM koios.builds WHERE state IN ('queued', 'running')", "0");
}
