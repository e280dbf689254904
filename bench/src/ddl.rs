//! Other people's DDL, in a database with many linked columns and in its twin without koios.

use koios_tests::Db;

use crate::measure::{at_most, once};
use crate::server::start_server;

const ROUNDS: usize = 201;

/// 4,000 tables of five text columns, and an analyzed table of 500 partitions.
const TABLES: &str = "
    DO $$ BEGIN
        CREATE SCHEMA linked;
        FOR n IN 1..4000 LOOP
            EXECUTE format('CREATE TABLE linked.t%s (a varchar(9), b varchar(9), c varchar(9), d varchar(9), e varchar(9))', n);
            IF n % 200 = 0 THEN COMMIT; END IF;
        END LOOP;
        CREATE TABLE parted (k int) PARTITION BY LIST (k);
        FOR n IN 1..500 LOOP
            EXECUTE format('CREATE TABLE part%s PARTITION OF parted FOR VALUES IN (%s)', n, n);
        END LOOP;
        CREATE TABLE unrelated (a int);
        CREATE SCHEMA other;
        CREATE FUNCTION score(text, text) RETURNS real RETURN 0;
        CREATE FUNCTION helper(text) RETURNS text RETURN $1;
    END $$";

/// Each leaves the database as it found it.
const UNRELATED: [(&str, &[&str]); 8] = [
    ("ALTER TABLE SET DEFAULT", &["ALTER TABLE unrelated ALTER a SET DEFAULT 1"]),
    ("ALTER TABLE RENAME", &["ALTER TABLE unrelated RENAME TO renamed", "ALTER TABLE renamed RENAME TO unrelated"]),
    ("CREATE and DROP TABLE", &["CREATE TABLE passing (a int)", "DROP TABLE passing"]),
    ("ALTER FUNCTION COST", &["ALTER FUNCTION helper COST 5"]),
    ("ALTER FUNCTION RENAME", &["ALTER FUNCTION helper RENAME TO renamed", "ALTER FUNCTION renamed RENAME TO helper"]),
    ("CREATE and DROP FUNCTION", &["CREATE FUNCTION passing(text) RETURNS int RETURN 1", "DROP FUNCTION passing"]),
    ("CREATE and DROP SCHEMA", &["CREATE SCHEMA passing", "DROP SCHEMA passing"]),
    ("ALTER SCHEMA RENAME", &["ALTER SCHEMA other RENAME TO renamed", "ALTER SCHEMA renamed RENAME TO other"]),
];

/// This one gives all 20,000 sets new names.
const RENAME_LINKED_SCHEMA: [&str; 2] =
    ["ALTER SCHEMA linked RENAME TO renamed", "ALTER SCHEMA renamed RENAME TO linked"];

fn seconds(db: &mut Db, statements: &[&str]) -> f64 {
    once(|| {
        for statement in statements {
            db.run(statement);
        }
    })
    .1
}

fn median_of(mut times: Vec<f64>) -> f64 {
    times.sort_by(f64::total_cmp);
    times[times.len() / 2]
}

pub fn run() {
    let (cluster, mut db) = start_server();
    db.run("CREATE DATABASE without TEMPLATE template0");
    db.run(TABLES);
    cluster.connect_to("without", "postgres").run(TABLES);
    db.run(
        "SELECT koios.create_function_model('f', 'score(text, text)'), koios.create_collection('c', 'trigram');
         SELECT koios.add_schema('c', 'linked'), koios.build_index('c')",
    );
    db.check("SELECT count(*) FROM koios.sets", "20000");

    let mut with_koios = cluster.connect();
    let mut without_koios = cluster.connect_to("without", "postgres");
    for db in [&mut with_koios, &mut without_koios] {
        db.run("ANALYZE");
        // Waiting for the disk would hide what the triggers cost.
        db.run("SET synchronous_commit = off");
    }
    println!("| Statement | Without koios | With | Ratio |\n|---|---|---|---|");
    let mut worst: f64 = 0.0;
    for (name, statements) in UNRELATED {
        worst = worst.max(compare(name, statements, &mut with_koios, &mut without_koios));
    }
    compare("Renaming the linked schema", &RENAME_LINKED_SCHEMA, &mut with_koios, &mut without_koios);
    at_most("\nThe slowest unrelated statement, times as long as without koios", worst, 3.0);
}

/// Prints a row of the table, and returns its ratio.
fn compare(name: &str, statements: &[&str], with_koios: &mut Db, without_koios: &mut Db) -> f64 {
    let mut times_with = Vec::new();
    let mut times_without = Vec::new();
    for _ in 0..ROUNDS {
        times_with.push(seconds(with_koios, statements));
        times_without.push(seconds(without_koios, statements));
    }
    let with = 1000.0 * median_of(times_with);
    let without = 1000.0 * median_of(times_without);
    println!("| {name} | {without:.2} ms | {with:.2} ms | {:.2} |", with / without);
    with / without
}
