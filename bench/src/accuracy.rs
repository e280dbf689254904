//! Join accuracy on the labelled tasks of the Auto-FuzzyJoin benchmark.
//!
//! The recipe is read from docs/joins.md, so what is measured is what the docs recommend.

use std::fs;
use std::io::Write;
use std::path::Path;

use koios_tests::Db;

use crate::measure::at_least;
use crate::start_server;

const JOINS_PAGE: &str = include_str!("../../docs/joins.md");
const ALPHAS: [f64; 8] = [0.1, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9];

/// The statements that the page marks as the recipe. They read `lookup` and `reference`, and make
/// the models `letters` and `both`, and the table `matches`.
fn recipe() -> &'static str {
    JOINS_PAGE.split_once("```sql recipe\n").and_then(|(_, rest)| rest.split_once("```")).unwrap().0
}

fn load_task(db: &mut Db, folder: &Path) {
    db.run("TRUNCATE reference, lookup, truth");
    for (file, table) in [("left.csv", "reference"), ("right.csv", "lookup"), ("gt.csv", "truth")] {
        let mut writer = db.client.copy_in(&format!("COPY {table} FROM STDIN (FORMAT csv, HEADER)")).unwrap();
        writer.write_all(&fs::read(folder.join(file)).unwrap()).unwrap();
        writer.finish().unwrap();
    }
}

/// Recall and precision over the labelled rows, for matches of at least `alpha`. With no threshold,
/// recall is the accuracy.
fn score(db: &mut Db, matches: &str, alpha: f64) -> [f64; 2] {
    let sql = format!(
        "SELECT count(*) FILTER (WHERE m.right_value = r.name)::float8, count(m.right_value)::float8, count(*)::float8
         FROM truth JOIN lookup l ON l.id = lookup_id JOIN reference r ON r.id = reference_id
         LEFT JOIN {matches} m ON m.left_value = l.name AND m.similarity >= {alpha}"
    );
    let row = db.client.query_one(&sql, &[]).unwrap();
    let [right, matched, labelled]: [f64; 3] = [0, 1, 2].map(|at| row.get(at));
    [right / labelled, right / matched]
}

pub fn run(data: &Path) {
    let (_cluster, mut db) = start_server();
    db.run(
        "CREATE TABLE reference (id int, name text); CREATE TABLE lookup (LIKE reference);
         CREATE TABLE truth (reference_id int, lookup_id int)",
    );
    let models = ["english", "trigram", "edit", "letters", "both"];
    let (mut by_model, mut by_alpha) = (models.map(|_| Vec::new()), ALPHAS.map(|_| Vec::new()));
    for task in fs::read_dir(data.join("joins")).unwrap() {
        load_task(&mut db, &task.unwrap().path());
        db.run(recipe());
        for (model, scores) in models.iter().zip(&mut by_model) {
            let matches =
                format!("koios.match_columns('{model}', 'lookup', 'name', 'reference', 'name', 0.1, 'many_to_one')");
            scores.push(score(&mut db, &matches, 0.0));
        }
        ALPHAS.iter().zip(&mut by_alpha).for_each(|(&alpha, scores)| scores.push(score(&mut db, "matches", alpha)));
        db.run("DROP TABLE matches; SELECT koios.drop_model('both'), koios.drop_model('letters')");
    }
    // A task without a match has no precision.
    let mean = |scores: &[[f64; 2]], at: usize| {
        let known: Vec<f64> = scores.iter().map(|score| score[at]).filter(|x| !x.is_nan()).collect();
        known.iter().sum::<f64>() / known.len() as f64
    };
    println!("| Best match under | Accuracy |\n|---|---|");
    models.iter().zip(&by_model).for_each(|(model, scores)| println!("| {model} | {:.3} |", mean(scores, 0)));
    println!("\n| The recipe, keeping similarities from | Precision | Recall |\n|---|---|---|");
    ALPHAS
        .iter()
        .zip(&by_alpha)
        .for_each(|(alpha, scores)| println!("| {alpha} | {:.3} | {:.3} |", mean(scores, 1), mean(scores, 0)));
    at_least(&format!("\nAccuracy of the recipe on {} tasks", by_alpha[0].len()), mean(&by_alpha[0], 0), 0.71);
}
