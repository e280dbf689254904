//! Discovery on ordinary but awkward data, at default settings: codes that all look alike, and thousands of tables with
//! serial ids.

use koios_tests::{Cluster, Db};

use crate::measure::{at_most, median, once};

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
    let times = [100, 1000, 10_000].map(|tables| {
        let (cluster, mut db) = server();
        db.run(SERIAL_TABLES);
        db.run(&format!("CALL make_serial_tables({tables})"));
        let indexing = once(|| db.run("SELECT koios.index_schema()")).1;
        db.run("VACUUM ANALYZE");
        // A key is right if its column is named after its parent.
        let count_keys = "
            SELECT count(*) FILTER (WHERE right_table = 'public.' || replace(left_columns[1], '_id', 's')), count(*)
            FROM koios.suggest_joins('public')";
        let (counts, seconds) = median(|| cluster.connect().run(count_keys));
        // The first table's other parent does not exist.
        let keys = 2 * (tables - 1) - 1;
        assert_eq!(counts, format!("{keys}|{keys}"));
        println!("{tables} tables: index_schema {indexing:.1} s, suggest_joins {seconds:.2} s for their {keys} keys");
        seconds
    });
    at_most("suggest_joins on 1,000 tables, times as long as on 100", times[1] / times[0], 15.0);
    at_most("suggest_joins on 10,000 tables, times as long as on 1,000", times[2] / times[1], 15.0);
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
