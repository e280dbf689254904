//! `suggest_joins`: how well it finds the foreign keys of sample databases, whether its SQL bears out what it says,
//! and how long it takes on the lake.

use std::collections::BTreeSet;
use std::path::Path;

use koios_tests::keys::{Database, PrimaryKeys};
use koios_tests::suggestions::{Suggestion, suggestions};
use koios_tests::{Db, identifier, literal};

use crate::measure::{at_least, at_most, once, with_memory};
use crate::server::start_server;

/// So many of the lake's columns are asked about one by one.
const SINGLE_COLUMNS: usize = 500;

/// A child's table and column, and then its parent's.
type Pair = [String; 4];

pub fn keys(data: &Path) {
    let databases = Database::read_all(data);
    for (primary_keys, least_precision, least_recall) in
        [(PrimaryKeys::Declared, 0.85, 0.92), (PrimaryKeys::Omitted, 0.75, 0.70)]
    {
        let (_cluster, mut db) = start_server();
        let mut truth = BTreeSet::new();
        let mut all = Vec::new();
        for database in &databases {
            database.load(&mut db, primary_keys);
            db.run(&format!("SELECT koios.index_schema('{}')", database.name));
            let (found, seconds) = once(|| suggestions(&mut db, &literal(&database.name)));
            println!("{}: {} suggestions in {seconds:.2} s", database.name, found.len());
            all.extend(found);
            truth.extend(true_pairs(&mut db, database));
        }

        let found: BTreeSet<Pair> = all.iter().filter(|found| found.kind == "key").flat_map(pairs_of).collect();
        for (mark, pairs) in [("wrong", found.difference(&truth)), ("missed", truth.difference(&found))] {
            for [table, column, parent, key] in pairs {
                println!("    {mark}: {table}.{column} -> {parent}.{key}");
            }
        }
        let right = found.intersection(&truth).count() as f64;
        println!("primary keys: {primary_keys:?}; {} true pairs of columns", truth.len());
        at_least("precision", right / found.len() as f64, least_precision);
        at_least("recall", right / truth.len() as f64, least_recall);

        let faults: Vec<String> = all.iter().filter_map(|suggestion| suggestion.bear_out(&mut db).err()).collect();
        for fault in &faults {
            println!("    {fault}");
        }
        at_most(
            &format!("of {} statements, those that do not bear out their row", all.len()),
            faults.len() as f64,
            0.0,
        );
    }
}

fn pairs_of(suggestion: &Suggestion) -> Vec<Pair> {
    let Suggestion { left_table, left_columns, right_table, right_columns, .. } = suggestion;
    let pair = |(left, right): (&String, &String)| [left_table, left, right_table, right].map(String::clone);
    left_columns.iter().zip(right_columns).map(pair).collect()
}

/// A child without values does not count.
fn true_pairs(db: &mut Db, database: &Database) -> Vec<Pair> {
    let mut pairs = Vec::new();
    for key in &database.foreign_keys {
        let [table, parent] = [&key.table, &key.ref_table]
            .map(|table| db.run(&format!("SELECT format('%I.%I', '{}', {})", database.name, literal(table))));
        for (column, referenced) in key.columns.iter().zip(&key.ref_columns) {
            if db.number(&format!("SELECT count({}) FROM {table}", identifier(column))) > 0.0 {
                pairs.push([&table, column, &parent, referenced].map(String::clone));
            }
        }
    }
    pairs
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
