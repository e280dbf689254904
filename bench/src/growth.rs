//! What a large column of text costs in the index, and what a few new rows of it cost.
//!
//! `KOIOS_GROWTH_SCALE=0.1` takes a tenth of the rows, and of the new ones.

use koios_tests::{Cluster, Db};

use crate::measure::{at_most, once};
use crate::server::scale_from;

const ROWS: f64 = 1_000_000.0;
const NEW_ROWS: f64 = 100.0;

/// Two made-up words, so that no value is a key.
const NAME: &str = "
    CREATE FUNCTION name_of(n int) RETURNS text IMMUTABLE
    RETURN overlay(translate(left(md5(n::text), 20), '0123456789', 'ghijklmnop') PLACING ' ' FROM 8 FOR 1)";

/// Indexes the schema, and returns the bytes of WAL.
fn index(db: &mut Db, what: &str) -> f64 {
    // After a checkpoint, the least change to a page logs all of it.
    db.run("CHECKPOINT");
    let start = db.run("SELECT pg_current_wal_insert_lsn()");
    let (_, seconds) = once(|| db.run("SELECT koios.index_schema('shop', 'c')"));
    let bytes = db.number(&format!("SELECT pg_current_wal_insert_lsn() - '{start}'"));
    println!("{what}: {seconds:.1} s and {:.1} MB of WAL", bytes / 1e6);
    bytes
}

/// Asserts how many of the values from `first` to `last` the column's set has.
fn assert_holds(db: &mut Db, first: f64, last: f64, count: f64) {
    let values = format!("ARRAY(SELECT name_of(n) FROM generate_series({first}, {last}) n)");
    assert_eq!(db.number(&format!("SELECT coalesce(sum(exact_overlap), 0) FROM koios.search('c', {values})")), count);
}

pub fn run() {
    let scale = scale_from("KOIOS_GROWTH_SCALE");
    let [rows, new_rows] = [ROWS, NEW_ROWS].map(|count| (count * scale).ceil());
    let cluster = Cluster::start(&["shared_buffers = 1GB", "max_wal_size = 8GB", "autovacuum = off"]);
    let mut db = cluster.connect();
    db.run(&format!(
        "CREATE EXTENSION koios;
         {NAME};
         CREATE SCHEMA shop;
         CREATE TABLE shop.customers AS SELECT name_of(n) AS name FROM generate_series(1, {rows}) n"
    ));
    let first = index(&mut db, &format!("index_schema on {rows} rows"));
    at_most("The index, bytes a value", db.number("SELECT index_bytes FROM koios.collections") / rows, 400.0);

    db.run(&format!("INSERT INTO shop.customers SELECT name_of(-n) FROM generate_series(1, {new_rows}) n"));
    let inserted = index(&mut db, &format!("After {new_rows} new rows"));
    at_most("  as a share of the first WAL", inserted / first, 0.05);
    assert_holds(&mut db, -new_rows, new_rows, 2.0 * new_rows);

    db.run(&format!(
        "DELETE FROM shop.customers WHERE name IN (SELECT name_of(n) FROM generate_series(1, {new_rows}) n)"
    ));
    let deleted = index(&mut db, &format!("After {new_rows} deleted rows"));
    at_most("  as a share of the first WAL", deleted / first, 0.05);
    assert_holds(&mut db, -new_rows, new_rows, new_rows);
    db.run("SELECT koios.verify_index('c')");
}
