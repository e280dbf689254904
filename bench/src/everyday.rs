//! The calls that people type most, beside pg_trgm's: a lookup, `similarity` for each row, and a first call.

use koios_tests::lake::Lake;
use koios_tests::{Cluster, Db};

use crate::joins::load_sides;
use crate::measure::{at_least, at_most, median_of, once};
use crate::server::{settle, start_server};

/// How many values are looked up.
const LOOKUPS: usize = 1000;

/// The two sides take turns, so that both meet the same noise.
const ROUNDS: usize = 5;
const CONNECTIONS: usize = 101;

const MODELS: [&str; 2] = ["trigram", "standard"];

/// A model and a threshold for both sides, and how many times faster than pg_trgm that lookup is to be.
const LOOKUP_TARGETS: [(&str, f64, f64); 3] = [("trigram", 0.5, 10.0), ("trigram", 0.8, 10.0), ("standard", 0.8, 2.0)];

/// Each model, and how many times as long as pg_trgm's its `similarity` may take.
const SIMILARITY_TARGETS: [(&str, f64); 2] = [("trigram", 1.0), ("standard", 3.0)];

/// The median seconds of pg_trgm's way and of ours.
struct Times {
    theirs: f64,
    ours: f64,
}

impl Times {
    /// `run` does one round of what it is given.
    fn of(rounds: usize, theirs: &str, ours: &str, mut run: impl FnMut(&str)) -> Self {
        let mut time = |sql| once(|| run(sql)).1;
        let (theirs, ours) = (0..rounds).map(|_| (time(theirs), time(ours))).unzip();
        Self { theirs: median_of(theirs), ours: median_of(ours) }
    }

    fn describe(&self, what: &str, calls: usize) -> String {
        let [ours, theirs] = [self.ours, self.theirs].map(|seconds| 1e6 * seconds / calls as f64);
        format!("{what} ({ours:.1} µs, against {theirs:.1} µs)")
    }
}

fn lookup_by_gin(value: &str) -> String {
    format!("SELECT b.value FROM b WHERE b.value % {value} ORDER BY similarity(b.value, {value}) DESC LIMIT 1")
}

fn lookup_by_koios(collection: &str, value: &str, alpha: f64) -> String {
    format!("SELECT right_value FROM koios.lookup('{collection}', 'b', 'value', {value}, {alpha})")
}

/// Half of the probes are stored values with a letter missing, and half are other values of the lake.
fn make_probes(db: &mut Db) -> Vec<String> {
    let half = LOOKUPS / 2;
    db.run(&format!(
        "CREATE TABLE probes AS
         (SELECT overlay(value PLACING '' FROM length(value) / 2 FOR 1) AS value FROM b WHERE length(value) > 3 LIMIT {half})
         UNION ALL (SELECT value FROM a LIMIT {half})"
    ));
    db.client.query("SELECT value FROM probes", &[]).unwrap().iter().map(|row| row.get(0)).collect()
}

fn assert_lookups_equal_a_join(db: &mut Db, model: &str, alpha: f64) {
    let order = "ORDER BY left_value";
    let looked_up = db.run(&format!(
        "SELECT m.* FROM (SELECT DISTINCT value FROM probes) p, koios.lookup('{model}', 'b', 'value', value, {alpha}) m {order}"
    ));
    let join = format!("koios.match_columns('{model}', 'probes', 'value', 'b', 'value', {alpha}, 'many_to_one')");
    assert!(!looked_up.is_empty());
    assert_eq!(looked_up, db.run(&format!("SELECT * FROM {join} {order}")));
}

fn lookups(db: &mut Db, probes: &[String], model: &str, alpha: f64, target: f64) {
    assert_lookups_equal_a_join(db, model, alpha);
    db.run(&format!("SET pg_trgm.similarity_threshold = {alpha}"));
    let lateral = |lookup: String| format!("SELECT count(*) FROM probes p, LATERAL ({lookup}) best");
    let theirs = lateral(lookup_by_gin("p.value"));
    let times = Times::of(ROUNDS, &theirs, &lateral(lookup_by_koios(model, "p.value", alpha)), |sql| drop(db.run(sql)));
    let what = times.describe(&format!("Lookup under {model} at {alpha}, for each row of a LATERAL"), LOOKUPS);
    at_least(&format!("{what}, times faster"), times.theirs / times.ours, target);

    let times = Times::of(ROUNDS, &lookup_by_gin("$1"), &lookup_by_koios(model, "$1", alpha), |sql| {
        let statement = db.client.prepare(sql).unwrap();
        for probe in probes {
            db.client.query(&statement, &[probe]).unwrap();
        }
    });
    let what = times.describe("  as one prepared statement for each value", LOOKUPS);
    at_least(&format!("{what}, times faster"), times.theirs / times.ours, target);
}

/// Both sides pay this for each statement, which limits their ratio.
fn round_trips(db: &mut Db, probes: &[String]) {
    let statement = db.client.prepare("SELECT $1::text").unwrap();
    let mut round = || probes.iter().for_each(|probe| drop(db.client.query(&statement, &[probe]).unwrap()));
    let seconds = median_of((0..ROUNDS).map(|_| once(&mut round).1).collect());
    println!("A prepared statement that does nothing: {:.1} µs", 1e6 * seconds / LOOKUPS as f64);
}

fn similarities(db: &mut Db, model: &str, target: f64) {
    let rows = db.number("SELECT count(*) FROM pairs") as usize;
    for (other, operand) in [("another column", "b"), ("a constant", "'University of Michigan'")] {
        let theirs = format!("SELECT sum(similarity(a, {operand})) FROM pairs");
        let ours = format!("SELECT sum(koios.similarity('{model}', a, {operand})) FROM pairs");
        let times = Times::of(ROUNDS, &theirs, &ours, |sql| drop(db.run(sql)));
        let what = times.describe(&format!("similarity() under {model}, of each row with {other}"), rows);
        at_most(&format!("{what}, times as long"), times.ours / times.theirs, target);
    }
}

fn first_calls(cluster: &Cluster) {
    let value = "'Univercity of Michigan'";
    let calls = [
        (
            "similarity()",
            format!("SELECT similarity({value}, 'Michigan University')"),
            format!("SELECT koios.similarity('standard', {value}, 'Michigan University')"),
        ),
        ("lookup", lookup_by_gin(value), lookup_by_koios("standard", value, 0.8)),
    ];
    for (call, theirs, ours) in calls {
        let times = Times::of(CONNECTIONS, &theirs, &ours, |sql| drop(cluster.connect().run(sql)));
        let what = times.describe(&format!("Connecting, and one {call} under standard"), 1);
        at_most(&format!("{what}, times as long"), times.ours / times.theirs, 3.0);
    }
}

pub fn run(lake: &Lake) {
    let (cluster, mut db) = start_server();
    if !db.create_extension("pg_trgm") {
        return;
    }
    load_sides(&mut db, lake);
    let probes = make_probes(&mut db);
    db.run(
        "CREATE TABLE pairs AS
         SELECT a.value AS a, b.value AS b
         FROM (SELECT value, row_number() OVER () AS n FROM a) a JOIN (SELECT value, row_number() OVER () AS n FROM b) b USING (n);
         CREATE INDEX ON b USING gin (value gin_trgm_ops);
         ALTER DATABASE postgres SET pg_trgm.similarity_threshold = 0.8;
         ALTER DATABASE postgres SET random_page_cost = 1;
         ALTER DATABASE postgres SET koios.text_rules = 2",
    );
    let mut db = cluster.connect();
    for model in MODELS {
        db.run(&format!(
            "SELECT koios.create_collection('{model}', '{model}'), koios.add_column('{model}', 'b', 'value');
             SELECT koios.build_index('{model}')"
        ));
    }
    settle(&mut db);
    assert!(db.run(&format!("EXPLAIN {}", lookup_by_gin("'Michigan'"))).contains("Bitmap Index Scan"));

    round_trips(&mut db, &probes);
    for (model, alpha, target) in LOOKUP_TARGETS {
        lookups(&mut db, &probes, model, alpha, target);
    }
    for (model, target) in SIMILARITY_TARGETS {
        similarities(&mut db, model, target);
    }
    first_calls(&cluster);
}
