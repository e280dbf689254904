//! Large joins, their memory, and `related_sets` on the lake.

use std::collections::HashMap;

use koios_tests::lake::{Lake, add_sets};
use koios_tests::{Cluster, Db};

use crate::baseline::{Embedder, Flat, fold, vocabulary};
use crate::measure::{at_least, once, with_memory};
use crate::server::start_server;

/// How many values each side of the join has.
const SIDE: usize = 100_000;
/// How many left values pg_trgm is timed on.
const SAMPLE: usize = 1000;

/// The values of the tables `a` and `b`.
pub struct Sides {
    pub left: Vec<String>,
    pub right: Vec<String>,
}

/// Makes the tables `a` and `b`, of different values of the lake.
pub fn load_sides(db: &mut Db, lake: &Lake) -> Sides {
    let mut values: Vec<String> = vocabulary(&lake.sets).iter().map(String::from).collect();
    fastrand::Rng::with_seed(1).shuffle(&mut values);
    let sides = Sides { left: values[..SIDE].to_vec(), right: values[SIDE..2 * SIDE].to_vec() };
    for (table, side) in [("a", &sides.left), ("b", &sides.right)] {
        db.client.execute(&format!("CREATE TABLE {table} AS SELECT unnest($1::text[]) AS value"), &[side]).unwrap();
    }
    sides
}

fn join_sql(model: &str, alpha: f64) -> String {
    format!("SELECT count(*) FROM koios.match_columns('{model}', 'a', 'value', 'b', 'value', {alpha}, 'many_to_one')")
}

fn against_faiss(db: &mut Db, Sides { left, right }: &Sides) {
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
    let what = format!("100,000 × 100,000 at 0.8 ({ours:.1} s, against {theirs:.1} s), times faster");
    at_least(&what, theirs / ours, 10.0);

    db.run("SET koios.max_parallel_workers = 1");
    let (_, with_worker) = once(|| db.number(&join_sql("english", 0.8)));
    println!("  with a worker: {with_worker:.1} s");
    db.run("RESET koios.max_parallel_workers");
}

fn against_pg_trgm(db: &mut Db) {
    if !db.create_extension("pg_trgm") {
        return;
    }
    db.run(
        "CREATE INDEX ON b USING gin (value gin_trgm_ops);
         ANALYZE;
         SET pg_trgm.similarity_threshold = 0.8",
    );
    let lateral = format!(
        "SELECT count(*) FROM (SELECT value FROM a LIMIT {SAMPLE}) a,
         LATERAL (SELECT FROM b WHERE b.value % a.value ORDER BY similarity(b.value, a.value) DESC LIMIT 1) best"
    );
    let (_, sample_time) = once(|| db.run(&lateral));
    let theirs = sample_time * (SIDE / SAMPLE) as f64;
    let (_, ours) = once(|| db.run(&join_sql("trigram", 0.8)));
    let what = format!(
        "The same with trigrams ({ours:.1} s, against {theirs:.0} s estimated from {SAMPLE} values), times faster"
    );
    at_least(&what, theirs / ours, 10.0);
}

fn memory_of_dense_joins(cluster: &Cluster) {
    let (rows, seconds, memory) = with_memory(&mut cluster.connect(), |db| db.run(&join_sql("english", 0.1)));
    println!("100,000 × 100,000 at 0.1, many_to_one: {rows} rows, {seconds:.1} s, {memory:.0} MB");
    let side = |prefix: &str| {
        format!("ARRAY(SELECT 'a long phrase that they all share {prefix}' || n FROM generate_series(1, 5000) n)")
    };
    let dense = format!("SELECT count(*) FROM koios.match_values('trigram', {}, {}, 0.5)", side("x"), side("y"));
    let (outcome, seconds, memory) = with_memory(&mut cluster.connect(), |db| db.try_run(&dense));
    let outcome = match outcome {
        Ok(rows) => format!("{rows} rows"),
        Err(error) => error.as_db_error().unwrap().message().to_owned(),
    };
    println!("5,000 × 5,000, all similar, one_to_one: {outcome}, {seconds:.1} s, {memory:.0} MB");
}

fn related_sets(db: &mut Db, lake: &Lake) {
    db.run(
        "SELECT koios.create_collection('lake', 'english');
         SET koios.max_parallel_workers = 1",
    );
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
    against_faiss(&mut db, &sides);
    against_pg_trgm(&mut db);
    memory_of_dense_joins(&cluster);
    related_sets(&mut cluster.connect(), lake);
}
