//! Measures koios through SQL, each figure beside its baseline in the same run, and checks every
//! answer on the way. docs/performance.md has the method and the current figures.
//!
//! The arguments name the parts to run; with none, all of them run.

mod accuracy;
mod approximate;
mod awkward;
mod baseline;
mod by_model;
mod caches;
mod cancel;
mod changes;
mod ddl;
mod dedupe;
mod everyday;
mod find;
mod growth;
mod joins;
mod lake_search;
mod large;
mod lexical;
mod link;
mod loading;
mod many_values;
mod measure;
mod pairs;
mod peer;
mod scale;
mod server;
mod serving;
mod suggest;
mod tpch;

use std::path::Path;

use koios_tests::lake::Lake;

/// The parts that need no data, by name.
const PARTS_WITHOUT_DATA: [(&str, fn()); 10] = [
    ("loading", loading::run),
    ("ddl", ddl::run),
    ("tpch", tpch::run),
    ("large", large::run),
    ("caches", caches::run),
    ("growth", growth::run),
    ("look-alikes", awkward::look_alikes),
    ("tables", awkward::many_tables),
    ("link-scale", link::scale),
    ("dedupe-scale", dedupe::scale),
];

/// How a part runs, given the data folder and the lake.
type RunWithData = fn(&Path, &Lake);

/// The parts that need the public data, by name.
const PARTS: [(&str, RunWithData); 21] = [
    ("everyday", |_, lake| everyday::run(lake)),
    ("search", |_, lake| lake_search::run(lake)),
    ("standard", |_, lake| by_model::run(lake)),
    ("approximate", |_, lake| approximate::run(lake)),
    ("lexical", |_, lake| lexical::run(lake)),
    ("pairs", pairs::run),
    ("accuracy", |data, _| accuracy::run(data)),
    ("link", |data, _| link::quality(data)),
    ("link-speed", |_, lake| link::speed(lake)),
    ("dedupe", |data, _| dedupe::quality(data)),
    ("dedupe-speed", |data, _| dedupe::speed(data)),
    ("find", |data, _| find::quality(data)),
    ("find-speed", |_, lake| find::speed(lake)),
    ("find-stress", |_, _| find::stress()),
    ("joins", |_, lake| joins::run(lake)),
    ("keys", |data, _| suggest::keys(data)),
    ("cancel", |_, lake| cancel::run(lake)),
    ("changes", |_, lake| changes::run(lake)),
    ("scale", |_, lake| scale::run(lake)),
    ("values", |_, lake| many_values::run(lake)),
    ("peer", |_, lake| peer::run(lake)),
];

fn main() {
    let asked: Vec<String> = std::env::args().skip(1).collect();
    let mut names = PARTS.map(|(name, _)| name).to_vec();
    names.extend(PARTS_WITHOUT_DATA.map(|(name, _)| name));
    assert!(asked.iter().all(|name| names.contains(&name.as_str())), "the parts are {names:?}");
    let is_wanted = |name: &str| asked.is_empty() || asked.iter().any(|asked| asked == name);

    for (name, run) in PARTS_WITHOUT_DATA {
        if is_wanted(name) {
            println!("\n## {name}\n");
            run();
        }
    }
    let Some(data) = koios_tests::data_folder() else { return };
    let lake = Lake::read(&data);
    for (name, run) in PARTS {
        if is_wanted(name) {
            println!("\n## {name}\n");
            run(&data, &lake);
        }
    }
}
