//! How soon long calls stop, wherever in their work the timeout falls.

use koios_tests::Db;
use koios_tests::lake::{Lake, add_sets};

use crate::joins::load_sides;
use crate::measure::{at_most, once};
use crate::server::start_server;

const TIMEOUT_SECONDS: [f64; 5] = [0.1, 0.5, 1.5, 3.0, 5.0];
const QUERY_CANCELED: &str = "57014";

const CALLS: [&str; 9] = [
    "koios.build_index('lake')",
    "koios.build_index('lake', approximate => true)",
    "koios.search('lake', ARRAY(SELECT value FROM a), 10, 0.7)",
    "koios.related_sets('lake')",
    "koios.match_columns('english', 'a', 'value', 'b', 'value', 0.6)",
    "koios.match_columns('edit', 'a', 'value', 'b', 'value', 0.1, 'many_to_one')",
    "koios.match_values('english', ARRAY(SELECT value FROM a LIMIT 5000), ARRAY(SELECT value FROM b LIMIT 5000), 0.01)",
    "koios.add_set('lake', 'large', ARRAY(SELECT a.value || n FROM a, generate_series(1, 40) n))",
    "koios.create_tfidf_model('large', 'SELECT a.value || n FROM a, generate_series(1, 40) n')",
];

/// How many seconds `call` runs beyond its timeout; less than zero if it finishes first.
fn overrun(db: &mut Db, call: &str, timeout: f64) -> f64 {
    db.run(&format!(
        "BEGIN;
         SET LOCAL statement_timeout = {}",
        1000.0 * timeout
    ));
    let (outcome, seconds) = once(|| db.try_run(&format!("SELECT count(*) FROM {call}")));
    db.run("ROLLBACK");
    if let Err(error) = &outcome {
        assert!(error.code().is_some_and(|code| code.code() == QUERY_CANCELED), "{outcome:?}");
    }
    seconds - timeout
}

pub fn run(lake: &Lake) {
    let (_cluster, mut db) = start_server();
    load_sides(&mut db, lake);
    db.run(
        "SELECT koios.create_collection('lake', 'english');
         SET koios.max_parallel_workers = 1",
    );
    add_sets(&mut db, "lake", &lake.sets);
    let mut worst = 0.0f64;
    for call in CALLS {
        let mut delay = 0.0f64;
        for timeout in TIMEOUT_SECONDS {
            delay = delay.max(overrun(&mut db, call, timeout));
        }
        println!("{delay:.2} s: {call}");
        worst = worst.max(delay);
    }
    at_most("Longest delay of a timeout, seconds", worst, 1.0);
}
