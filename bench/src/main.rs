//! Measures koios through SQL, each figure beside its baseline in the same run, and checks every
//! answer on the way. docs/performance.md has the method and the current figures.
//!
//! The arguments name the parts to run; with none, all of them run.

mod accuracy;
mod approximate;
mod baseline;
mod cancel;
mod ddl;
mod joins;
mod lake_search;
mod lexical;
mod loading;
mod measure;
mod peer;
mod scale;
mod serving;

use std::path::Path;

use koios_tests::lake::Lake;
use koios_tests::{Cluster, Db};

/// A part's name, and how it runs given the data folder and the lake.
type Part = (&'static str, fn(&Path, &Lake));

/// The parts that need no data.
const PARTS_WITHOUT_DATA: [(&str, fn()); 2] = [("loading", loading::run), ("ddl", ddl::run)];

const PARTS: [Part; 8] = [
    ("search", |_, lake| lake_search::run(lake)),
    ("approximate", |_, lake| approximate::run(lake)),
    ("lexical", |_, lake| lexical::run(lake)),
    ("accuracy", |data, _| accuracy::run(data)),
    ("joins", |_, lake| joins::run(lake)),
    ("cancel", |_, lake| cancel::run(lake)),
    ("scale", |_, lake| scale::run(lake)),
    ("peer", |_, lake| peer::run(lake)),
];

/// A server with koios and the default model. Every connection starts with one core.
fn start_server() -> (Cluster, Db) {
    let cluster = Cluster::start(&[
        "fsync = on",
        "shared_buffers = 1GB",
        "max_wal_size = 8GB",
        "work_mem = 256MB",
        "maintenance_work_mem = 2GB",
        "autovacuum = off",
        "jit = off",
        "max_parallel_workers_per_gather = 0",
        "koios.max_parallel_workers = 0",
    ]);
    let mut db = cluster.connect();
    db.run("CREATE EXTENSION koios");
    db.load_english();
    (cluster, db)
}

fn main() {
    let asked: Vec<String> = std::env::args().skip(1).collect();
    let names: Vec<&str> = PARTS.iter().map(|part| part.0).chain(PARTS_WITHOUT_DATA.map(|part| part.0)).collect();
    assert!(asked.iter().all(|name| names.contains(&&**name)), "the parts are {names:?}");
    let wanted = |name: &str| asked.is_empty() || asked.iter().any(|asked| asked == name);
    for (name, run) in PARTS_WITHOUT_DATA.into_iter().filter(|part| wanted(part.0)) {
        println!("\n## {name}\n");
        run();
    }
    let Some(data) = koios_tests::data_folder() else { return };
    let lake = Lake::read(&data);
    for (name, run) in PARTS.into_iter().filter(|part| wanted(part.0)) {
        println!("\n## {name}\n");
        run(&data, &lake);
    }
}
