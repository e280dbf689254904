//! Rows with keys: repeats, runners-up and decisions.

use koios_link::{Cardinality, RowDecision};

use crate::harness::Call;

/// Each row as "left>right method".
fn pairs(call: &Call, decisions: &[RowDecision], best_n: usize) -> Vec<String> {
    call.run_keyed(decisions, best_n)
        .iter()
        .map(|row| format!("{}>{} {}", row.left, row.right, row.method.name()))
        .collect()
}

fn repeats() -> Call {
    Call::new(
        &["Lisbon", "Copenhagen", "Lisbon", "Lisbon", "Copenhagenn"],
        &["Copenhagen", "Lisbon", "Lisbon", "Copenhagen"],
    )
}

#[test]
fn every_repeat_gets_the_smallest_key() {
    assert_eq!(pairs(&repeats(), &[], 1), ["0>1 equal", "1>0 equal", "2>1 equal", "3>1 equal", "4>0 similar"]);
}

#[test]
fn under_one_to_one_repeats_pair_off() {
    let call = Call { cardinality: Cardinality::OneToOne, ..repeats() };
    assert_eq!(pairs(&call, &[], 1), ["0>1 equal", "1>0 equal", "2>2 equal", "4>3 similar"]);
}

#[test]
fn a_decision_holds_for_its_own_rows_only() {
    let decisions = [
        RowDecision { left: 0, right: Some(1), is_match: false },
        RowDecision { left: 1, right: None, is_match: false },
        RowDecision { left: 3, right: Some(3), is_match: true },
    ];
    assert_eq!(pairs(&repeats(), &decisions, 1), ["0>2 equal", "2>1 equal", "3>3 decision", "4>0 similar"]);
}

#[test]
fn the_runners_up_of_an_equal_row_are_its_repeats_and_then_its_look_alikes() {
    let call = Call::new(&["Anna Berg", "Xylophone"], &["Anna Bergman", "Anna Berg", "Otto Klein", "Anna Berg"]);
    assert_eq!(pairs(&call, &[], 3), ["0>1 equal", "0>3 equal", "0>0 similar"]);
    assert!(call.run_keyed(&[], 3)[2].confidence < 0.5);
}
