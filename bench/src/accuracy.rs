//! Join accuracy on the labelled tasks of the Auto-FuzzyJoin benchmark.

use std::fs;
use std::io::Write;
use std::path::Path;

use koios_tests::Db;

use crate::measure::{at_least, mean};
use crate::server::start_server;

const RECIPE: &str = include_str!("recipe.sql");
const MODELS: [&str; 6] = ["english", "standard", "trigram", "edit", "letters", "both"];
const ALPHAS: [f64; 8] = [0.1, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9];

pub fn create_task_tables(db: &mut Db) {
    db.run(
        "CREATE TABLE reference (id int, name text);
         CREATE TABLE lookup (LIKE reference);
         CREATE TABLE truth (reference_id int, lookup_id int)",
    );
}

pub fn load_task(db: &mut Db, folder: &Path) {
    db.run("TRUNCATE reference, lookup, truth");
    for (file, table) in [("left.csv", "reference"), ("right.csv", "lookup"), ("gt.csv", "truth")] {
        let mut writer = db.client.copy_in(&format!("COPY {table} FROM STDIN (FORMAT csv, HEADER)")).unwrap();
        writer.write_all(&fs::read(folder.join(file)).unwrap()).unwrap();
        writer.finish().unwrap();
    }
}

/// How well one task was joined, over its labelled rows.
struct Score {
    /// With no threshold, this is the accuracy.
    recall: f64,
    /// NaN if nothing was matched.
    precision: f64,
}

/// Scores the rows of `matches` whose similarity is at least `alpha`.
fn score(db: &mut Db, matches: &str, alpha: f64) -> Score {
    let sql = format!(
        "SELECT count(*) FILTER (WHERE m.right_value = r.name)::float8,
                count(m.right_value)::float8,
                count(*)::float8
         FROM truth
         JOIN lookup l ON l.id = lookup_id
         JOIN reference r ON r.id = reference_id
         LEFT JOIN {matches} m ON m.left_value = l.name AND m.similarity >= {alpha}"
    );
    let row = db.client.query_one(&sql, &[]).unwrap();
    let correct: f64 = row.get(0);
    let matched: f64 = row.get(1);
    let labelled: f64 = row.get(2);
    Score { recall: correct / labelled, precision: correct / matched }
}

/// The mean of each figure, over the tasks that have it.
fn mean_score(scores: &[Score]) -> Score {
    let mean_of = |figure: fn(&Score) -> f64| {
        let known: Vec<f64> = scores.iter().map(figure).filter(|figure| !figure.is_nan()).collect();
        mean(&known)
    };
    Score { recall: mean_of(|score| score.recall), precision: mean_of(|score| score.precision) }
}

pub fn run(data: &Path) {
    let (_cluster, mut db) = start_server();
    db.run("SET koios.text_rules = 2");
    create_task_tables(&mut db);
    let mut by_model = MODELS.map(|_| Vec::new());
    let mut by_alpha = ALPHAS.map(|_| Vec::new());
    for task in fs::read_dir(data.join("joins")).unwrap() {
        load_task(&mut db, &task.unwrap().path());
        db.run(RECIPE);
        for (model, scores) in MODELS.iter().zip(&mut by_model) {
            let matches =
                format!("koios.match_columns('{model}', 'lookup', 'name', 'reference', 'name', 0.1, 'many_to_one')");
            scores.push(score(&mut db, &matches, 0.0));
        }
        for (&alpha, scores) in ALPHAS.iter().zip(&mut by_alpha) {
            scores.push(score(&mut db, "matches", alpha));
        }
        db.run(
            "DROP TABLE matches;
             SELECT koios.drop_model('both'), koios.drop_model('letters')",
        );
    }

    println!("| Best match under | Accuracy |\n|---|---|");
    for (model, scores) in MODELS.iter().zip(&by_model) {
        println!("| {model} | {:.3} |", mean_score(scores).recall);
    }
    println!("\n| The recipe, keeping similarities from | Precision | Recall |\n|---|---|---|");
    for (alpha, scores) in ALPHAS.iter().zip(&by_alpha) {
        let Score { precision, recall } = mean_score(scores);
        println!("| {alpha} | {precision:.3} | {recall:.3} |");
    }
    let at_lowest_alpha = &by_alpha[0];
    let what = format!("\nAccuracy of the recipe on {} tasks", at_lowest_alpha.len());
    at_least(&what, mean_score(at_lowest_alpha).recall, 0.71);
}
