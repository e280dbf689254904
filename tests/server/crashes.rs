//! Processes are killed, and the server is stopped, in the middle of loads, builds and searches.

use std::time::Duration;

use koios_tests::process;

use super::*;

/// Runs until the connection dies, and returns the names of the sets whose commit it saw.
fn work(mut db: Db, round: u64, model: &str) -> Vec<String> {
    let (mut rng, mut committed) = (fastrand::Rng::with_seed(round), Vec::new());
    for step in 0.. {
        let name = format!("{round}-{step}");
        let sql = match rng.u8(..7) {
            0 => "SELECT koios.build_index('c')".to_owned(),
            1 => "SELECT koios.build_index_async('c') WHERE (SELECT count(*) FROM pg_stat_activity WHERE backend_type = 'koios build') = 0".to_owned(),
            2 => format!("SELECT koios.load_model('{name}', '{model}')"),
            3 => "SET koios.min_parallel_work = 0; SELECT found(words(1, 300, 3000), 5, 0.7)".to_owned(),
            _ => format!("SELECT put('{name}', {})", rng.u32(..)),
        };
        match db.try_run(&sql) {
            Ok(_) if sql.contains("put(") => committed.push(name),
            Ok(_) => {}
            Err(error) => {
                // The only errors allowed are those of a server that is going down.
                assert!(
                    error.code().is_none_or(|code| ["57P01", "57P02", "55000", "53400"].contains(&code.code())),
                    "{sql}: {error:?}"
                );
                break;
            }
        }
    }
    committed
}

#[test]
fn nothing_committed_is_lost_at_fifty_seeded_moments() {
    let (cluster, mut db) = server();
    let rows = db.run("SELECT w || (SELECT string_agg(' ' || hashtext(w || n), '') FROM generate_series(1, 24) n) FROM generate_series(0, 1199) i, word(i) v, replace(v, ' ', '_') w");
    let model = cluster.write_file("model.txt", rows);
    db.run(&format!("SELECT koios.load_model('m', '{model}'), koios.create_collection('c', 'm'); SELECT put(n::text, n) FROM generate_series(1, 200) n; SELECT koios.build_index('c')"));

    let (mut rng, mut workers_killed) = (fastrand::Rng::with_seed(50), 0);
    for round in 0..50 {
        let mut victim = cluster.connect();
        let (pid, started) =
            (victim.pid(), db.run("SELECT pid FROM pg_stat_activity WHERE backend_type = 'checkpointer'"));
        let committed = std::thread::scope(|scope| {
            let worker = scope.spawn(|| work(victim, round, &model));
            std::thread::sleep(Duration::from_millis(rng.u64(5..250)));
            match round % 3 {
                0 => assert!(process::signal(pid, "SIGKILL")),
                1 => {
                    // A worker may end by itself first, so this goes on until the server has gone down.
                    let sql = "SELECT pid FROM pg_stat_activity WHERE backend_type IN ('parallel worker', 'koios build') LIMIT 1";
                    while let Ok(found) = db.try_run(sql) {
                        workers_killed += found.parse().map_or(0, |pid| usize::from(process::signal(pid, "SIGKILL")));
                    }
                }
                _ => drop(cluster.run("pg_ctl", &["restart", "--mode=immediate", "--log", "log"])),
            }
            worker.join().unwrap()
        });
        wait_until("the server has recovered", || {
            db = cluster.connect();
            db.try_run("SELECT pid FROM pg_stat_activity WHERE backend_type = 'checkpointer'")
                .is_ok_and(|now| now != started && !now.is_empty())
        });
        db.check(
            &format!("SELECT count(*) FROM koios.sets WHERE name = ANY ('{{{}}}')", committed.join(",")),
            &committed.len().to_string(),
        );
        db.check("SELECT count(*) FROM koios.sets s FULL JOIN mirror m ON m.name = s.name COLLATE \"C\" WHERE s.name IS NULL OR m.name IS NULL", "0");
        db.check(&format!("SELECT koios.verify_index('c'), assert_right('m', {round}, 5, 0.6) <> ''"), "t|t");
        db.check("SELECT bool_and(koios.similarity(name, word(1), word(2)) = koios.similarity('m', word(1), word(2))) FROM koios.models WHERE kind = 'words'", "t");
        db.run("SELECT koios.drop_model(name) FROM koios.models WHERE kind = 'words' AND name <> 'm'");
    }
    assert!(workers_killed >= 17);
    db.check("SELECT count(*) FROM koios.builds WHERE state IN ('queued', 'running')", "0");
}
