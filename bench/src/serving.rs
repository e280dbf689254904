//! How the indexed lake serves: new connections, workers and memory.

use koios_tests::lake::Search;
use koios_tests::{Cluster, Db, process};

use crate::measure::{at_least, at_most, geometric_mean, median, once};

/// The time of each search as the first statement of a connection.
pub fn first_searches(cluster: &Cluster, searches: &[Search]) -> Vec<f64> {
    let first = |search: &Search| {
        let mut db = cluster.connect();
        let (rows, time) = once(|| {
            let statement = db.client.prepare(Search::SQL).unwrap();
            search.run(&mut db, &statement, "lake")
        });
        assert!(search.accepts(&rows));
        time
    };
    searches.iter().map(first).collect()
}

/// What a parallel worker gains on the slow searches, by the best of three runs each way.
pub fn two_processes<'a>(db: &mut Db, slow: impl Iterator<Item = &'a Search>) {
    let statement = db.client.prepare(Search::SQL).unwrap();
    let mut speedups = Vec::new();
    for search in slow {
        let mut fastest_run = |workers: u32| {
            db.run(&format!("SET koios.max_parallel_workers = {workers}"));
            let runs = (0..3).map(|_| once(|| search.run(db, &statement, "lake")));
            runs.min_by(|(_, time), (_, other_time)| time.total_cmp(other_time)).unwrap()
        };
        let (hits_with_worker, time_with_worker) = fastest_run(1);
        let (hits_alone, time_alone) = fastest_run(0);
        assert_eq!(hits_alone, hits_with_worker);
        speedups.push(time_alone / time_with_worker);
    }
    let what = format!("Two processes against one, on the {} searches over a second, times faster", speedups.len());
    at_least(&what, geometric_mean(speedups), 1.6);
}

/// Each of 20 open connections runs a third of the searches of up to 2,000 values.
pub fn private_memory(cluster: &Cluster, searches: &[Search]) {
    let mut connections: Vec<Db> = (0..20).map(|_| cluster.connect()).collect();
    for (number, db) in connections.iter_mut().enumerate() {
        let statement = db.client.prepare(Search::SQL).unwrap();
        for search in searches.iter().filter(|search| search.query.len() <= 2000).skip(number % 3).step_by(3) {
            assert!(search.accepts(&search.run(db, &statement, "lake")));
        }
    }
    let most = connections.iter_mut().map(|db| process::megabytes(db.pid(), "RssAnon")).fold(0.0, f64::max);
    at_most("Private memory of the largest of 20 searching connections, MB", most, 100.0);
}

/// The most that a shard could gain from being told θ, at the price of waiting for it.
pub fn known_theta(db: &mut Db, searches: &[Search]) {
    let statement = db.client.prepare("SELECT * FROM koios.search('lake', $1, $2, $3, $4)").unwrap();
    let gain = |search: &Search| {
        let theta = search.top.get(search.k as usize - 1).map_or(0.0, |kth| (kth.overlap - 0.01).max(0.0));
        let mut time_given = |min_overlap: f64| {
            let (_, time) = median(|| {
                db.client.query(&statement, &[&search.query, &search.k, &search.alpha, &min_overlap]).unwrap()
            });
            time
        };
        time_given(0.0) / time_given(theta)
    };
    let gain = geometric_mean(searches.iter().filter(|search| search.query.len() <= 750).map(gain));
    println!("Given the final θ as min_overlap, a search is {gain:.2} times faster");
}
