//! A seeded collection shaped like the paper's WDC, at a tenth of its size and in full.

use std::collections::BTreeSet;

use koios_tests::Db;
use koios_tests::lake::Lake;

use crate::baseline::vocabulary;
use crate::measure::{at_most, once, with_memory};
use crate::start_server;

const SETS: usize = 1_014_369;
const VALUES: usize = 328_357;
const MEAN_SIZE: f64 = 30.6;
const LARGEST: usize = 10_240;

/// The paper's intervals of query size. Five sets of each are the queries.
const QUERY_SIZES: [(usize, usize); 5] = [(1, 250), (251, 500), (501, 750), (751, 1000), (1001, LARGEST)];

/// Pareto sizes, scaled until their mean is right.
fn sizes(count: usize, rng: &mut fastrand::Rng) -> Vec<usize> {
    let draws: Vec<f64> = (0..count).map(|_| (1.0 - rng.f64()).powf(-1.0 / 1.5)).collect();
    let at = |scale: f64| draws.iter().map(move |draw| ((draw * scale).round() as usize).clamp(1, LARGEST));
    let scale = (0..5).fold(10.0, |scale, _| scale * MEAN_SIZE * count as f64 / at(scale).sum::<usize>() as f64);
    at(scale).collect()
}

/// Sets of value numbers, in which value n has frequency 1/n.
fn sets(count: usize) -> Vec<Vec<i32>> {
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

/// Seconds and MB of the build, MB of the image, and the mean seconds and the peak MB of the searches.
fn measure(words: &[&str], count: usize) -> [f64; 5] {
    let ((cluster, mut db), sets) = (start_server(), sets(count));
    let text = |set: &[i32]| set.iter().map(|&value| words[value as usize - 1]).collect::<Vec<_>>();
    db.run("SELECT koios.create_collection('wdc', 'english'); BEGIN");
    let load = once(|| {
        for (batch, some) in sets.chunks(1000).enumerate() {
            let sql = "SELECT count(koios.add_set('wdc', $1::int || '-' || n, string_to_array(s, E'\\n'))) FROM unnest($2::text[]) WITH ORDINALITY t (s, n)";
            db.client
                .execute(sql, &[&(batch as i32), &some.iter().map(|set| text(set).join("\n")).collect::<Vec<_>>()])
                .unwrap();
        }
        db.run("COMMIT")
    });
    let (_, build, build_memory) = with_memory(&mut cluster.connect(), |db| db.run("SELECT koios.build_index('wdc')"));
    db.run("VACUUM ANALYZE");
    db.run("CHECKPOINT");
    let image = db.number("SELECT index_bytes >> 20 FROM koios.collections");
    let (mean, largest) =
        (sets.iter().map(Vec::len).sum::<usize>() as f64 / count as f64, sets.iter().map(Vec::len).max().unwrap());
    let values = sets.iter().flatten().collect::<BTreeSet<_>>().len();
    println!("{count} sets, mean size {mean:.1}, largest {largest}, {values} values");
    println!("  load {:.0} s; build {build:.0} s and {build_memory:.0} MB; image {image} MB", load.1);

    let queries = QUERY_SIZES.map(|(least, most)| {
        sets.iter().filter(|set| (least..=most).contains(&set.len())).take(5).map(|set| text(set)).collect::<Vec<_>>()
    });
    let search = |db: &mut Db, query: &Vec<&str>| {
        let rows = db.client.query("SELECT s::text FROM koios.search('wdc', $1) s", &[query]).unwrap();
        rows.iter().map(|row| row.get(0)).collect::<Vec<String>>()
    };
    let mut db = cluster.connect();
    db.run("SET koios.max_parallel_workers = 1");
    search(&mut db, &queries[0][0]);
    let (times, _, search_memory) = with_memory(&mut db, |db| {
        queries
            .each_ref()
            .map(|some| some.iter().map(|query| once(|| search(db, query)).1).sum::<f64>() / some.len() as f64)
    });
    for ((sizes, some), time) in QUERY_SIZES.iter().zip(&queries).zip(times) {
        let candidates: i32 = db
            .client
            .query_one("SELECT (koios.explain_search('wdc', $1) -> 'candidates')::int", &[&some[0]])
            .unwrap()
            .get(0);
        println!(
            "  queries of {} to {} values: {:.0} ms; the first meets {candidates} candidates",
            sizes.0,
            sizes.1,
            1000.0 * time
        );
    }
    for query in [&queries[0][0], &queries[0][1], &queries[2][0]] {
        let rows = search(&mut db, query);
        db.run("SET koios.exhaustive = on");
        assert_eq!(search(&mut db, query), rows);
        db.run("RESET koios.exhaustive");
    }
    println!("  3 searches agree with koios.exhaustive");
    [build, build_memory, image, times.iter().sum::<f64>() / times.len() as f64, search_memory]
}

pub fn run(lake: &Lake) {
    let values = vocabulary(&lake.sets);
    let mut words: Vec<&str> = values.iter().collect();
    fastrand::Rng::with_seed(5).shuffle(&mut words);
    let [tenth, whole] = [SETS / 10, SETS].map(|count| measure(&words, count));
    at_most("Mean search of the whole, seconds", whole[3], 0.5);
    for (at, what) in ["build time", "build memory", "image size", "search time", "search memory"].iter().enumerate() {
        at_most(&format!("Growth of {what} from a tenth"), whole[at] / tenth[at], 10.0);
    }
}
