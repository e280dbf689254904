//! Parallel workers change no result.

use koios_tests::process;

use super::*;

const CALLS: [&str; 6] = [
    "SELECT * FROM koios.search('c', words(1, 600, 3000), 20, 0.7)",
    "SELECT * FROM koios.search('c', words(2), 20, mode => 'many_to_one')",
    "SELECT * FROM koios.match_values('english', words(1, 600, 3000), words(2, 900))",
    "SELECT * FROM koios.match_values('trigram', words(1, 600, 3000), words(2, 900), 0.2, 'many_to_one', 2)",
    "SELECT koios.semantic_overlap('edit', words(1, 600, 3000), words(2, 900))",
    "SELECT * FROM koios.related_sets('c', 2, 0.8, 0.2)",
];

#[test]
fn workers_return_the_same_rows() {
    let (_cluster, mut db) = server_with_sets("english", 400);
    // Uncommitted, so that the workers must share the leader's snapshot.
    db.run(
        "BEGIN;
         SELECT koios.build_index('c');
         SELECT take('1'), put('new', 1);
         SET koios.max_parallel_workers = 0",
    );
    let serial = CALLS.map(|call| db.run(call));
    assert!(serial.iter().all(|rows| !rows.is_empty()));
    db.run(
        "SET koios.min_parallel_work = 0;
         SET koios.max_parallel_workers = 2",
    );
    for leader in ["on", "off"] {
        db.run(&format!("SET parallel_leader_participation = {leader}"));
        assert!(CALLS.map(|call| db.run(call)) == serial);
    }
}

/// The settings add up: each row keeps what the rows above it have set.
#[test]
fn workers_start_only_within_the_limits() {
    let (_cluster, mut db) = server_with_sets("trigram", 50);
    db.run("SELECT koios.build_index('c')");
    for (settings, workers) in [
        ("SET koios.min_parallel_work = '1h'", "0"),
        (
            "SET koios.min_parallel_work = 0;
             SET koios.max_parallel_workers = 3",
            "3",
        ),
        ("SET max_parallel_workers = 1", "1"),
        ("SET max_parallel_workers = 0", "0"),
        (
            "RESET max_parallel_workers;
             SET koios.max_parallel_workers = 0",
            "0",
        ),
    ] {
        db.run(settings);
        assert_eq!(explain(&mut db, "'c', words(1)", "workers_launched"), workers, "{settings}");
        db.run("SELECT assert_right('trigram', 1)");
    }
}

#[test]
fn with_no_worker_free_the_backend_does_it_all() {
    let (_cluster, mut db) = server_with(&[
        "max_worker_processes = 0",
        "koios.min_parallel_work = 0",
        "parallel_leader_participation = off",
    ]);
    db.run(
        "SELECT koios.create_collection('c', 'edit');
         SELECT put(n::text, n) FROM generate_series(1, 30) n",
    );
    assert_eq!(explain(&mut db, "'c', words(1)", "workers_launched"), "0");
    assert!(db.run("SELECT assert_right('edit', 1)").starts_with("1="));
    db.fails("SELECT koios.build_index_async('c')", "53400", "background worker");
}

#[test]
fn a_workers_error_reaches_the_caller() {
    let (_cluster, mut db) = server();
    db.run(
        "SET koios.min_parallel_work = 0;
         SET parallel_leader_participation = off;
         SET koios.max_memory = '2MB'",
    );
    let error = db.fails(
        "SELECT koios.semantic_overlap('edit', words(1, 900), words(2, 900), 0.01)",
        "53200",
        "koios.max_memory",
    );
    assert!(error.where_().unwrap().contains("parallel worker"));
    db.check("SELECT koios.semantic_overlap('edit', '{a}', '{a}')", "1");
}

#[test]
fn a_search_starts_no_thread() {
    let (cluster, mut db) = server_with_sets("english", 400);
    db.run("SELECT koios.build_index('c', NULL)");
    // A backend that has built nothing.
    let mut db = cluster.connect();
    db.run(
        "SET koios.scan = faiss;
         SELECT found(words(1, 300), 5, 0.7)",
    );
    assert_eq!(process::threads(db.pid()), 1);
}
