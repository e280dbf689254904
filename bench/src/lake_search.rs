//! The lake's expected searches under the default model, against the baseline, on one core each.

use koios_tests::lake::{Lake, Search, add_sets};
use koios_tests::{Cluster, Db};

use crate::baseline::{Baseline, Embedder, fold};
use crate::measure::{at_least, at_most, geometric_mean, median, once, with_memory};
use crate::{serving, start_server};

const SIZES: [(usize, usize); 4] = [(1, 19), (20, 99), (100, 749), (750, usize::MAX)];

/// The time of each search, whose answer must be right.
pub fn times<'a>(db: &mut Db, searches: impl IntoIterator<Item = &'a Search>) -> Vec<f64> {
    let statement = db.client.prepare(Search::SQL).unwrap();
    let time = |search: &Search| {
        let (rows, time) = median(|| search.run(db, &statement, "lake"));
        assert!(search.accepts(&rows), "wrong answer: {rows:?}");
        time
    };
    searches.into_iter().map(time).collect()
}

fn load(cluster: &Cluster, lake: &Lake) {
    let ((), seconds, memory) = with_memory(&mut cluster.connect(), |db| {
        db.run("SELECT koios.create_collection('lake', 'english')");
        add_sets(db, "lake", &lake.sets);
        db.run("SELECT koios.build_index('lake', NULL)");
    });
    at_most("Load and index without neighbour lists, seconds", seconds, 60.0);
    at_most("  its peak private memory, MB", memory, 2048.0);
}

fn build_lists(cluster: &Cluster, baseline: &mut Baseline) {
    let mut db = cluster.connect();
    db.run("SET max_parallel_maintenance_workers = 0");
    let (_, seconds, memory) = with_memory(&mut db, |db| db.run("SELECT koios.build_index('lake', 0.8)"));
    let count = baseline.flat.values.len();
    let sample = fold(baseline.flat.values.iter().step_by(count as usize / 4096));
    let self_search = once(|| baseline.flat.edges(&sample, 0.8)).1 * f64::from(count) / f64::from(sample.len());
    let size = db.run("SELECT index_bytes >> 20 FROM koios.collections");
    println!("Build with neighbour lists on one core: {seconds:.1} s, {memory:.0} MB of memory, an image of {size} MB");
    at_least(
        &format!("  times faster than a Faiss self-search (estimated at {self_search:.0} s)"),
        self_search / seconds,
        5.0,
    );

    db.run("RESET max_parallel_maintenance_workers; SELECT koios.add_set('lake', 'new', ARRAY(SELECT md5(n::text) FROM generate_series(1, 1000) n))");
    println!(
        "Rebuild with 1,000 new values, all cores: {:.1} s",
        once(|| db.run("SELECT koios.build_index('lake', 0.8)")).1
    );
    db.run("SELECT koios.remove_set('lake', 'new'), koios.build_index('lake', 0.8)");
    db.run("VACUUM ANALYZE");
    db.run("CHECKPOINT");
}

fn share_matched(db: &mut Db, searches: &[Search]) {
    let (mut candidates, mut matched) = (0, 0);
    for search in searches {
        let sql =
            "SELECT (e -> 'candidates')::int, (e -> 'matchings')::int FROM koios.explain_search('lake', $1, $2, $3) e";
        let row = db.client.query_one(sql, &[&search.query, &search.k, &search.alpha]).unwrap();
        (candidates, matched) = (candidates + row.get::<_, i32>(0), matched + row.get::<_, i32>(1));
    }
    let what = format!("Candidates that reach the matcher ({matched} of {candidates}), percent");
    at_most(&what, 100.0 * f64::from(matched) / f64::from(candidates), 2.0);
}

pub fn run(lake: &Lake) {
    let ((cluster, mut db), searches, embedder) = (start_server(), &lake.searches, Embedder::new());
    let mut baseline = Baseline::new(&embedder, &lake.sets);
    println!("The baseline uses BLAS from {} queries up.", baseline.flat.tune());
    let time = |search: &Search| {
        let (rows, time) = median(|| baseline.search(search));
        assert!(search.accepts(&rows), "the baseline is wrong: {rows:?}");
        time
    };
    let base: Vec<f64> = searches.iter().map(time).collect();

    load(&cluster, lake);
    db.run("VACUUM ANALYZE");
    db.run("CHECKPOINT");
    db.run("SET koios.scan = faiss");
    let faiss = times(&mut db, searches);
    db.run("RESET koios.scan");
    let codes = times(&mut db, searches);
    build_lists(&cluster, &mut baseline);
    let lists = times(&mut db, searches);

    let mean = |times: &[f64], wanted: &dyn Fn(&Search) -> bool| {
        geometric_mean(searches.iter().zip(times).filter(|(search, _)| wanted(search)).map(|(_, &time)| time))
    };
    let ratio = |times: &[f64], wanted: &dyn Fn(&Search) -> bool| mean(&base, wanted) / mean(times, wanted);
    let is_listed = |search: &Search| search.kind == "stored" && search.alpha >= 0.8;
    let is_respelled = |search: &Search| search.kind == "respelled";
    println!(
        "\n| Query values | Baseline | Faiss scan, no lists | Code scan, no lists | Stored, from lists | Respelled |\n|---|---|---|---|---|---|"
    );
    for (least, most) in SIZES {
        let fits = |search: &Search| (least..=most).contains(&search.query.len());
        let cell = |times: &[f64], wanted: &dyn Fn(&Search) -> bool| {
            let both = |search: &Search| fits(search) && wanted(search);
            format!("{:.1} ms, {:.1}×", 1000.0 * mean(times, &both), ratio(times, &both))
        };
        let cells =
            [cell(&faiss, &|_| true), cell(&codes, &|_| true), cell(&lists, &is_listed), cell(&lists, &is_respelled)];
        let sizes = if most == usize::MAX { format!("{least} and more") } else { format!("{least} to {most}") };
        println!("| {sizes} | {:.0} ms | {} |", 1000.0 * mean(&base, &fits), cells.join(" | "));
    }
    println!();
    at_least("Faiss scan without lists, times faster", ratio(&faiss, &|_| true), 2.5);
    at_least("Code scan without lists, times faster", ratio(&codes, &|_| true), 2.5);
    at_least("Stored columns at or above the floor, times faster", ratio(&lists, &is_listed), 50.0);
    at_least("Respelled queries, times faster", ratio(&lists, &is_respelled), 6.0);
    share_matched(&mut db, searches);

    let first = serving::first_searches(&cluster, searches);
    at_least(
        &format!("First search on a new connection ({:.0} ms), times faster", 1000.0 * mean(&first, &|_| true)),
        ratio(&first, &|_| true),
        1.0,
    );
    serving::two_processes(
        &mut db,
        searches.iter().zip(&lists).filter(|(_, time)| **time > 1.0).map(|(search, _)| search),
    );
    serving::private_memory(&cluster, searches);
    serving::known_theta(&mut db, searches);
}
