//! What the user has reviewed.

use koios_base::Control;
use koios_link::{Cardinality, Decision};

use crate::harness::Call;

fn confirm(left: &str, right: &str) -> Decision {
    Decision { left: vec![Some(left.into())], right: vec![Some(right.into())], block: None, is_match: true }
}

fn reject(left: &str, right: &str) -> Decision {
    Decision { is_match: false, ..confirm(left, right) }
}

#[test]
fn a_confirmed_pair_beats_an_equal_one_a_placeholder_and_any_precision() {
    let decisions = vec![confirm("Georgia", "Sakartvelo"), confirm("N/A", "Unknown"), confirm("Gone", "Georgia")];
    let call = Call::new(&["Georgia", "GEORGIA", "N/A"], &["Georgia", "Sakartvelo", "Unknown"]);
    Call { decisions, min_precision: 1.0, ..call }.check(&[
        "GEORGIA > Sakartvelo decision",
        "Georgia > Sakartvelo decision",
        "N/A > Unknown decision",
    ]);
}

#[test]
fn a_rejected_pair_never_comes_back_in_any_spelling() {
    let call = Call::new(&["Paris", "paris"], &["Paris", "PARIS", "Paris, Texas"]);
    Call { decisions: vec![reject("Paris", "Paris")], min_precision: 0.0, ..call }
        .check(&["Paris > Paris, Texas similar", "paris > Paris, Texas similar"]);
}

#[test]
fn a_rejection_without_a_right_value_rules_out_all() {
    let decisions = vec![Decision { right: vec![None], ..reject("Paris", "") }];
    Call { decisions, min_precision: 0.0, ..Call::new(&["Paris"], &["Paris", "Paris, Texas"]) }.check(&[]);
}

#[test]
fn a_decision_on_the_very_spelling_comes_first() {
    let decisions = vec![confirm("US", "United States"), confirm("us", "ourselves")];
    Call { decisions, ..Call::new(&["US", "us"], &["United States", "ourselves"]) }
        .check(&["US > United States decision", "us > ourselves decision"]);
}

#[test]
fn a_decision_may_hold_in_one_block_only() {
    let decisions = vec![Decision { block: Some(vec!["x".into()]), ..confirm("a", "b") }];
    Call { decisions, block_columns: 1, ..Call::new(&["x|a", "y|a"], &["x|a", "x|b", "y|a", "y|b"]) }
        .check(&["x|a > x|b decision", "y|a > y|a equal"]);
}

#[test]
fn in_one_to_one_a_confirmed_partner_is_taken() {
    let call = Call::new(&["Bill", "William"], &["William"]);
    Call { decisions: vec![confirm("Bill", "William")], cardinality: Cardinality::OneToOne, ..call }
        .check(&["Bill > William decision"]);
}

#[test]
fn decisions_that_cannot_all_win_are_refused() {
    for (other, words) in [(confirm("a", "c"), "two partners"), (reject("a", "b"), "both confirm and reject")] {
        let call = Call { decisions: vec![confirm("a", "b"), other], ..Call::new(&["a"], &["b", "c"]) };
        assert!(call.try_run(&Control::unlimited()).unwrap_err().message.contains(words));
    }
}
