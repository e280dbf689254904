//! What holds for any tables.

use std::collections::HashSet;

use fastrand::Rng;
use koios_base::{Control, ErrorKind, Meter};
use koios_link::Cardinality;

use crate::harness::{Call, FoundRow};

const WORDS: [&str; 20] = [
    "north",
    "river",
    "rivr",
    "st.",
    "saint",
    "mary",
    "Mary's",
    "(old)",
    "7",
    "VII",
    "1.5",
    "été",
    "東京",
    "c++",
    "DE",
    "FR",
    "Spain",
    "5 May 2021",
    "N/A",
    "?",
];

fn random_rows(count: usize, columns: usize, rng: &mut Rng) -> Vec<String> {
    let mut value = || (0..rng.usize(..4)).map(|_| WORDS[rng.usize(..WORDS.len())]).collect::<Vec<_>>().join(" ");
    (0..count).map(|_| (0..columns).map(|_| value()).collect::<Vec<_>>().join("|")).collect()
}

fn random_call(rng: &mut Rng) -> Call {
    let columns = rng.usize(1..4);
    let most_rows = [4, 30, 400][rng.usize(..3)];
    let mut call = Call::new(
        &random_rows(rng.usize(1..most_rows), columns, rng),
        &random_rows(rng.usize(1..most_rows), columns, rng),
    );
    call.cardinality = if rng.bool() { Cardinality::OneToOne } else { Cardinality::ManyToOne };
    call.uses_iso_codes = rng.bool();
    call.min_precision = 0.0;
    if rng.bool() {
        call.block_columns = 1;
        for row in call.left.iter_mut().chain(&mut call.right) {
            row.insert_str(0, ["x|", "y|", "|"][rng.usize(..3)]);
        }
    }
    call
}

#[test]
fn the_result_does_not_depend_on_the_order_or_on_repeats_of_rows() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..40 {
        let mut call = random_call(&mut rng);
        let expected = call.run();
        for rows in [&mut call.left, &mut call.right] {
            rows.extend_from_within(..rows.len() / 2);
            rng.shuffle(rows);
        }
        assert_eq!(call.run(), expected);
    }
}

#[test]
fn a_precision_keeps_the_surest_of_all_guesses_and_as_many_as_it_can() {
    let mut rng = Rng::with_seed(2);
    for _ in 0..40 {
        let call = random_call(&mut rng);
        let all = call.run();
        assert_eq!(all.iter().map(|row| &row.left).collect::<HashSet<_>>().len(), all.len());
        assert!(all.iter().all(|row| (0.0..=1.0).contains(&row.confidence)));

        let min_precision = rng.f64();
        let is_allowed = |&lowest: &f64| {
            let kept: Vec<f64> =
                all.iter().map(|row| row.confidence).filter(|&confidence| confidence >= lowest).collect();
            kept.iter().sum::<f64>() / kept.len() as f64 >= min_precision && (lowest >= 0.5 || min_precision < 0.5)
        };
        let lowest = all.iter().map(|row| row.confidence).filter(is_allowed).fold(2.0, f64::min);
        let expected: Vec<_> = all.iter().filter(|row| row.confidence >= lowest).cloned().collect();
        assert_eq!(Call { min_precision, ..call }.run(), expected);
    }
}

#[test]
fn one_to_one_uses_no_right_value_twice() {
    let mut rng = Rng::with_seed(3);
    let mut names = |count| (0..count).map(|_| (0..6).map(|_| rng.char('a'..='d')).collect()).collect::<Vec<String>>();
    let call = Call::new(&names(300), &names(100));
    let found = Call { min_precision: 0.0, cardinality: Cardinality::OneToOne, ..call }.run();
    assert!(found.len() > 80);
    assert_eq!(found.iter().map(|row| &row.right).collect::<HashSet<_>>().len(), found.len());
}

#[test]
fn memory_is_counted_and_given_back() {
    let mut rng = Rng::with_seed(4);
    let call = Call::new(&random_rows(3000, 2, &mut rng), &random_rows(3000, 2, &mut rng));
    let meter = Meter::new(2 << 20, "limit");
    assert_eq!(call.try_run(&Control::new(&|| (), &meter)).unwrap_err().kind, ErrorKind::OutOfMemory);
    meter.reservation().grow(2 << 20).unwrap();
}

#[test]
fn rows_that_are_not_repeated_get_the_pairs_of_their_values() {
    let mut rng = Rng::with_seed(5);
    for _ in 0..40 {
        let mut call = Call { cardinality: Cardinality::ManyToOne, min_precision: rng.f64(), ..random_call(&mut rng) };
        for rows in [&mut call.left, &mut call.right] {
            rows.sort();
            rows.dedup();
            rng.shuffle(rows);
        }
        let mut of_values: Vec<_> = call.run().into_iter().map(|row| (row.left, row.right, row.confidence)).collect();
        let spelled = |row: &FoundRow| (call.left[row.left].clone(), call.right[row.right].clone(), row.confidence);
        let mut of_rows: Vec<_> = call.run_keyed(&[], 1).iter().map(spelled).collect();
        for rows in [&mut of_values, &mut of_rows] {
            rows.sort_by(|a, b| a.0.cmp(&b.0));
        }
        assert_eq!(of_rows, of_values);
    }
}

#[test]
fn runners_up_change_no_partner_and_name_no_row_twice() {
    let mut rng = Rng::with_seed(6);
    for _ in 0..30 {
        let call = Call { min_precision: rng.f64(), ..random_call(&mut rng) };
        let partners = call.run_keyed(&[], 1);
        let mut all = call.run_keyed(&[], rng.usize(2..15));
        assert_eq!(all.iter().map(|row| [row.left, row.right]).collect::<HashSet<_>>().len(), all.len());
        all.retain(|row| row.rank == 1);
        assert_eq!(all, partners);
        if call.cardinality == Cardinality::OneToOne {
            assert_eq!(all.iter().map(|row| row.right).collect::<HashSet<_>>().len(), all.len());
        }
    }
}
