//! How right `koios.link` is: on small cases of each kind of fault, and on the public tasks.

use fastrand::Rng;
use koios_tests::lake::{Lake, Set};
use koios_tests::link::figures::{self, DEFAULT_PRECISION, Published};
use koios_tests::link::{Lookup, Row, Task, cases, sql};

use super::*;

/// The cases that docs/joins.md lists as going wrong, each with how many of its rows do.
const KNOWN_MISTAKES: [&str; 3] = [
    "Coordinates agree by nearness: 2 wrong",
    "Acronyms: 1 wrong",
    "Look-alikes of things that the right table lacks: 1 wrong",
];

#[test]
fn each_case_gets_its_right_answer_but_for_the_published_mistakes() {
    let (_cluster, mut db) = server();
    let mistakes = cases::mistakes(&mut |task, min_precision| sql::link(task, min_precision, &mut db).unwrap());
    let counted: Vec<&str> = mistakes.iter().map(|mistake| mistake.split(", as [").next().unwrap()).collect();
    assert_eq!(counted, KNOWN_MISTAKES, "{mistakes:#?}");
}

#[test]
fn the_published_figures_hold() {
    let Some(data) = koios_tests::data_folder() else { return };
    let (_cluster, mut db) = server();
    let measured = figures::measure(&data, &mut |task, min_precision| sql::link(task, min_precision, &mut db).unwrap());
    Published::ThroughSql.assert_held_by(&measured);
}

#[test]
fn unrelated_columns_of_the_lake_give_next_to_no_similar_rows() {
    let Some(data) = koios_tests::data_folder() else { return };
    let lake = Lake::read(&data);
    let (_cluster, mut db) = server();
    let mut rng = Rng::with_seed(1);
    let mut values = 0;
    let mut guesses = 0;
    for _ in 0..200 {
        let [left, right]: [&Set; 2] = std::array::from_fn(|_| &lake.sets[rng.usize(..lake.sets.len())]);
        let lookups = left.values.iter().map(|value| Lookup { row: Row::of([value]), truths: Vec::new() }).collect();
        let references = right.values.iter().map(|value| Row::of([value])).collect();
        // Dates may be ambiguous.
        let Ok(links) = sql::link(&Task { name: String::new(), references, lookups }, DEFAULT_PRECISION, &mut db)
        else {
            continue;
        };
        values += left.values.len();
        guesses += links.values().filter(|(_, confidence)| *confidence < 1.0).count();
    }
    assert!(values > 2000 && guesses * 200 < values, "{guesses} of {values}");
}
