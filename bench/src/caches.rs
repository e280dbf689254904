//! Lookups as a trigger makes them, a statement each, in more sets than a connection can keep.

use koios_tests::{Cluster, Db, process};

use crate::measure::{at_least, at_most, once};
use crate::server::start_server;

const SETUP: &str = "
    SET koios.text_rules = 2;
    CREATE FUNCTION word(n int) RETURNS text IMMUTABLE
        RETURN overlay(translate(left(md5(n::text), 19), '0123456789', 'ghiklmnopr') PLACING ' ' FROM 9 FOR 0)";

const COLUMNS: usize = 10;
const VALUES: usize = 30_000;
const ROUNDS: usize = 500;

pub fn run() {
    let (cluster, mut db) = start_server();
    db.run(SETUP);
    indexed_columns(&cluster, &mut db);
    without_an_index(&mut db);
    refreshes(&cluster, &mut db);
}

/// Makes a table of the values that follow `word(offset)`, and adds it to a collection.
fn add_table(db: &mut Db, collection: &str, table: &str, offset: usize, values: usize) {
    db.run(&format!(
        "CREATE TABLE {table} AS SELECT word({offset} + n) AS v FROM generate_series(1, {values}) n;
         SELECT koios.add_table('{collection}', '{table}')"
    ));
}

fn look_up(db: &mut Db, collection: &str, table: &str) {
    db.check(&format!("SELECT right_value = word(1) FROM koios.lookup('{collection}', '{table}', 'v', word(1))"), "t");
}

/// The time of one lookup, once a new connection has settled on what it keeps.
fn time_in_turns(cluster: &Cluster, columns: usize, max_memory: &str) -> f64 {
    let mut db = cluster.connect();
    db.run(&format!("SET koios.max_memory = '{max_memory}'"));
    let rounds = format!(
        "DO $$ BEGIN FOR n IN 1..{ROUNDS} LOOP FOR t IN 1..{columns} LOOP
             ASSERT EXISTS (SELECT FROM koios.lookup('turns', ('t' || t)::regclass, 'v', word(t * {VALUES} + n) || 's'));
         END LOOP; END LOOP; END $$"
    );
    db.run(&rounds);
    once(|| db.run(&rounds)).1 / (ROUNDS * columns) as f64
}

fn indexed_columns(cluster: &Cluster, db: &mut Db) {
    db.run("SELECT koios.create_collection('turns', 'standard')");
    for table in 1..=COLUMNS {
        add_table(db, "turns", &format!("t{table}"), table * VALUES, VALUES);
    }
    db.run("SELECT koios.build_index('turns', NULL)");
    let of_three = time_in_turns(cluster, 3, "1GB");
    println!("A lookup in one of three columns of {VALUES} values: {:.2} ms", of_three * 1e3);
    at_most("  in one of five, times as long", time_in_turns(cluster, 5, "1GB") / of_three, 1.5);
    let crowded = time_in_turns(cluster, COLUMNS, "256MB") / of_three;
    println!("  in one of {COLUMNS}, with a quarter of the room, times as long: {crowded:.2}");
}

fn without_an_index(db: &mut Db) {
    db.run("SELECT koios.create_collection('unindexed', 'standard')");
    add_table(db, "unindexed", "large", 0, 150_000);
    let [first, second] = [(); 2].map(|()| once(|| look_up(db, "unindexed", "large")).1);
    let what = format!("Without an index, a second lookup against the first ({first:.2} s), times faster");
    at_least(&what, first / second, 50.0);
}

fn refreshes(cluster: &Cluster, db: &mut Db) {
    db.run("SELECT koios.create_collection('changing', 'standard')");
    add_table(db, "changing", "changing", 0, 15_000);
    db.run("SELECT koios.build_index('changing', NULL)");
    let mut reader = cluster.connect();
    let mut megabytes = Vec::new();
    for refresh in 1..=30 {
        db.run(&format!("INSERT INTO changing VALUES (word(-{refresh})); SELECT koios.refresh('changing')"));
        look_up(&mut reader, "changing", "changing");
        megabytes.push(process::megabytes(reader.pid(), "RssAnon"));
    }
    let what = format!("Private memory after 30 refreshes against that after two ({:.0} MB), times", megabytes[1]);
    at_most(&what, megabytes[29] / megabytes[1], 1.5);
}
