//! The approximate index against the exact scan: its recall and its speed.

use koios_tests::Db;
use koios_tests::lake::{Hit, Lake, Search, add_sets};

use crate::lake_search::times;
use crate::measure::{geometric_mean, mean, median};
use crate::server::{settle, start_server};

/// How many similar pairs of values the searches find in all.
fn pairs_found(db: &mut Db, searches: &[&Search]) -> i32 {
    let sql = "SELECT (koios.explain_search('lake', $1, $2, $3) -> 'edges')::int";
    let mut pairs = 0;
    for search in searches {
        let row = db.client.query_one(sql, &[&search.query, &search.k, &search.alpha]).unwrap();
        pairs += row.get::<_, i32>(0);
    }
    pairs
}

pub fn run(lake: &Lake) {
    let (_cluster, mut db) = start_server();
    db.run("SELECT koios.create_collection('lake', 'english')");
    add_sets(&mut db, "lake", &lake.sets);
    let searches: Vec<&Search> = lake.searches.iter().filter(|search| search.query.len() <= 750).collect();

    db.run("SELECT koios.build_index('lake', NULL)");
    settle(&mut db);
    let exact_time = geometric_mean(times(&mut db, searches.iter().copied()));
    let all_pairs = pairs_found(&mut db, &searches);

    db.run("SELECT koios.build_index('lake', NULL, approximate => true)");
    db.run("CHECKPOINT");
    println!("| koios.probes | Pairs found | True top k found | Times faster than the exact scan |\n|---|---|---|---|");
    let statement = db.client.prepare(Search::SQL).unwrap();
    for probes in [2, 8, 32] {
        db.run(&format!("SET koios.probes = {probes}"));
        let mut recalls = Vec::new();
        let mut approximate_times = Vec::new();
        for search in &searches {
            let (hits, time) = median(|| search.run(&mut db, &statement, "lake"));
            recalls.push(recall(search, &hits, search.k as usize));
            approximate_times.push(time);
        }
        let pairs = f64::from(pairs_found(&mut db, &searches)) / f64::from(all_pairs);
        let recall = mean(&recalls);
        let speedup = exact_time / geometric_mean(approximate_times);
        println!("| {probes} | {pairs:.3} | {recall:.3} | {speedup:.1} |");
    }
}

/// The share of the true top `k` that `hits` hold. A set that ties with the k-th counts.
pub fn recall(search: &Search, hits: &[Hit], k: usize) -> f64 {
    let k = k.min(search.top.len());
    let is_in_top_k = |known: &Hit| known.overlap >= search.top[k - 1].overlap - 0.001;
    let is_true = |hit: &Hit| search.top.iter().any(|known| known.name == hit.name && is_in_top_k(known));
    hits.iter().take(k).filter(|hit| is_true(hit)).count() as f64 / k as f64
}
