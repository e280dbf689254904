//! Searches, changes and rebuilds on 16 connections at once.

use koios_tests::process;

use super::*;

/// One script of pgbench. `:n` is a new random number in each run of it.
struct Script {
    /// How often it is picked, against the others.
    weight: u32,
    statements: &'static [&'static str],
}

const SCRIPTS: [Script; 6] = [
    Script { weight: 10, statements: &["SELECT assert_right('english', :n, 5, 0.7 + :n % 3 / 10.0)"] },
    Script {
        weight: 2,
        statements: &[
            "BEGIN ISOLATION LEVEL REPEATABLE READ",
            "SELECT found(words(:n))",
            "SELECT assert_right('english', :n)",
            "COMMIT",
        ],
    },
    Script { weight: 6, statements: &["SELECT put((:n % 80)::text, :n)"] },
    Script { weight: 1, statements: &["SELECT take((:n % 80)::text)"] },
    Script { weight: 1, statements: &["BEGIN", "SELECT put((:n % 80)::text, :n)", "ROLLBACK"] },
    Script {
        weight: 1,
        statements: &["SELECT koios.refresh('c')", "SELECT koios.build_index('c')", "SELECT koios.verify_index('c')"],
    },
];

#[test]
fn a_mixed_pgbench_run_has_no_error_and_no_wrong_answer() {
    let (cluster, mut db) = server_in_small_segments("english", 60);
    db.run(
        "CREATE TABLE t (x text);
         SELECT koios.add_table('c', 't'), koios.build_index('c')",
    );
    let mut files = Vec::new();
    for (number, script) in SCRIPTS.iter().enumerate() {
        let text = format!("\\set n random(1, 100000)\n{};\n", script.statements.join(";\n"));
        let path = cluster.write_file(&format!("{number}.sql"), text);
        files.push(format!("--file={path}@{}", script.weight));
    }
    let mut arguments = vec!["--no-vacuum", "--client=16", "--transactions=80", "--random-seed=6"];
    arguments.extend(files.iter().map(String::as_str));
    let report = cluster.run("pgbench", &arguments);
    assert!(report.contains("processed: 1280/1280") && !cluster.log().contains("ERROR"), "{report}");
    db.check("SELECT koios.verify_index('c'), count(*) > 1 FROM koios.segment", "t|t");
}

/// Hundreds of rounds of changes, searches, builds and errors leak nothing.
#[test]
fn a_connections_memory_stays_flat() {
    let (_cluster, mut db) = server_with_sets("trigram", 60);
    let pid = db.pid();
    let mut memory_after = |rounds| {
        for round in 0..rounds {
            db.run(&format!(
                "SELECT put('0', {round});
                 SELECT found(words(n)), koios.similarity('edit', 'a', word(n)) FROM generate_series(1, 20) n;
                 SELECT count(*) FROM koios.match_columns('edit', 'mirror', 'name', 'mirror', 'name'), koios.sets;
                 SELECT koios.build_index('c')"
            ));
            db.fails("SELECT found('{x}', 0)", "22023", "k must");
        }
        process::megabytes(pid, "RssAnon")
    };
    let warm = memory_after(50);
    let later = memory_after(500);
    assert!(later < warm + 1.5, "{warm} MB grew to {later} MB");
}

/// The second of two clashing calls waits for the first, and then acts on what that one committed.
#[test]
fn a_drop_and_a_use_at_once_leave_nothing_dangling() {
    let (cluster, mut db) = server();
    let mut other = cluster.connect();
    let mut watcher = cluster.connect();
    let pid = other.pid();
    db.run("SELECT koios.create_tfidf_model('m', $$VALUES ('a')$$)");
    let begin_repeatable = "BEGIN ISOLATION LEVEL REPEATABLE READ";
    for (first, begin, second, sqlstate) in [
        ("create_collection('c', 'm')", begin_repeatable, "drop_model('m')", Some("2BP01")),
        ("add_set('c', 's', '{x}')", begin_repeatable, "drop_collection('c')", None),
        ("drop_model('m')", "BEGIN", "create_collection('c', 'm')", Some("42704")),
    ] {
        db.run(&format!(
            "BEGIN;
             SELECT koios.{first}"
        ));
        let second = format!(
            "{begin};
             SELECT koios.{second}"
        );
        std::thread::scope(|scope| {
            let waiting = scope.spawn(|| other.try_run(&second));
            wait_until_blocked(&mut watcher, pid);
            db.run("COMMIT");
            let error = waiting.join().unwrap().err();
            assert_eq!(error.as_ref().map(|error| error.code().unwrap().code()), sqlstate, "{second}");
        });
        other.run("COMMIT");
    }
    for table in ["collection", "stored_set", "set_change", "model_chunk"] {
        db.check(&format!("SELECT count(*) FROM koios.{table}"), "0");
    }
}
