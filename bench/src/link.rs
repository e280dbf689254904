//! What `koios.link` is held to, through SQL and with default arguments apart from `min_precision`.

use std::path::Path;

use koios_tests::lake::Lake;
use koios_tests::link::{figures, sql};

use crate::baseline::{Embedder, Flat, fold};
use crate::joins::{Sides, load_sides};
use crate::measure::{at_least, at_most, once, with_memory};
use crate::server::start_server;

/// In times of the baseline. 0.2.0 had 3.1, and `link` may take one and a half times as long as that.
const LEAST_SPEED: f64 = 2.07;

pub fn quality(data: &Path) {
    let (_cluster, mut db) = start_server();
    db.run("SET client_min_messages = warning; SET synchronous_commit = off");
    println!("| Through SQL | Measured | Target |\n|---|---|---|");
    for figure in figures::measure(data, &mut |task, min_precision| sql::link(task, min_precision, &mut db).unwrap()) {
        println!("{figure}");
    }
}

pub fn speed(lake: &Lake) {
    let (cluster, mut db) = start_server();
    let Sides { left, right } = load_sides(&mut db, lake);
    let sql = "SELECT count(*) FROM koios.link('a', 'value', 'b', 'value')";
    let (rows, ours, memory) = with_memory(&mut cluster.connect(), |db| db.run(sql));
    let embedder = Embedder::new();
    let (_, theirs) = once(|| Flat::new(&embedder, fold(&right)).edges(&fold(&left), 0.8));
    at_least(
        &format!("100,000 × 100,000 ({rows} rows; {ours:.1} s, against {theirs:.1} s), times faster"),
        theirs / ours,
        LEAST_SPEED,
    );
    at_most("Its memory in MB", memory, 1000.0);

    db.run("SET koios.max_parallel_workers = 1");
    let (rows_with_worker, seconds) = once(|| db.run(sql));
    assert_eq!(rows_with_worker, rows);
    println!("With a worker: {seconds:.1} s");
}
