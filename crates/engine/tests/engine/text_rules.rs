//! What the text rules of version 2 change in scores and joins.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use koios_base::{Control, TextRules, Weight};
use koios_engine::JoinMode;
use koios_similarity::{Edit, Exact, Model, NumbersRule, SimilarityFunction, Trigram};

use crate::fixtures::set_of;
use crate::host::TestHost;
use crate::joins::Case;
use crate::models::{model, model_named, under_version_2};
use crate::reference::all_pairs;

fn score(model: &Model, a: &str, b: &str) -> f64 {
    model.similarity(a, b, &Control::unlimited()).unwrap().to_f64()
}

fn pairs(model: &Model, case: &Case, mode: JoinMode) -> Vec<String> {
    case.join(mode, &TestHost::new(model)).iter().map(|row| format!("{}={}", row.left, row.right)).collect()
}

#[test]
fn numbers_clash_only_when_each_value_has_one_that_the_other_lacks() {
    let edit = under_version_2(Edit, NumbersRule::MustAgree);
    for (a, b) in [("no 007", "no 7"), ("no 3, 27", "no 27, 3"), ("no 3 27", "no 3"), ("no viii", "no 8")] {
        assert!(score(&edit, a, b) > 0.0, "{a}");
    }
    for (a, b) in
        [("no -5", "no 5"), ("no 1.5", "no 1-5"), ("no 2-1", "no 1-2"), ("no 1 2", "no 1 3"), ("no vii", "no 8")]
    {
        assert_eq!(score(&edit, a, b), 0.0, "{a}");
    }
}

#[test]
fn identifiers_with_distinct_numbers_are_not_compared_pair_by_pair() {
    let looks = Arc::new(AtomicUsize::new(0));
    let counter = looks.clone();
    let check = move || _ = counter.fetch_add(1, Relaxed);
    let constant = SimilarityFunction(|pairs: &[[&str; 2]]| Ok(vec![0.9; pairs.len()]));
    let host = TestHost::new(&under_version_2(constant, NumbersRule::MustAgree));
    let work_for = |count: usize| {
        let spell = |word: &str| (0..count).map(|n| format!("{word} 5 part {}", n + 6)).collect::<Vec<_>>();
        let left = spell("lot");
        let right = spell("batch");
        let left = &left.iter().map(String::as_str).collect::<Vec<_>>();
        let right = &right.iter().map(String::as_str).collect::<Vec<_>>();
        // The engine looks for a cancel after each fixed amount of work.
        let meter = koios_base::Meter::new(usize::MAX, "");
        let context = koios_engine::Context { host: &host, control: &Control::new(&check, &meter) };
        assert_eq!(Case { left, right, alpha: 0.8 }.try_join(JoinMode::All, context).unwrap().len(), count);
        looks.swap(0, Relaxed)
    };
    assert!(work_for(20_000) < 12 * work_for(2_000));
}

#[test]
fn the_index_of_standard_finds_every_typing_error() {
    let standard = model_named("standard");
    let mut rng = fastrand::Rng::with_seed(3);
    let mut values = Vec::new();
    for _ in 0..60 {
        // Under `standard` these letters have no meaning, so a match is often for the spelling alone.
        let mut letters: Vec<char> = (0..rng.usize(4..24)).map(|_| rng.choice(['α', 'β', 'γ', 'δ']).unwrap()).collect();
        for _ in 0..8 {
            let place = rng.usize(..letters.len() - 1);
            match rng.u8(..5) {
                0 if letters.len() > 2 => _ = letters.remove(place),
                1 => letters.insert(place + rng.usize(..3), rng.char('α'..='ω')),
                2 => letters.swap(place, place + 1),
                3 => letters.insert(place, ' '),
                _ => letters[place] = rng.char('α'..='ω'),
            }
            values.push(letters.iter().collect::<String>());
        }
    }
    let set = set_of(&values);
    let values = &set.iter().collect::<Vec<_>>();
    for alpha in [0.4, 0.6, 0.7, 0.8, 0.9] {
        let found = Case { left: values, right: values, alpha }.join(JoinMode::All, &TestHost::new(&standard));
        assert_eq!(found.len(), all_pairs(&standard, &set, &set, Weight::threshold(alpha)).len(), "{alpha}");
    }
}

#[test]
fn a_typing_error_costs_by_the_length_of_its_word() {
    let standard = model_named("standard");
    assert_eq!(score(&standard, "αβγδεζηθ", "αβγεδζηθ"), 0.8);
    assert_eq!(score(&standard, "αβγδ εζηθ", "αβγδ-εζ ηθ"), 0.99);
    assert!(score(&standard, "αβγδεζη", "αβγωεζη") < 0.8);
    assert!(score(&standard, "αβγδ εζηθ", "αβγδ εωηθ") < 0.8);
}

#[test]
fn the_closer_spelling_wins_a_tie_in_every_mode() {
    let trigram = under_version_2(Trigram, NumbersRule::Off);
    let one_of_two = Case { left: &["type a-"], right: &["type: a+", "type: a-"], alpha: 0.8 };
    for mode in [JoinMode::ManyToOne(1), JoinMode::OneToOne, JoinMode::EqualFirst] {
        assert_eq!(pairs(&trigram, &one_of_two, mode), ["type a-=type: a-"]);
    }
    assert_eq!(pairs(&model(Trigram), &one_of_two, JoinMode::ManyToOne(1)), ["type a-=type: a+"]);

    let two_for_one = Case { left: one_of_two.right, right: one_of_two.left, alpha: 0.8 };
    assert_eq!(pairs(&trigram, &two_for_one, JoinMode::OneToOne), ["type: a-=type a-"]);
    let crossed = Case { left: &["(type a-)", "type a+"], right: &["type a+!", "type a-)"], alpha: 0.8 };
    assert_eq!(pairs(&trigram, &crossed, JoinMode::OneToOne), ["(type a-)=type a-)", "type a+=type a+!"]);
}

#[test]
fn equal_first_never_parts_equal_values() {
    let case = Case { left: &["marta", "maria", "lyons"], right: &["maria", "mario", "lyon"], alpha: 0.8 };
    assert_eq!(pairs(&model(Edit), &case, JoinMode::OneToOne), ["lyons=lyon", "maria=mario", "marta=maria"]);
    assert_eq!(pairs(&model(Edit), &case, JoinMode::EqualFirst), ["lyons=lyon", "maria=maria"]);
}

#[test]
fn a_blend_runs_under_the_lower_rules_of_its_parts() {
    let newer = under_version_2(Exact, NumbersRule::Off);
    let blend = Model::blend(&newer, &model(Exact), 0.5).unwrap();
    assert_eq!(blend.text_rules(), TextRules::V1);
    assert_eq!(score(&newer, "Łódź", "Lodz"), 1.0);
    assert_eq!(score(&blend, "Łódź", "Lodz"), 0.0);
}
