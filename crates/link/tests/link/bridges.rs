//! The built-in bridges, and those of users.

use koios_link::Method;

use crate::harness::Call;

const COUNTRIES: [&str; 8] = ["Canada", "France", "Gabon", "Germany", "India", "Israel", "Nigeria", "Panama"];
const STATES: [&str; 6] = ["California", "Delaware", "Georgia", "Indiana", "New York", "Texas"];

fn with_iso_codes(left: &[&str], right: &[&str]) -> Call {
    Call { uses_iso_codes: true, ..Call::new(left, right) }
}

#[test]
fn codes_and_translations_in_one_column_all_find_their_country() {
    let found = with_iso_codes(&["DE", "DEU", "276", "Deutschland", "Германия"], &COUNTRIES).run();
    assert_eq!(found.len(), 5);
    assert!(found.iter().all(|row| row.right == "Germany" && row.method == Method::Bridge && row.confidence > 0.95));
    assert_eq!(found[1].via.as_deref(), Some("ISO 3166-1 countries (alpha_2, name)"));
}

#[test]
fn the_other_column_decides_what_a_code_means() {
    let codes = ["CA", "DE", "IN"];
    with_iso_codes(&codes, &COUNTRIES).check(&["CA > Canada bridge", "DE > Germany bridge", "IN > India bridge"]);
    with_iso_codes(&codes, &STATES).check(&["CA > California bridge", "DE > Delaware bridge", "IN > Indiana bridge"]);
    with_iso_codes(&["CA"], &STATES).check(&["CA > California bridge"]);
}

#[test]
fn codes_that_fit_by_chance_are_no_bridge() {
    with_iso_codes(&["CA", "DE", "GA", "IL", "IN", "PA", "NY", "TX"], &COUNTRIES).check(&[]);
    let numbers: Vec<String> = (1..400).map(|number| number.to_string()).collect();
    Call { uses_iso_codes: true, ..Call::new(&numbers, &COUNTRIES) }.check(&[]);
    with_iso_codes(&["CA", "apple", "pear", "plum"], &COUNTRIES).check(&[]);
}

#[test]
fn three_letters_are_no_language_merely_because_most_such_codes_exist() {
    let airports = ["ARN", "BIS", "GLA", "PUS", "SIN", "JFK", "LHR", "ZRH", "FRA", "SFO", "YYZ"];
    with_iso_codes(&airports, &["Mapudungun", "Bislama", "Scottish Gaelic", "Pushto", "Sinhala"]).check(&[]);
}

#[test]
fn currencies_and_languages_have_bridges_in_both_directions() {
    with_iso_codes(&["Euro", "Swiss Franc", "US Dollar"], &["CHF", "EUR", "GBP", "USD"]).check(&[
        "Euro > EUR bridge",
        "Swiss Franc > CHF bridge",
        "US Dollar > USD bridge",
    ]);
    with_iso_codes(&["de", "es", "fre"], &["French", "German", "Spanish"]).check(&[
        "de > German bridge",
        "es > Spanish bridge",
        "fre > French bridge",
    ]);
}

#[test]
fn a_misspelled_name_still_crosses_with_less_confidence() {
    let call = with_iso_codes(&["Deutschlnad", "Frankreich", "Indien", "Kanada"], &COUNTRIES);
    let found = Call { min_precision: 0.0, ..call }.run();
    assert_eq!((&*found[0].right, found[0].method), ("Germany", Method::Bridge));
    assert!(found[0].confidence < found[1].confidence);
}

#[test]
fn things_that_a_bridge_knows_apart_are_not_similar() {
    let call = with_iso_codes(
        &["Canada", "France", "India", "Gambia", "Iran"],
        &["Canada", "France", "India", "Zambia", "Iraq"],
    );
    assert!(Call { min_precision: 0.5, ..call }.run().iter().all(|row| row.method == Method::Equal));
}

#[test]
fn they_are_known_apart_even_if_no_bridge_counts() {
    for (left, right) in [
        (["Austria", "Niger"], ["Australia", "Nigeria"]),
        (["North Carolina", "North Dakota"], ["South Carolina", "South Dakota"]),
    ] {
        Call { min_precision: 0.5, ..with_iso_codes(&left, &right) }.check(&[]);
    }
}

#[test]
fn one_of_several_columns_may_need_a_bridge() {
    let right = ["Paris|France", "Paris|Canada", "Berlin|Germany", "Mumbai|India"];
    with_iso_codes(&["Paris|CA", "Paris|FR", "Berlin.|DE"], &right).check(&[
        "Berlin.|DE > Berlin|Germany similar",
        "Paris|CA > Paris|Canada bridge",
        "Paris|FR > Paris|France bridge",
    ]);
}

#[test]
fn a_block_decides_between_the_codes_of_two_countries() {
    let left = ["au|WA", "au|NT", "au|SA", "us|WA", "us|NY", "us|TX"];
    let right = [
        "au|Western Australia",
        "au|Northern Territory",
        "au|South Australia",
        "us|Washington",
        "us|New York",
        "us|Texas",
    ];
    let found = Call { block_columns: 1, ..with_iso_codes(&left, &right) }.run();
    let partners: Vec<&str> = found.iter().filter(|row| row.left.ends_with("WA")).map(|row| &*row.right).collect();
    assert_eq!(partners, ["au|Western Australia", "us|Washington"]);
}

#[test]
fn a_users_table_counts_only_if_it_pairs_many_values_one_to_one() {
    let call = Call::new(&["Au", "Fe", "Pb", "Sn"], &["gold", "iron", "lead", "metal", "tin"]);
    let with = |bridge: &[[&'static str; 2]]| Call { bridge: bridge.to_vec(), ..call.clone() };
    let symbols = [["gold", "Au"], ["iron", "Fe"], ["lead", "Pb"]];
    with(&symbols).check(&["Au > gold bridge", "Fe > iron bridge", "Pb > lead bridge"]);
    assert_eq!(with(&symbols).run()[0].via.as_deref(), Some("own (b, a)"));
    with(&symbols[..2]).check(&[]);
    with(&[["metal", "Au"], ["metal", "Fe"], ["metal", "Pb"]]).check(&[]);
}

#[test]
fn a_table_that_parts_equal_values_is_no_bridge() {
    let reports_to = vec![["Ann", "Bob"], ["Bob", "Cid"], ["Cid", "Dee"], ["Eve", "Ann"]];
    let call = Call::new(&["Ann", "Bob", "Cid", "Eve"], &["Ann", "Bob", "Cid", "Dee"]);
    Call { bridge: reports_to, ..call }.check(&["Ann > Ann equal", "Bob > Bob equal", "Cid > Cid equal"]);
}
