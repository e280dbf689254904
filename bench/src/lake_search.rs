//! The lake's expected searches under `english`, against the baseline, on one core each.

use std::ops::RangeInclusive;

use koios_similarity::{Backend, instruction_set};
use koios_tests::lake::{Lake, Search, add_sets};
use koios_tests::{Cluster, Db};

use crate::baseline::{Baseline, Embedder, fold};
use crate::measure::{at_least, at_most, geometric_mean, median, once, with_memory};
use crate::server::{settle, start_server};
use crate::serving;

/// The rows of the table, by the number of values in the query.
const QUERY_SIZES: [RangeInclusive<usize>; 4] = [1..=19, 20..=99, 100..=749, 750..=usize::MAX];

/// Picks the searches that a figure is about.
type Selection<'a> = &'a dyn Fn(&Search) -> bool;

fn every_search(_: &Search) -> bool {
    true
}

/// Whether the neighbour lists hold all that the search needs.
fn is_listed(search: &Search) -> bool {
    search.kind == "stored" && search.alpha >= 0.8
}

fn is_respelled(search: &Search) -> bool {
    search.kind == "respelled"
}

/// Where the CPU has AVX-512, so has the baseline's BLAS, and the scan is ahead by less.
fn has_avx512() -> bool {
    instruction_set(Backend::Codes).starts_with("avx512")
}

/// How many times faster a search for new values is to be: 1.4 times what 0.2.0 reached.
pub fn new_values_target() -> f64 {
    1.4 * if has_avx512() { 16.0 } else { 19.0 }
}

/// The same for a build with neighbour lists, at 1.5 times.
fn build_target() -> f64 {
    1.5 * if has_avx512() { 7.8 } else { 13.0 }
}

/// The seconds that each search took, by the way in which it was answered.
struct Timings<'a> {
    searches: &'a [Search],
    baseline: Vec<f64>,
    faiss_scan: Vec<f64>,
    code_scan: Vec<f64>,
    with_lists: Vec<f64>,
}

impl Timings<'_> {
    /// The geometric mean of `times`, which has one for each search.
    fn mean(&self, times: &[f64], wanted: Selection) -> f64 {
        geometric_mean(self.searches.iter().zip(times).filter(|(search, _)| wanted(search)).map(|(_, &time)| time))
    }

    /// How many times faster than the baseline `times` are.
    fn speedup(&self, times: &[f64], wanted: Selection) -> f64 {
        self.mean(&self.baseline, wanted) / self.mean(times, wanted)
    }

    fn print_table(&self) {
        println!(
            "\n| Query values | Baseline | Faiss scan, no lists | Code scan, no lists \
             | Stored, from lists | Respelled |"
        );
        println!("|---|---|---|---|---|---|");
        for sizes in QUERY_SIZES {
            let fits = |search: &Search| sizes.contains(&search.query.len());
            let cell = |times: &[f64], wanted: Selection| {
                let both = |search: &Search| fits(search) && wanted(search);
                format!("{:.1} ms, {:.1}×", 1000.0 * self.mean(times, &both), self.speedup(times, &both))
            };
            let cells = [
                cell(&self.faiss_scan, &every_search),
                cell(&self.code_scan, &every_search),
                cell(&self.with_lists, &is_listed),
                cell(&self.with_lists, &is_respelled),
            ];
            let least = sizes.start();
            let label = match *sizes.end() {
                usize::MAX => format!("{least} and more"),
                most => format!("{least} to {most}"),
            };
            println!("| {label} | {:.0} ms | {} |", 1000.0 * self.mean(&self.baseline, &fits), cells.join(" | "));
        }
        println!();
    }

    fn print_targets(&self) {
        at_least("Faiss scan without lists, times faster", self.speedup(&self.faiss_scan, &every_search), 2.5);
        at_least("Code scan without lists, times faster", self.speedup(&self.code_scan, &every_search), 2.5);
        let listed = self.speedup(&self.with_lists, &is_listed);
        at_least("Stored columns at or above the floor, times faster", listed, 770.0);
        at_least("Respelled queries, times faster", self.speedup(&self.with_lists, &is_respelled), new_values_target());
    }

    /// The searches that take over a second even with neighbour lists.
    fn slow_searches(&self) -> impl Iterator<Item = &Search> {
        self.searches.iter().zip(&self.with_lists).filter(|(_, time)| **time > 1.0).map(|(search, _)| search)
    }
}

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

/// [`times`], for the baseline.
fn baseline_times(baseline: &mut Baseline, searches: &[Search]) -> Vec<f64> {
    let time = |search: &Search| {
        let (rows, time) = median(|| baseline.search(search));
        assert!(search.accepts(&rows), "the baseline is wrong: {rows:?}");
        time
    };
    searches.iter().map(time).collect()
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
    let (_, sample_time) = once(|| baseline.flat.edges(&sample, 0.8));
    let self_search = sample_time * f64::from(count) / f64::from(sample.len());
    let size = db.run("SELECT index_bytes >> 20 FROM koios.collections");
    println!("Build with neighbour lists on one core: {seconds:.1} s, {memory:.0} MB of memory, an image of {size} MB");
    let what = format!("  times faster than a Faiss self-search (estimated at {self_search:.0} s)");
    at_least(&what, self_search / seconds, build_target());

    db.run(
        "RESET max_parallel_maintenance_workers;
         SELECT koios.add_set('lake', 'new', ARRAY(SELECT md5(n::text) FROM generate_series(1, 1000) n))",
    );
    let (_, rebuild) = once(|| db.run("SELECT koios.build_index('lake', 0.8)"));
    println!("Rebuild with 1,000 new values, all cores: {rebuild:.1} s");
    db.run("SELECT koios.remove_set('lake', 'new'), koios.build_index('lake', 0.8)");
    settle(&mut db);
}

fn share_matched(db: &mut Db, searches: &[Search]) {
    let sql =
        "SELECT (e -> 'candidates')::int, (e -> 'matchings')::int FROM koios.explain_search('lake', $1, $2, $3) e";
    let mut candidates = 0;
    let mut matched = 0;
    for search in searches {
        let row = db.client.query_one(sql, &[&search.query, &search.k, &search.alpha]).unwrap();
        candidates += row.get::<_, i32>(0);
        matched += row.get::<_, i32>(1);
    }
    let what = format!("Candidates that reach the matcher ({matched} of {candidates}), percent");
    at_most(&what, 100.0 * f64::from(matched) / f64::from(candidates), 2.0);
}

pub fn run(lake: &Lake) {
    let (cluster, mut db) = start_server();
    let searches = &lake.searches;
    let embedder = Embedder::new();
    let mut baseline = Baseline::new(&embedder, &lake.sets);
    println!("The baseline uses BLAS from {} queries up.", baseline.flat.tune());
    println!("The scan runs on the lanes of {}.", instruction_set(Backend::Codes));
    let of_baseline = baseline_times(&mut baseline, searches);

    load(&cluster, lake);
    settle(&mut db);
    db.run("SET koios.scan = faiss");
    let faiss_scan = times(&mut db, searches);
    db.run("RESET koios.scan");
    let code_scan = times(&mut db, searches);
    build_lists(&cluster, &mut baseline);
    let with_lists = times(&mut db, searches);

    let timings = Timings { searches, baseline: of_baseline, faiss_scan, code_scan, with_lists };
    timings.print_table();
    timings.print_targets();
    share_matched(&mut db, searches);

    let first = serving::first_searches(&cluster, searches);
    let milliseconds = 1000.0 * timings.mean(&first, &every_search);
    let what = format!("First search on a new connection ({milliseconds:.0} ms), times faster");
    at_least(&what, timings.speedup(&first, &every_search), 1.0);
    serving::two_processes(&mut db, timings.slow_searches());
    serving::private_memory(&cluster, searches);
    serving::known_theta(&mut db, searches);
}
