//! What `koios.dedupe` is held to, through SQL and with default arguments.

use std::path::Path;
use std::process::{Command, Stdio};

use koios_tests::Db;
use koios_tests::duplicates::{self, Labelled, Placed, Score};

use crate::measure::{DEFAULT_MEMORY, at_least, at_most, once, with_memory};
use crate::server::start_server;

pub fn quality(data: &Path) {
    let (_cluster, mut db) = start_server();
    db.run("SET client_min_messages = warning; SET synchronous_commit = off");
    println!("| Through SQL | Measured | Target |\n|---|---|---|");
    for figure in duplicates::measure(data, &mut |table| table.dedupe(&mut db)) {
        println!("{figure}");
    }
}

pub fn speed(data: &Path) {
    let (_cluster, mut db) = start_server();
    let tables = Labelled::read_all(data);
    let historical = tables.iter().find(|table| table.name == "historical_50k").unwrap();
    let columns = historical.load(&mut db);
    let (_, ours) = once(|| db.run(&format!("SELECT count(*) FROM koios.dedupe('lookup', '{columns}')")));
    let (placed, theirs) = by_splink(historical);
    println!("Splink's F1: {:.3}", Score::of(historical, &placed).f1());
    at_least(
        &format!("historical_50k ({ours:.1} s, against Splink's {theirs:.1} s), times faster"),
        theirs / ours,
        3.0,
    );
}

/// With the seconds that it took, apart from starting Python and reading the rows.
fn by_splink(historical: &Labelled) -> (Vec<Placed>, f64) {
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/splink/historical.py");
    let mut splink = Command::new("python3").arg(script).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let mut input = csv::Writer::from_writer(splink.stdin.take().unwrap());
    for (row, _) in &historical.rows {
        input.write_record(&row.values).unwrap();
    }
    drop(input);
    let output = splink.wait_with_output().unwrap();
    assert!(output.status.success(), "Splink failed");
    let text = String::from_utf8(output.stdout).unwrap();
    let (seconds, clusters) = text.split_once('\n').unwrap();
    let placed = clusters.lines().map(|cluster| Placed { cluster: cluster.parse().unwrap(), confidence: 1.0 });
    (placed.collect(), seconds.parse().unwrap())
}

pub fn scale() {
    let (cluster, mut db) = start_server();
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
