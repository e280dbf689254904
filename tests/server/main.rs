//! The extension, through SQL, on real servers. Every test starts clusters of its own.
//!
//! The SQL of the tests leans on helpers.sql, whose functions work on the collection `c`:
//!
//! - `word(n)` is a generated value, and `words(seed)` a generated set.
//! - `put(name, seed)` and `take(name)` add and remove a set, there and in the table `mirror`.
//! - `found(query)` is a search's result on one line, as `name=overlap`.
//! - `assert_right(model, seed)` fails unless a search finds what brute force finds in `mirror`.

mod administration;
mod arguments;
mod background;
mod caches;
mod call_forms;
mod cancel;
mod collections;
mod compatibility;
mod concurrency;
mod crashes;
mod damage;
mod ddl;
mod dedupe;
mod docs;
mod dumps;
mod encodings;
mod find;
mod find_operations;
mod find_quality;
mod find_terms;
mod function_models;
mod index_schema;
mod joins;
mod keys;
mod lake;
mod layout;
mod link;
mod link_operations;
mod link_quality;
mod link_rows;
mod logical_replication;
mod lookup;
mod map;
mod models;
mod other_extensions;
mod other_peoples_code;
mod parallel;
mod paths;
mod pieces;
mod planner;
mod privileges;
mod reading;
mod rebuilds;
mod refresh;
mod replication;
mod restarts;
mod rewrites;
mod row_security;
mod search;
mod segments;
mod set_model;
mod shards;
mod skipping;
mod staleness;
mod standard;
mod suggestions;
mod text;
mod typed_values;
mod untrusted;

use std::path::Path;

use koios_tests::{Cluster, Db, literal, wait_until};

/// The step that a list of steps starts with when the state before all of them is checked too.
const NO_CHANGE: &str = "SELECT 1";

/// The root of the checkout.
fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

/// Installs koios, and the helpers of helpers.sql.
fn install(db: &mut Db) {
    db.run("CREATE EXTENSION koios");
    db.run(include_str!("helpers.sql"));
}

/// [`server`], with these lines in its configuration.
fn server_with(settings: &[&str]) -> (Cluster, Db) {
    let cluster = Cluster::start(settings);
    let mut db = cluster.connect();
    install(&mut db);
    (cluster, db)
}

/// A new cluster with koios and the helpers, and a superuser's connection. Dropping the cluster stops it.
fn server() -> (Cluster, Db) {
    server_with(&[])
}

/// A server whose collection `c` holds `sets` generated sets under `model`, and has no index.
fn server_with_sets(model: &str, sets: usize) -> (Cluster, Db) {
    with_sets(server(), model, sets)
}

/// With these, a hundred generated sets take several segments, and writers add one for every few.
const SMALL_SEGMENTS: [&str; 2] = ["koios.max_segment_values = 200", "koios.max_pending_values = 20"];

/// [`server_with_sets`], with [`SMALL_SEGMENTS`].
fn server_in_small_segments(model: &str, sets: usize) -> (Cluster, Db) {
    with_sets(server_with(&SMALL_SEGMENTS), model, sets)
}

fn with_sets((cluster, mut db): (Cluster, Db), model: &str, sets: usize) -> (Cluster, Db) {
    if model == "english" {
        db.load_english();
    }
    db.run(&format!(
        "SELECT koios.create_collection('c', '{model}');
         SELECT put(n::text, n) FROM generate_series(1, {sets}) n"
    ));
    (cluster, db)
}

/// Waits until `sql` returns true.
#[track_caller]
fn wait_for(db: &mut Db, sql: &str) {
    wait_until(sql, || db.run(sql) == "t");
}

/// Waits until the backend `pid` is blocked on a lock.
fn wait_until_blocked(db: &mut Db, pid: i32) {
    wait_for(db, &format!("SELECT cardinality(pg_blocking_pids({pid})) > 0"));
}

/// Asserts that the hint of `error` holds `words`.
#[track_caller]
fn assert_hint(error: &postgres::error::DbError, words: &str) {
    assert!(error.hint().unwrap().contains(words), "{error:?}");
}

/// A field of `explain_search`.
fn explain(db: &mut Db, arguments: &str, field: &str) -> String {
    db.run(&format!("SELECT koios.explain_search({arguments}) #>> '{{{field}}}'"))
}
