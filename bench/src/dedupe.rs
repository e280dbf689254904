//! What `koios.dedupe` is held to, through SQL and with default arguments.

use std::path::Path;

use koios_tests::Db;
use koios_tests::duplicates::{self, Labelled};

use crate::measure::{at_least, at_most, once, with_memory};
use crate::server::start_server;

/// That of `koios.max_memory`, in MB.
const DEFAULT_MEMORY: f64 = 1024.0;

pub fn quality(data: &Path) {
    let (_cluster, mut db) = start_server();
    db.run("SET client_min_messages = warning; SET synchronous_commit = off");
    println!("| Through SQL | Measured | Target |\n|---|---|---|");
    for figure in duplicates::measure(data, &mut |table| table.dedupe(&mut db)) {
        println!("{figure}");
    }
}

pub fn speed(data: &Path) {
    let (cluster, mut db) = start_server();
    let tables = Labelled::read_all(data);
    let historical = tables.iter().find(|table| table.name == "historical_50k").unwrap();
    let columns = historical.load(&mut db);
    let (_, seconds) = once(|| db.run(&format!("SELECT count(*) FROM koios.dedupe('lookup', '{columns}')")));
    println!("historical_50k: {seconds:.1} s");

    db.run(include_str!("people.sql"));
    let [small, large] = [100_000, 1_000_000].map(|rows| of_people(&mut cluster.connect(), rows));
    at_most("A million people, in times of 100,000", large / small, 12.0);
}

/// Returns the seconds.
fn of_people(db: &mut Db, rows: usize) -> f64 {
    db.run(&format!(
        "DROP TABLE IF EXISTS people, found; CREATE TABLE people AS SELECT * FROM generate_people({rows})"
    ));
    let sql = "CREATE TABLE found AS SELECT id::int, cluster_id
               FROM koios.dedupe('people', 'first_name, surname, born, street, town', key => 'id')";
    // More than the default, so that a call that needs more is measured and shows as a miss.
    db.run("SET koios.max_memory = '8GB'");
    let (_, seconds, memory) = with_memory(db, |db| db.run(sql));
    at_most(&format!("{rows} people, memory in MB"), memory, DEFAULT_MEMORY);
    let mut pairs = |group: &str| {
        let sizes = format!("SELECT count(*) AS size FROM people JOIN found USING (id) GROUP BY {group}");
        db.number(&format!("SELECT sum(size * (size - 1) / 2) FROM ({sizes}) s"))
    };
    let f1 = 2.0 * pairs("person, cluster_id") / (pairs("person") + pairs("cluster_id"));
    at_least(&format!("{rows} people ({seconds:.1} s), F1"), f1, 0.97);
    seconds
}
