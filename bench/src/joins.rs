//! Large joins, their memory, and `related_sets` on the lake.

use std::collections::HashMap;

use koios_tests::lake::{Lake, add_sets};
use koios_tests::{Cluster, Db};

use crate::baseline::{Embedder, Flat, fold, vocabulary};
use crate::measure::{at_least, once, with_memory};
use crate::start_server;

const SIDE: usize = 100_000;
const SAMPLE: usize = 1000;

/// Makes the tables `a` and `b`, of different values of the lake.
pub fn load_sides(db: &mut Db, lake: &Lake) -> [Vec<String>; 2] {
    let mut values: Vec<String> = vocabulary(&lake.sets).iter().map(String::from).collect();
    fastrand::Rng::with_seed(1).shuffle(&mut values);
    [("a", 0), ("b", SIDE)].map(|(table, start)| {
        let side = values[start..start + SIDE].to_vec();
        db.client.execute(&format!("CREATE TABLE {table} AS SELECT unnest($1::text[]) AS value"), &[&side]).unwrap();
        side
    })
}

fn join_sql(model: &str, alpha: f64) -> String {
    format!("SELECT count(*) FROM koios.match_columns('{model}', 'a', 'value', 'b', 'value', {alpha}, 'many_to_one')")
}

fn vectors(db: &mut Db, [left, right]: &[Vec<String>; 2]) {
    let embedder = Embedder::new();
    let (matched, theirs) = once(|| {
        let mut best = HashMap::new();
        for edge in Flat::new(&embedder, fold(right)).edges(&fold(left), 0.8) {
            best.entry(edge.left).and_modify(|weight| *weight = edge.weight.max(*weight)).or_insert(edge.weight);
        }
        best.len() as f64
    });
    let (rows, ours) = once(|| db.number(&join_sql("english", 0.8)));
    // The baseline's sums are in another order, so a pair at alpha may fall on the other side.
    assert!((rows - matched).abs() <= 2.0, "{rows} rows against {matched}");
    at_least(
        &format!("100,000 × 100,000 at 0.8 ({ours:.1} s, against {theirs:.1} s), times faster"),
        theirs / ours,
        2.5,
    );
    db.run("SET koios.max_parallel_workers = 1");
    println!("  with a worker: {:.1} s", once(|| db.number(&join_sql("english", 0.8))).1);
    db.run("RESET koios.max_parallel_workers");
}

fn trigrams(db: &mut Db) {
    if !db.create_extension("pg_trgm") {
        return;
    }
    db.run("CREATE INDEX ON b USING gin (value gin_trgm_ops); ANALYZE; SET pg_trgm.similarity_threshold = 0.8");
    let lateral = format!(
        "SELECT count(*) FROM (SELECT value FROM a LIMIT {SAMPLE}) a,
         LATERAL (SELECT FROM b WHERE b.value % a.value ORDER BY similarity(b.value, a.value) DESC LIMIT 1) best"
    );
    let theirs = once(|| db.run(&lateral)).1 * (SIDE / SAMPLE) as f64;
    let ours = once(|| db.run(&join_sql("trigram", 0.8))).1;
    at_least(
        &format!(
            "The same with trigrams ({ours:.1} s, against {theirs:.0} s estimated from {SAMPLE} values), times faster"
        ),
        theirs / ours,
        10.0,
    );
}

fn memory(cluster: &Cluster) {
    let (rows, seconds, memory) = with_memory(&mut cluster.connect(), |db| db.run(&join_sql("english", 0.1)));
    println!("100,000 × 100,000 at 0.1, many_to_one: {rows} rows, {seconds:.1} s, {memory:.0} MB");
    let side = |prefix: &str| {
        format!("ARRAY(SELECT 'a long phrase that they all share {prefix}' || n FROM generate_series(1, 5000) n)")
    };
    let dense = format!("SELECT count(*) FROM koios.match_values('trigram', {}, {}, 0.5)", side("x"), side("y"));
    let (outcome, seconds, memory) = with_memory(&mut cluster.connect(), |db| db.try_run(&dense));
    let outcome =
        outcome.map_or_else(|error| error.as_db_error().unwrap().message().to_owned(), |rows| format!("{rows} rows"));
    println!("5,000 × 5,000, all similar, one_to_one: {outcome}, {seconds:.1} s, {memory:.0} MB");
}

fn related(db: &mut Db, lake: &Lake) {
    db.run("SELECT koios.create_collection('lake', 'english'); SET koios.max_parallel_workers = 1");
    add_sets(db, "lake", &lake.sets);
    let relate = |db: &mut Db, state: &str| {
        let (rows, seconds, memory) = with_memory(db, |db| db.run("SELECT count(*) FROM koios.related_sets('lake')"));
        println!("related_sets on the lake, two cores, {state}: {rows} rows, {seconds:.1} s, {memory:.0} MB");
        rows
    };
    let rows = relate(db, "no index");
    db.run("SELECT koios.build_index('lake')");
    assert_eq!(relate(db, "indexed"), rows);
}

pub fn run(lake: &Lake) {
    let (cluster, mut db) = start_server();
    let sides = load_sides(&mut db, lake);
    vectors(&mut db, &sides);
    trigrams(&mut db);
    memory(&cluster);
    related(&mut cluster.connect(), lake);
}
