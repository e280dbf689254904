//! Searches, changes and rebuilds on 16 connections at once.

use koios_tests::process;

use super::*;

#[test]
fn a_mixed_pgbench_run_has_no_error_and_no_wrong_answer() {
    let (cluster, mut db) = server_with_sets("english", 60);
    db.run("CREATE TABLE t (x text); SELECT koios.add_table('c', 't'), koios.build_index('c')");
    let scripts = [
        ("SELECT assert_right('english', :n, 5, 0.7 + :n % 3 / 10.0)", 10),
        (
            "BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT found(words(:n)); SELECT assert_right('english', :n); COMMIT",
            2,
        ),
        ("SELECT put((:n % 80)::text, :n)", 6),
        ("SELECT take((:n % 80)::text)", 1),
        ("BEGIN; SELECT put((:n % 80)::text, :n); ROLLBACK", 1),
        ("SELECT koios.refresh('c'); SELECT koios.build_index('c'); SELECT koios.verify_index('c')", 1),
    ];
    let file = |(number, (sql, weight)): (usize, &(&str, u32))| {
        let script = format!("\\set n random(1, 100000)\n{};\n", sql.replace("; ", ";\n"));
        format!("--file={}@{weight}", cluster.write_file(&format!("{number}.sql"), script))
    };
    let files: Vec<String> = scripts.iter().enumerate().map(file).collect();
    let options = ["--no-vacuum", "--client=16", "--transactions=80", "--random-seed=6"];
    let report =
        cluster.run("pgbench", &options.into_iter().chain(files.iter().map(String::as_str)).collect::<Vec<_>>());
    assert!(report.contains("processed: 1280/1280") && !cluster.log().contains("ERROR"), "{report}");
    db.check("SELECT koios.verify_index('c')", "t");
}

#[test]
fn a_connections_memory_stays_flat() {
    let (_cluster, mut db) = server_with_sets("trigram", 60);
    let pid = db.pid();
    let mut memory_after = |rounds| {
        for round in 0..rounds {
            db.run(&format!(
                "SELECT put('0', {round}); SELECT found(words(n)), koios.similarity('edit', 'a', word(n)) FROM generate_series(1, 20) n;
                 SELECT count(*) FROM koios.match_columns('edit', 'mirror', 'name', 'mirror', 'name'), koios.sets; SELECT koios.build_index('c')"
            ));
            db.fails("SELECT found('{x}', 0)", "22023", "k must");
        }
        process::megabytes(pid, "RssAnon")
    };
    let (warm, later) = (memory_after(50), memory_after(500));
    assert!(later < warm + 1.5, "{warm} MB grew to {later} MB");
}

#[test]
fn a_drop_and_a_use_at_once_leave_nothing_dangling() {
    let (cluster, mut db) = server();
    let (mut other, mut watcher) = (cluster.connect(), cluster.connect());
    let pid = other.pid();
    db.run("SELECT koios.create_tfidf_model('m', $$VALUES ('a')$$)");
    let repeatable = "BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT";
    for (first, second, sqlstate) in [
        ("create_collection('c', 'm')", format!("{repeatable} koios.drop_model('m')"), Some("2BP01")),
        ("add_set('c', 's', '{x}')", format!("{repeatable} koios.drop_collection('c')"), None),
        ("drop_model('m')", "BEGIN; SELECT koios.create_collection('c', 'm')".into(), Some("42704")),
    ] {
        db.run(&format!("BEGIN; SELECT koios.{first}"));
        std::thread::scope(|scope| {
            let waiting =
                scope.spawn(|| other.try_run(&second).err().map(|error| error.code().unwrap().code().to_owned()));
            wait_until_blocked(&mut watcher, pid);
            db.run("COMMIT");
            assert_eq!(waiting.join().unwrap().as_deref(), sqlstate, "{second}");
        });
        other.run("COMMIT");
    }
    for table in ["collection", "stored_set", "set_change", "model_chunk"] {
        db.check(&format!("SELECT count(*) FROM koios.{table}"), "0");
    }
}
