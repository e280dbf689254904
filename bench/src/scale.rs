//! A seeded collection shaped like the paper's WDC, at a tenth of its size and in full.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;

use koios_tests::lake::Lake;
use koios_tests::{Cluster, Db};

use crate::baseline::vocabulary;
use crate::measure::{at_most, mean, once, with_memory};
use crate::server::{settle, start_server};

const SETS: usize = 1_014_369;
const VALUES: usize = 328_357;
const MEAN_SIZE: f64 = 30.6;
const LARGEST: usize = 10_240;

/// The paper's intervals of query size. Five sets of each are the queries.
const QUERY_SIZES: [RangeInclusive<usize>; 5] = [1..=250, 251..=500, 501..=750, 751..=1000, 1001..=LARGEST];

/// A set's values, as places in the list of words, counted from 1.
type NumberedSet = Vec<i32>;

/// The queries of one interval of size.
type Queries<'a> = Vec<Vec<&'a str>>;

/// What a collection of one size costs.
struct Costs {
    build_seconds: f64,
    build_megabytes: f64,
    image_megabytes: f64,
    search: SearchCosts,
}

struct SearchCosts {
    mean_seconds: f64,
    peak_megabytes: f64,
}

/// Pareto sizes, scaled until their mean is right.
fn sizes(count: usize, rng: &mut fastrand::Rng) -> Vec<usize> {
    let draws: Vec<f64> = (0..count).map(|_| (1.0 - rng.f64()).powf(-1.0 / 1.5)).collect();
    let sizes_at = |scale: f64| draws.iter().map(move |draw| ((draw * scale).round() as usize).clamp(1, LARGEST));
    let mut scale = 10.0;
    for _ in 0..5 {
        let total: usize = sizes_at(scale).sum();
        scale = scale * MEAN_SIZE * count as f64 / total as f64;
    }
    sizes_at(scale).collect()
}

/// Sets of value numbers, in which value n has frequency 1/n.
fn sets(count: usize) -> Vec<NumberedSet> {
    let mut rng = fastrand::Rng::with_seed(3);
    let set = |size: usize| {
        let mut set = BTreeSet::new();
        while set.len() < size {
            set.insert((VALUES as f64 + 1.0).powf(rng.f64()) as i32);
        }
        set.into_iter().collect()
    };
    sizes(count, &mut fastrand::Rng::with_seed(4)).into_iter().map(set).collect()
}

fn spell<'a>(set: &[i32], words: &[&'a str]) -> Vec<&'a str> {
    set.iter().map(|&value| words[value as usize - 1]).collect()
}

/// Fills the collection `wdc`, and returns the seconds that it took.
fn load(db: &mut Db, sets: &[NumberedSet], words: &[&str]) -> f64 {
    let add_batch = "
        SELECT count(koios.add_set('wdc', $1::int || '-' || n, string_to_array(s, E'\\n')))
        FROM unnest($2::text[]) WITH ORDINALITY t (s, n)";
    db.run(
        "SELECT koios.create_collection('wdc', 'english');
         BEGIN",
    );
    let (_, seconds) = once(|| {
        for (number, batch) in sets.chunks(1000).enumerate() {
            let texts: Vec<String> = batch.iter().map(|set| spell(set, words).join("\n")).collect();
            db.client.execute(add_batch, &[&(number as i32), &texts]).unwrap();
        }
        db.run("COMMIT")
    });
    seconds
}

fn print_shape(sets: &[NumberedSet]) {
    let count = sets.len();
    let mean = sets.iter().map(Vec::len).sum::<usize>() as f64 / count as f64;
    let largest = sets.iter().map(Vec::len).max().unwrap();
    let values = sets.iter().flatten().collect::<BTreeSet<_>>().len();
    println!("{count} sets, mean size {mean:.1}, largest {largest}, {values} values");
}

fn search(db: &mut Db, query: &[&str]) -> Vec<String> {
    let rows = db.client.query("SELECT s::text FROM koios.search('wdc', $1) s", &[&query]).unwrap();
    rows.iter().map(|row| row.get(0)).collect()
}

fn mean_search_seconds(db: &mut Db, queries: &Queries) -> f64 {
    let mut times = Vec::new();
    for query in queries {
        let (_, seconds) = once(|| search(db, query));
        times.push(seconds);
    }
    mean(&times)
}

fn candidates(db: &mut Db, query: &[&str]) -> i32 {
    let sql = "SELECT (koios.explain_search('wdc', $1) -> 'candidates')::int";
    db.client.query_one(sql, &[&query]).unwrap().get(0)
}

/// Times the queries of each interval on a new connection, and checks some of their answers.
fn measure_searches(cluster: &Cluster, by_size: &[Queries]) -> SearchCosts {
    let mut db = cluster.connect();
    db.run("SET koios.max_parallel_workers = 1");
    // The first search opens the index, and is not timed.
    search(&mut db, &by_size[0][0]);
    let (times, _, peak_megabytes) =
        with_memory(&mut db, |db| by_size.iter().map(|queries| mean_search_seconds(db, queries)).collect::<Vec<_>>());
    for (interval, sizes) in QUERY_SIZES.iter().enumerate() {
        let candidates = candidates(&mut db, &by_size[interval][0]);
        println!(
            "  queries of {} to {} values: {:.0} ms; the first meets {candidates} candidates",
            sizes.start(),
            sizes.end(),
            1000.0 * times[interval]
        );
    }
    for query in [&by_size[0][0], &by_size[0][1], &by_size[2][0]] {
        let rows = search(&mut db, query);
        db.run("SET koios.exhaustive = on");
        assert_eq!(search(&mut db, query), rows);
        db.run("RESET koios.exhaustive");
    }
    println!("  3 searches agree with koios.exhaustive");
    SearchCosts { mean_seconds: mean(&times), peak_megabytes }
}

/// Loads, builds and searches a collection of `count` sets, on a server of its own.
fn measure(words: &[&str], count: usize) -> Costs {
    let (cluster, mut db) = start_server();
    let sets = sets(count);
    let load_seconds = load(&mut db, &sets, words);
    let (_, build_seconds, build_megabytes) =
        with_memory(&mut cluster.connect(), |db| db.run("SELECT koios.build_index('wdc')"));
    settle(&mut db);
    let image_megabytes = db.number("SELECT index_bytes >> 20 FROM koios.collections");
    print_shape(&sets);
    println!(
        "  load {load_seconds:.0} s; build {build_seconds:.0} s and {build_megabytes:.0} MB; image {image_megabytes} MB"
    );

    let mut queries_by_size: Vec<Queries> = Vec::new();
    for sizes in QUERY_SIZES {
        let fitting = sets.iter().filter(|set| sizes.contains(&set.len()));
        queries_by_size.push(fitting.take(5).map(|set| spell(set, words)).collect());
    }
    let search = measure_searches(&cluster, &queries_by_size);
    Costs { build_seconds, build_megabytes, image_megabytes, search }
}

pub fn run(lake: &Lake) {
    let values = vocabulary(&lake.sets);
    let mut words: Vec<&str> = values.iter().collect();
    fastrand::Rng::with_seed(5).shuffle(&mut words);
    let tenth = measure(&words, SETS / 10);
    let whole = measure(&words, SETS);
    at_most("Mean search of the whole, seconds", whole.search.mean_seconds, 0.5);
    for (what, growth) in [
        ("build time", whole.build_seconds / tenth.build_seconds),
        ("build memory", whole.build_megabytes / tenth.build_megabytes),
        ("image size", whole.image_megabytes / tenth.image_megabytes),
        ("search time", whole.search.mean_seconds / tenth.search.mean_seconds),
        ("search memory", whole.search.peak_megabytes / tenth.search.peak_megabytes),
    ] {
        at_most(&format!("Growth of {what} from a tenth"), growth, 10.0);
    }
}
