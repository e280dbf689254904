//! What `koios.link` is held to, through SQL and with default arguments apart from `min_precision`.

use std::path::Path;

use koios_tests::Db;
use koios_tests::lake::Lake;
use koios_tests::link::{figures, sql};

use crate::baseline::{Embedder, Flat, fold};
use crate::joins::{Sides, load_sides};
use crate::measure::{DEFAULT_MEMORY, at_least, at_most, once, with_memory};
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
    at_most("Its memory in MB", memory, DEFAULT_MEMORY);

    db.run("SET koios.max_parallel_workers = 1");
    let (rows_with_worker, seconds) = once(|| db.run(sql));
    assert_eq!(rows_with_worker, rows);
    println!("With a worker: {seconds:.1} s");
}

/// On generated names, at the default settings.
pub fn scale() {
    let (cluster, mut db) = start_server();
    db.run(include_str!("people.sql"));
    db.run(include_str!("names.sql"));
    let sizes = [[100_000, 100_000], [1_000_000, 1_000_000], [100, 1_000_000], [10_000, 10_000]];
    let [usual, large, _, ordinary] = sizes.map(|sizes| of_names(&mut cluster.connect(), sizes));
    at_most("A million a side, in times of 100,000", large / usual, 12.0);

    db.run(
        "CREATE TABLE codes_a AS SELECT 'Northgate Depot consignment 2026/' || (100000 + 2 * id) AS value FROM a;
         CREATE TABLE codes_b AS SELECT 'Northgate Depot Consignment no. 2026/' || (100000 + 3 * id) AS value FROM b",
    );
    let (_, alike) = once(|| db.run("SELECT count(*) FROM koios.link('codes_a', 'value', 'codes_b', 'value')"));
    at_most("10,000 near-identical values a side, in times of ordinary ones", alike / ordinary, 3.0);

    db.run(
        "CREATE TABLE people AS SELECT id, first_name || ' ' || surname AS name, street, town FROM generate_people(100000);
         CREATE TABLE people_a AS SELECT mistyped(name, true) AS name, street, town FROM people WHERE id % 5 IN (0, 1);
         CREATE TABLE people_b AS SELECT name, street, town FROM people WHERE id % 5 IN (3, 4)",
    );
    let [one, three] = ["name", "name, street, town"].map(|columns| {
        once(|| db.run(&format!("SELECT count(*) FROM koios.link('people_a', '{columns}', 'people_b', '{columns}')"))).1
    });
    at_most("Three columns, in times of one", three / one, 3.0);
}

/// Returns the seconds.
fn of_names(db: &mut Db, [lefts, rights]: [usize; 2]) -> f64 {
    db.run(&format!("CALL generate_sides({lefts}, {rights}); DROP TABLE IF EXISTS found"));
    let sql = "CREATE TABLE found AS SELECT left_value, right_value FROM koios.link('a', 'value', 'b', 'value')";
    let (_, seconds, memory) = with_memory(db, |db| db.run(sql));
    let right_rows = db.number(
        "SELECT count(DISTINCT left_value) FROM found, a JOIN b USING (id) WHERE a.value = left_value AND b.value = right_value",
    );
    let rows = db.number("SELECT count(*) FROM found");
    let name = format!("{lefts} × {rights} ({seconds:.1} s; {right_rows} of {rows} rows right), memory in MB");
    at_most(&name, memory, DEFAULT_MEMORY);
    seconds
}
