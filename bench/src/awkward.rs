//! Discovery on ordinary but awkward data, at default settings: codes that all look alike, and thousands of tables with
//! serial ids.

use koios_tests::{Cluster, Db};

use crate::measure::{at_most, mean, median, once};
use crate::server::settle;

const SERIAL_TABLES: &str = include_str!("serial_tables.sql");

/// Sixteen letters, of which few differ, as the business keys of TPC-DS have.
const CODE: &str = "'AAAAAAAA' || translate(reverse(lpad(to_hex(n), 8, '0')), '0123456789abcdef', 'ABCDEFGHIJKLMNOP')";
const NAME: &str = "translate(left(md5(n::text), 7) || ' ' || right(md5(n::text), 8), '0123456789', 'ilmnoprstu')";

/// Each with the series of its numbers. They lie within each other.
const NESTED_TABLES: [(&str, &str); 3] = [("item", "2, 1800, 2"), ("address", "1, 5000"), ("customer", "1, 10000")];

pub fn look_alikes() {
    let (_cluster, mut db) = server();
    let [names, codes] = [("names", NAME), ("codes", CODE)].map(|(schema, value)| time_calls(&mut db, schema, value));
    for (call, (names, codes)) in
        ["index_schema", "suggest_joins", "joinable_columns"].iter().zip(names.iter().zip(codes))
    {
        at_most(
            &format!("{call} on codes, times as long as on names ({codes:.3} s and {names:.3} s)"),
            codes / names,
            10.0,
        );
    }

    // No bound settles a set that only overlaps the query.
    db.run(&format!("CREATE TABLE codes.store AS SELECT {CODE} AS store_id FROM generate_series(4001, 6000) n"));
    db.run("SELECT koios.index_schema('codes')");
    let seconds = once(|| db.run("SELECT * FROM koios.joinable_columns('codes', 'codes.address', 'address_id')")).1;
    println!("joinable_columns of 5,000 codes, beside 2,000 of which it has half: {seconds:.1} s");
}

pub fn many_tables() {
    let databases = [100, 1000, 10_000].map(SerialTables::load);
    for [small, large] in [[&databases[0], &databases[1]], [&databases[1], &databases[2]]] {
        // The small calls together take about as long as the large one, and surround it, since a machine's pace drifts.
        let mut small_times: Vec<f64> = (0..5).map(|_| small.time_suggestions()).collect();
        let large_time = large.time_suggestions();
        small_times.extend((0..5).map(|_| small.time_suggestions()));
        let small_time = mean(&small_times);
        let what = format!(
            "suggest_joins on ten times {} tables ({small_time:.2} s and {large_time:.2} s), times as long",
            small.count
        );
        at_most(&what, large_time / small_time, 15.0);
    }
}

struct SerialTables {
    cluster: Cluster,
    count: usize,
}

impl SerialTables {
    fn load(count: usize) -> Self {
        let (cluster, mut db) = server();
        db.run(SERIAL_TABLES);
        db.run(&format!("CALL make_serial_tables({count})"));
        db.run("SELECT koios.index_schema()");
        settle(&mut db);
        Self { cluster, count }
    }

    /// In a new connection. Every key must be found, and nothing else.
    fn time_suggestions(&self) -> f64 {
        let count_right_and_all = "
            SELECT count(*) FILTER (WHERE right_table = 'public.' || replace(left_columns[1], '_id', 's')), count(*)
            FROM koios.suggest_joins('public')";
        let mut db = self.cluster.connect();
        let (counts, seconds) = once(|| db.run(count_right_and_all));
        // Each table but `users` has two, and the first one's other parent does not exist.
        let keys = 2 * (self.count - 1) - 1;
        assert_eq!(counts, format!("{keys}|{keys}"));
        seconds
    }
}

fn server() -> (Cluster, Db) {
    let cluster = Cluster::start(&[]);
    let mut db = cluster.connect();
    db.run("CREATE EXTENSION koios");
    (cluster, db)
}

/// The times of `index_schema`, `suggest_joins` and `joinable_columns`.
fn time_calls(db: &mut Db, schema: &str, value: &str) -> [f64; 3] {
    db.run(&format!("CREATE SCHEMA {schema}"));
    for (table, numbers) in NESTED_TABLES {
        db.run(&format!(
            "CREATE TABLE {schema}.{table} AS SELECT {value} AS {table}_id FROM generate_series({numbers}) n"
        ));
    }
    let indexing = once(|| db.run(&format!("SELECT koios.index_schema('{schema}')"))).1;
    let (kinds, suggesting) = median(|| db.run(&format!("SELECT kind FROM koios.suggest_joins('{schema}')")));
    assert_eq!(kinds, "key\nequal\nequal");
    let search = format!("SELECT overlap FROM koios.joinable_columns('{schema}', '{schema}.customer', 'customer_id')");
    let (overlaps, searching) = median(|| db.run(&search));
    assert_eq!(overlaps, "5000\n900");
    [indexing, suggesting, searching]
}
