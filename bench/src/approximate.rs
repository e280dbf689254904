//! The approximate index against the exact scan: its recall and its speed.

use koios_tests::Db;
use koios_tests::lake::{Lake, Search, add_sets};

use crate::lake_search::times;
use crate::measure::{geometric_mean, median};
use crate::start_server;

pub fn run(lake: &Lake) {
    let (_cluster, mut db) = start_server();
    let db = &mut db;
    db.run("SELECT koios.create_collection('lake', 'english')");
    add_sets(db, "lake", &lake.sets);
    let searches: Vec<&Search> = lake.searches.iter().filter(|search| search.query.len() <= 750).collect();
    let edges = |db: &mut Db| -> i32 {
        let sql = "SELECT (koios.explain_search('lake', $1, $2, $3) -> 'edges')::int";
        searches
            .iter()
            .map(|search| {
                db.client.query_one(sql, &[&search.query, &search.k, &search.alpha]).unwrap().get::<_, i32>(0)
            })
            .sum()
    };
    db.run("SELECT koios.build_index('lake', NULL)");
    db.run("VACUUM ANALYZE");
    db.run("CHECKPOINT");
    let (exact, all_edges) = (geometric_mean(times(db, searches.iter().copied())), edges(db));
    db.run("SELECT koios.build_index('lake', NULL, approximate => true)");
    db.run("CHECKPOINT");
    println!("| koios.probes | Pairs found | True top k found | Times faster than the exact scan |\n|---|---|---|---|");
    let statement = db.client.prepare(Search::SQL).unwrap();
    for probes in [2, 8, 32] {
        db.run(&format!("SET koios.probes = {probes}"));
        let runs: Vec<_> = searches.iter().map(|search| median(|| search.run(db, &statement, "lake"))).collect();
        let recall =
            searches.iter().zip(&runs).map(|(search, run)| recall(search, &run.0, search.k as usize)).sum::<f64>()
                / runs.len() as f64;
        let (pairs, speedup) =
            (f64::from(edges(db)) / f64::from(all_edges), exact / geometric_mean(runs.iter().map(|run| run.1)));
        println!("| {probes} | {pairs:.3} | {recall:.3} | {speedup:.1} |");
    }
}

/// The share of the true top `k` that `rows` hold. A set that ties with the k-th counts.
pub fn recall(search: &Search, rows: &[(String, f64)], k: usize) -> f64 {
    let k = k.min(search.top.len());
    let is_true =
        |name: &String| search.top.iter().any(|known| known.0 == *name && known.1 >= search.top[k - 1].1 - 0.001);
    rows.iter().take(k).filter(|row| is_true(&row.0)).count() as f64 / k as f64
}
