//! `index_schema` on TPC-H beside many small tables, and how its time grows, all at default settings.
//!
//! `KOIOS_TPCH_SCALE=0.1` makes the tables a tenth as large.

use std::collections::BTreeSet;
use std::fmt::Display;
use std::io::{BufWriter, Write};

use koios_tests::{Cluster, Db, identifier};
use tpchgen::generators::{
    CustomerGenerator, LineItemGenerator, NationGenerator, OrderGenerator, PartGenerator, PartSuppGenerator,
    RegionGenerator, SupplierGenerator,
};

use crate::measure::{at_least, at_most, once, with_memory};
use crate::server::scale_from;

/// The eight tables, and 2,000 small ones.
const TABLES: &str = include_str!("tpch.sql");

const PRIMARY_KEYS: [(&str, &str); 8] = [
    ("region", "r_regionkey"),
    ("nation", "n_nationkey"),
    ("part", "p_partkey"),
    ("supplier", "s_suppkey"),
    ("partsupp", "ps_partkey, ps_suppkey"),
    ("customer", "c_custkey"),
    ("orders", "o_orderkey"),
    ("lineitem", "l_orderkey, l_linenumber"),
];

/// They are not declared. A column's name tells its table.
const FOREIGN_KEYS: [&str; 10] = [
    "n_regionkey > r_regionkey",
    "s_nationkey > n_nationkey",
    "c_nationkey > n_nationkey",
    "ps_partkey > p_partkey",
    "ps_suppkey > s_suppkey",
    "o_custkey > c_custkey",
    "l_orderkey > o_orderkey",
    "l_partkey > p_partkey",
    "l_suppkey > s_suppkey",
    "l_partkey > ps_partkey, l_suppkey > ps_suppkey",
];

/// A kind of table whose size is multiplied by ten.
struct Growth {
    what: &'static str,
    /// The smaller size, at scale 1.
    size: f64,
    query: fn(usize) -> String,
}

const GROWTHS: [Growth; 3] = [
    Growth {
        what: "rows",
        size: 500_000.0,
        query: |rows| {
            format!(
                "SELECT n AS id, md5(n::text)::uuid AS token, 'kind ' || n % 50 AS kind FROM generate_series(1, {rows}) n"
            )
        },
    },
    Growth {
        what: "columns",
        size: 150.0,
        query: |columns| {
            let columns: Vec<String> = (0..columns).map(|place| format!("(n + {place}) % 1000 AS c{place}")).collect();
            format!("SELECT {} FROM generate_series(1, 5000) n", columns.join(", "))
        },
    },
    Growth {
        what: "e-mail addresses",
        size: 50_000.0,
        query: |rows| {
            format!(
                "SELECT translate(left(md5(n::text), 12), '0123456789', 'ilmnoprstu') || '@example.org' AS email
                 FROM generate_series(1, {rows}) n"
            )
        },
    },
];

pub fn run() {
    let scale = scale_from("KOIOS_TPCH_SCALE");
    let cluster = Cluster::start(&[]);
    let mut db = cluster.connect();
    db.run("CREATE EXTENSION koios");
    load(&mut db, scale);

    let (counts, seconds, megabytes) =
        with_memory(&mut cluster.connect(), |db| db.run("SELECT * FROM koios.index_schema()"));
    let build_seconds = db.number("SELECT extract(epoch FROM build_time) FROM koios.collections");
    db.check("SELECT count(*) FROM koios.skipped WHERE source_column LIKE '%comment' AND reason = 'prose'", "8");
    let baseline = count_distinct(&mut db);
    println!("At scale {scale} (collection, tables, columns, skipped): {counts}");
    println!("index_schema: {seconds:.1} s, of which {build_seconds:.1} s to build; count(DISTINCT): {baseline:.1} s");
    at_most("index_schema, times as long as count(DISTINCT) of its columns", seconds / baseline, 5.0);
    at_most("Its peak memory, in MB", megabytes, 2000.0);

    for growth in GROWTHS {
        measure_growth(&mut db, &growth, scale.min(1.0));
    }
    find_foreign_keys(&mut db, seconds);
}

fn load(db: &mut Db, scale: f64) {
    db.run(TABLES);
    db.run("CALL make_small_tables()");
    copy(db, "region", RegionGenerator::new(scale, 1, 1).iter());
    copy(db, "nation", NationGenerator::new(scale, 1, 1).iter());
    copy(db, "part", PartGenerator::new(scale, 1, 1).iter());
    copy(db, "supplier", SupplierGenerator::new(scale, 1, 1).iter());
    copy(db, "partsupp", PartSuppGenerator::new(scale, 1, 1).iter());
    copy(db, "customer", CustomerGenerator::new(scale, 1, 1).iter());
    copy(db, "orders", OrderGenerator::new(scale, 1, 1).iter());
    copy(db, "lineitem", LineItemGenerator::new(scale, 1, 1).iter());
    for (table, key) in PRIMARY_KEYS {
        db.run(&format!("ALTER TABLE {table} ADD PRIMARY KEY ({key})"));
    }
    db.run("VACUUM ANALYZE");
}

/// Each row prints as its fields, with a `|` after each.
fn copy(db: &mut Db, table: &str, rows: impl Iterator<Item = impl Display>) {
    let mut copy = db.client.copy_in(&format!("COPY {table} FROM STDIN (DELIMITER '|')")).unwrap();
    let mut out = BufWriter::with_capacity(1 << 16, &mut copy);
    for row in rows {
        writeln!(out, "{}", row.to_string().strip_suffix('|').unwrap()).unwrap();
    }
    out.flush().unwrap();
    drop(out);
    copy.finish().unwrap();
}

/// The time to count the values of each column that has a set. No set may have more.
fn count_distinct(db: &mut Db) -> f64 {
    let mut total = 0.0;
    for set in db.client.query("SELECT source_table, source_column, size FROM koios.sets", &[]).unwrap() {
        let sql = format!("SELECT count(DISTINCT {}) FROM {}", identifier(set.get(1)), set.get::<_, &str>(0));
        let (count, seconds) = once(|| db.number(&sql));
        assert!((1..=count as i32).contains(&set.get(2)), "{sql}");
        total += seconds;
    }
    total
}

fn find_foreign_keys(db: &mut Db, indexing_seconds: f64) {
    let (suggested, seconds) = once(|| {
        db.run(
            "SELECT (SELECT string_agg(l || ' > ' || r, ', ' ORDER BY l) FROM unnest(left_columns, right_columns) pair (l, r))
             FROM koios.suggest_joins('public') WHERE kind = 'key'",
        )
    });
    let suggested: BTreeSet<&str> = suggested.lines().collect();
    let missed: Vec<&str> = FOREIGN_KEYS.into_iter().filter(|key| !suggested.contains(key)).collect();
    println!("suggest_joins: {seconds:.1} s, {} keys; missed: {missed:?}", suggested.len());
    at_most("suggest_joins, times as long as index_schema", seconds / indexing_seconds, 1.0);
    at_least("Foreign keys found", (FOREIGN_KEYS.len() - missed.len()) as f64, FOREIGN_KEYS.len() as f64);
}

fn measure_growth(db: &mut Db, growth: &Growth, scale: f64) {
    let size = (growth.size * scale).ceil() as usize;
    let [small, large] = [size, 10 * size].map(|size| {
        db.run(&format!("CREATE SCHEMA growing; CREATE TABLE growing.t AS {}", (growth.query)(size)));
        db.run("VACUUM growing.t");
        let (skipped, seconds) = once(|| db.run("SELECT skipped FROM koios.index_schema('growing')"));
        assert_eq!(skipped, "0");
        db.run("SELECT koios.drop_collection('growing'); DROP SCHEMA growing CASCADE");
        seconds
    });
    let what = format!("Ten times {size} {} ({small:.2} s and {large:.2} s), times as long", growth.what);
    at_most(&what, large / small, 12.0);
}
