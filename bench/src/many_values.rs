//! Searches for new values among five million, under `english`, against the baseline, on one core each.

use koios_base::Vocabulary;
use koios_tests::lake::{Hit, Lake, Search, Set, add_sets};

use crate::baseline::{Baseline, Embedder, vocabulary};
use crate::lake_search::new_values_target;
use crate::measure::{at_least, geometric_mean, median, once, with_memory};
use crate::server::{scale_from, settle, start_server};

const VALUES: f64 = 5_000_000.0;
const VALUES_PER_SET: usize = 1000;

/// The baseline would take minutes for each longer query.
const MOST_QUERY_VALUES: usize = 400;

/// Sets of about `count` values, each the first words of one of the lake's values and the last words of another.
fn crossed_sets(lake: &Vocabulary, count: usize) -> Vec<Set> {
    let phrases: Vec<Vec<&str>> =
        lake.iter().map(|value| value.split(' ').collect::<Vec<_>>()).filter(|words| words.len() > 1).collect();
    let mut rng = fastrand::Rng::with_seed(1);
    let mut cross = || {
        let first = &phrases[rng.usize(..phrases.len())];
        let last = &phrases[rng.usize(..phrases.len())];
        [&first[..first.len().div_ceil(2)], &last[last.len().div_ceil(2)..]].concat().join(" ")
    };
    let set =
        |number| Set { name: format!("crossed/{number}"), values: (0..VALUES_PER_SET).map(|_| cross()).collect() };
    (0..count / VALUES_PER_SET).map(set).collect()
}

fn assert_same_overlaps(ours: &[Hit], theirs: &[Hit]) {
    let is_close = |(ours, theirs): (&Hit, &Hit)| (ours.overlap - theirs.overlap).abs() < 0.01;
    assert!(ours.len() == theirs.len() && ours.iter().zip(theirs).all(is_close), "{ours:?} against {theirs:?}");
}

pub fn run(lake: &Lake) {
    let of_lake = vocabulary(&lake.sets);
    let wanted = (VALUES * scale_from("KOIOS_VALUES_SCALE")) as usize;
    // Some crossings come out the same.
    let mut sets = crossed_sets(&of_lake, wanted.saturating_sub(of_lake.len() as usize) / 20 * 21);
    sets.extend(lake.sets.iter().cloned());

    let (cluster, mut db) = start_server();
    db.run("SELECT koios.create_collection('lake', 'english')");
    add_sets(&mut db, "lake", &sets);
    let (_, seconds, memory) =
        with_memory(&mut cluster.connect(), |db| db.run("SELECT koios.build_index('lake', NULL)"));
    let size = db.run("SELECT index_bytes >> 20 FROM koios.collections");
    println!(
        "Build without neighbour lists, two cores: {seconds:.0} s, {memory:.0} MB of memory, an index of {size} MB"
    );
    settle(&mut db);

    let embedder = Embedder::new();
    let mut baseline = Baseline::new(&embedder, &sets);
    println!(
        "{} distinct values. The baseline uses BLAS from {} queries up.",
        baseline.flat.values.len(),
        baseline.flat.tune()
    );
    let statement = db.client.prepare(Search::SQL).unwrap();
    let is_wanted = |search: &&Search| search.kind == "respelled" && search.query.len() <= MOST_QUERY_VALUES;
    let mut ours = Vec::new();
    let mut theirs = Vec::new();
    // The first search makes the cache files.
    lake.searches[0].run(&mut db, &statement, "lake");
    for search in lake.searches.iter().filter(is_wanted) {
        let (hits, our_time) = median(|| search.run(&mut db, &statement, "lake"));
        let (expected, their_time) = once(|| baseline.search(search));
        assert_same_overlaps(&hits, &expected);
        ours.push(our_time);
        theirs.push(their_time);
    }
    let count = ours.len();
    let [ours, theirs] = [ours, theirs].map(geometric_mean);
    let what =
        format!("{count} respelled queries ({:.0} ms, against {:.0} ms), times faster", 1e3 * ours, 1e3 * theirs);
    at_least(&what, theirs / ours, new_values_target());
}
