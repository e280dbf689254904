//! `suggest_joins`: how well it finds the foreign keys of public databases, and how long it takes on the lake.

use std::path::Path;

use koios_tests::Db;
use koios_tests::key_quality::Quality;
use koios_tests::keys::{Database, PrimaryKeys};

use crate::measure::{at_most, once, with_memory};
use crate::server::start_server;

/// So many of the lake's columns are asked about one by one.
const SINGLE_COLUMNS: usize = 500;

/// The figures of the shipped weights. `bench/keys` gives the held-out ones.
pub fn keys(data: &Path) {
    let databases = Database::read_all(data);
    for primary_keys in PrimaryKeys::BOTH {
        let (_cluster, mut db) = start_server();
        let mut quality = Quality::new(primary_keys);
        for database in &databases {
            quality.add(database, &database.explore(&mut db, primary_keys).1);
        }
        println!("{}\n{quality}", quality.faults.join("\n"));
    }
}

/// Times the calls on `collection`, which holds the lake as tables.
pub fn on_lake(db: &mut Db, collection: &str) {
    let calls = db.run(&format!(
        "SELECT format('SELECT count(*) FROM koios.suggest_joins(%L, %L, %L)', collection, source_table, source_column)
         FROM koios.sets ORDER BY md5(name) LIMIT {SINGLE_COLUMNS}"
    ));
    let mut times: Vec<f64> = calls.lines().map(|call| 1000.0 * once(|| db.run(call)).1).collect();
    times.sort_by(f64::total_cmp);
    let percentile = |percent: usize| times[(times.len() - 1) * percent / 100];
    println!(
        "suggest_joins for one column: median {:.1} ms, slowest of {SINGLE_COLUMNS} {:.0} ms",
        percentile(50),
        percentile(100)
    );
    at_most("one column, 95th percentile, in ms", percentile(95), 50.0);

    let by_kind = format!("SELECT kind, count(*) FROM koios.suggest_joins('{collection}') GROUP BY 1 ORDER BY 1");
    let (counts, seconds, megabytes) = with_memory(db, |db| db.run(&by_kind));
    println!("suggest_joins for all columns: {} in {megabytes:.0} MB", counts.replace('\n', ", "));
    at_most("all columns, in s", seconds, 60.0);
}
