//! What `koios.link` is held to, through SQL and with default arguments apart from `min_precision`.

use std::collections::HashMap;
use std::path::Path;

use fastrand::Rng;
use koios_tests::Db;
use koios_tests::lake::Lake;

use super::scenarios;
use super::score::{Answer, Score, mean_of, print_calibration};
use super::tasks::{Row, Task};
use crate::baseline::{Embedder, Flat, fold};
use crate::joins::{Sides, load_sides};
use crate::measure::{at_least, at_most, once, with_memory};
use crate::server::start_server;

const UNRELATED_PAIRS: usize = 200;

/// The recall that a task of `links` must reach.
const RECALL_TARGETS: [(&str, f64); 7] = [
    ("abt_buy", 0.7),
    ("country_de", 0.9),
    ("country_formal", 0.9),
    ("country_ru", 0.9),
    ("currency_fr", 0.9),
    ("dblp_acm", 0.9),
    ("fodors_zagats", 0.9),
];

/// Its labels are incomplete, so it has no target for precision.
const PARTLY_LABELLED: &str = "company";

/// A row of the result.
struct Found {
    partner: Row,
    confidence: f64,
    method: String,
}

/// A task in the tables `lookup` and `reference`.
struct Loaded<'a> {
    task: &'a Task,
    columns: String,
    db: &'a mut Db,
}

impl<'a> Loaded<'a> {
    fn new(task: &'a Task, db: &'a mut Db) -> Self {
        let names: Vec<String> = (0..task.columns()).map(|column| format!("c{column}")).collect();
        let definitions = names.join(" text, ") + " text";
        db.run(&format!(
            "DROP TABLE IF EXISTS lookup, reference; CREATE TABLE lookup ({definitions}); CREATE TABLE reference ({definitions})"
        ));
        copy_rows(db, "lookup", task.lookups.iter().map(|lookup| &lookup.row));
        copy_rows(db, "reference", task.references.iter());
        Self { task, columns: names.join(", "), db }
    }

    fn link(&mut self, min_precision: f64) -> Result<HashMap<Row, Found>, postgres::Error> {
        let sql =
            "SELECT left_values, right_values, confidence, method FROM koios.link('lookup', $1, 'reference', $1, $2)";
        let as_row = |values: Vec<Option<String>>| Row {
            block: 0,
            values: values.into_iter().map(Option::unwrap_or_default).collect(),
        };
        let mut found = HashMap::new();
        for row in self.db.client.query(sql, &[&self.columns, &min_precision])? {
            let partner = Found { partner: as_row(row.get(1)), confidence: row.get(2), method: row.get(3) };
            assert!(found.insert(as_row(row.get(0)), partner).is_none(), "a left row has two partners");
        }
        Ok(found)
    }

    fn score(&mut self, min_precision: f64) -> Score {
        let found = self.link(min_precision).unwrap();
        let lookups = &self.task.lookups;
        let answers = lookups.iter().filter_map(|lookup| {
            let Found { partner, confidence, .. } = found.get(&lookup.row)?;
            Some(Answer { confidence: *confidence, is_right: lookup.truths.contains(partner) })
        });
        Score {
            answers: answers.collect(),
            labelled: lookups.iter().filter(|lookup| !lookup.truths.is_empty()).count(),
        }
    }
}

fn copy_rows<'a>(db: &mut Db, table: &str, rows: impl Iterator<Item = &'a Row>) {
    let mut writer =
        csv::Writer::from_writer(db.client.copy_in(&format!("COPY {table} FROM STDIN (FORMAT csv)")).unwrap());
    for row in rows {
        writer.write_record(&row.values).unwrap();
    }
    writer.into_inner().map_err(csv::IntoInnerError::into_error).unwrap().finish().unwrap();
}

/// The scores of tasks with every best guess, and when asked for a precision of 0.9.
#[derive(Default)]
struct Scores {
    every_guess: Vec<Score>,
    asked: Vec<Score>,
}

impl Scores {
    fn of(tasks: &[Task], db: &mut Db) -> Self {
        let mut scores = Self::default();
        for task in tasks {
            let mut loaded = Loaded::new(task, db);
            scores.every_guess.push(loaded.score(0.0));
            scores.asked.push(loaded.score(0.9));
        }
        scores
    }
}

fn joins(data: &Path, db: &mut Db) {
    let tasks = Task::read_all(&data.join("joins"));
    let whole = Scores::of(&tasks, db);
    at_least(&format!("Accuracy on {} tasks", tasks.len()), mean_of(&whole.every_guess, Score::recall), 0.755);
    at_least("Asked for 0.9, precision", mean_of(&whole.asked, Score::precision), 0.9);
    at_least("Asked for 0.9, recall", mean_of(&whole.asked, Score::recall), 0.62);

    let mut rng = Rng::with_seed(1);
    let half = Scores::of(&tasks.iter().map(|task| task.without_partners(0.5, &mut rng)).collect::<Vec<_>>(), db);
    at_least("With half of the partners removed, precision", mean_of(&half.asked, Score::precision), 0.88);
    at_least("With half of the partners removed, recall", mean_of(&half.asked, Score::recall), 0.45);
    print_calibration(&[("All partners", &whole.every_guess), ("Half of them", &half.every_guess)]);
}

fn links(data: &Path, db: &mut Db) {
    for task in Task::read_all(&data.join("links")) {
        let name = &task.name;
        let score = Loaded::new(&task, db).score(0.9);
        if name == PARTLY_LABELLED {
            println!("{name}, precision: {:.3}", score.precision());
        } else {
            at_least(&format!("{name}, precision"), score.precision(), 0.9);
        }
        match RECALL_TARGETS.iter().find(|(task, _)| task == name) {
            Some(&(_, target)) => at_least(&format!("{name}, recall"), score.recall(), target),
            None => println!("{name}, recall: {:.3}", score.recall()),
        }
    }
}

fn unrelated(lake: &Lake, db: &mut Db) {
    let mut rng = Rng::with_seed(1);
    let mut values = 0;
    let mut unequal_rows = 0;
    for _ in 0..UNRELATED_PAIRS {
        let task = scenarios::unrelated(lake, &mut rng);
        match Loaded::new(&task, db).link(0.9) {
            Ok(found) => {
                values += task.lookups.len();
                unequal_rows += found.values().filter(|found| found.method != "equal").count();
            }
            Err(error) => println!("{}: {}", task.name, error.as_db_error().unwrap().message()),
        }
    }
    let what = format!("\nOf {values} values of unrelated columns, the percentage with a row that is not equal");
    at_most(&what, 100.0 * unequal_rows as f64 / values as f64, 1.0);
}

pub fn quality(data: &Path, lake: &Lake) {
    let (_cluster, mut db) = start_server();
    db.run("SET client_min_messages = warning; SET synchronous_commit = off");
    joins(data, &mut db);
    links(data, &mut db);
    unrelated(lake, &mut db);
}

pub fn speed(lake: &Lake) {
    let (cluster, mut db) = start_server();
    let Sides { left, right } = load_sides(&mut db, lake);
    let sql = "SELECT count(*) FROM koios.link('a', 'value', 'b', 'value')";
    let (rows, ours, memory) = with_memory(&mut cluster.connect(), |db| db.run(sql));
    let embedder = Embedder::new();
    let (_, theirs) = once(|| Flat::new(&embedder, fold(&right)).edges(&fold(&left), 0.8));
    at_least(
        &format!("100,000 × 100,000 ({rows} rows; {ours:.1} s, against {theirs:.1} s), times faster"),
        theirs / ours,
        1.0,
    );
    at_most("Its memory in MB", memory, 1000.0);

    db.run("SET koios.max_parallel_workers = 1");
    let (rows_with_worker, seconds) = once(|| db.run(sql));
    assert_eq!(rows_with_worker, rows);
    println!("With a worker: {seconds:.1} s");
}
