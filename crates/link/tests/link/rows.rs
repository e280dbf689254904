//! Equal and similar values, several columns, and blocks.

use koios_link::Cardinality;

use crate::harness::Call;

#[test]
fn every_left_spelling_gets_one_right_spelling_and_its_own_if_there_is_one() {
    Call::new(&["paris", "PARIS", "Paris", "Paris"], &["Paris", "PARIS", "Rome"]).check(&[
        "PARIS > PARIS equal",
        "Paris > Paris equal",
        "paris > PARIS equal",
    ]);
}

#[test]
fn placeholders_and_nulls_match_nothing() {
    let call = Call::new(&["n/a", "-", "", " ", "NA"], &["N/A", "-", "", " ", "NA"]);
    Call { min_precision: 0.0, ..call }.check(&["NA > NA equal"]);
}

#[test]
fn an_empty_side_gives_no_rows() {
    Call::new(&["a"], &[""; 0]).check(&[]);
    Call::new(&[""; 0], &["a"]).check(&[]);
}

#[test]
fn a_right_value_with_an_equal_partner_is_seldom_meant_by_another() {
    let right = ["Sudan", "Vietnam", "Virginia", "Peru"];
    Call::new(&["Sudan", "South Sudan", "Viet Nam", "Virginia", "West Virginia"], &right).check(&[
        "Sudan > Sudan equal",
        "Viet Nam > Vietnam similar",
        "Virginia > Virginia equal",
    ]);
}

#[test]
fn a_typing_error_is_found_beside_the_right_spelling() {
    Call::new(&["Philippines", "Phillippines", "Portugal"], &["Philippines", "Portugal", "Poland"]).check(&[
        "Philippines > Philippines equal",
        "Phillippines > Philippines similar",
        "Portugal > Portugal equal",
    ]);
}

#[test]
fn a_number_matches_only_the_same_number() {
    let call = Call::new(&["007", "1002", "-5", "1.5", "(310) 246-1501"], &["7", "1001", "5", "15", "3102461501"]);
    Call { min_precision: 0.0, ..call }.check(&["(310) 246-1501 > 3102461501 similar", "007 > 7 similar"]);
}

#[test]
fn dates_are_equal_in_any_spelling_and_never_similar() {
    let call = Call::new(&["25/12/2021", "03/04/2021", "05/04/2021"], &["Dec 25, 2021", "2021-04-03", "2021-03-04"]);
    Call { min_precision: 0.0, ..call }.check(&["03/04/2021 > 2021-04-03 equal", "25/12/2021 > Dec 25, 2021 equal"]);
}

#[test]
fn one_to_one_gives_a_right_value_to_the_left_one_that_suits_it_best() {
    let call = Call::new(
        &["Jonathan Smyth", "Jonathan Smith Jr", "Mary Miller", "Mary Millar"],
        &["Jonathan Smythe", "Jon Smith", "Mary Miller"],
    );
    Call { min_precision: 0.0, cardinality: Cardinality::OneToOne, ..call }.check(&[
        "Jonathan Smith Jr > Jon Smith similar",
        "Jonathan Smyth > Jonathan Smythe similar",
        "Mary Miller > Mary Miller equal",
    ]);
}

#[test]
fn a_second_column_tells_namesakes_apart_and_a_null_in_it_does_no_harm() {
    let right = ["Golden Dragon|12 Mill Road", "Golden Dragon|980 Harbour Street", "Trattoria Roma|5 Park Lane"];
    Call::new(&["Golden Dragon|980 Harbour St", "Trattoria Roma|"], &right).check(&[
        "Golden Dragon|980 Harbour St > Golden Dragon|980 Harbour Street similar",
        "Trattoria Roma| > Trattoria Roma|5 Park Lane similar",
    ]);
}

#[test]
fn given_weights_decide_between_columns() {
    let call = Call::new(&["Alice Archer|Boston"], &["Alice Archer|Denver", "Bob Baker|Boston"]);
    let partner = |weights: [f64; 2]| {
        Call { min_precision: 0.0, weights: Some(weights.to_vec()), ..call.clone() }.run().remove(0).right
    };
    assert_eq!(partner([3.0, 1.0]), "Alice Archer|Denver");
    assert_eq!(partner([1.0, 3.0]), "Bob Baker|Boston");
    assert_eq!(partner([0.0, 1.0]), "Bob Baker|Boston");
}

#[test]
fn the_sides_may_have_different_numbers_of_columns() {
    Call::new(&["Ada|Lovelace", "Turing|Alan"], &["Ada Lovelace", "Alan Turing", "Grace Hopper"])
        .check(&["Ada|Lovelace > Ada Lovelace equal", "Turing|Alan > Alan Turing similar"]);
}

#[test]
fn only_rows_of_one_block_meet_and_a_null_is_in_no_block() {
    let call = Call::new(&["fr|Paris", "us|Paris", "de|Paris", "|Paris"], &["fr|Paris", "us|Paris TX", "|Paris"]);
    Call { block_columns: 1, min_precision: 0.0, ..call }
        .check(&["fr|Paris > fr|Paris equal", "us|Paris > us|Paris TX similar"]);
}
