//! The similarity that each kind of model gives to two values.

use koios_base::{Control, Vocabulary, Weight};
use koios_similarity::{Edit, MAX_COMPARED_BYTES, Model, Trigram};

use crate::models::{NamedModel, every_kind, model, random_values, tfidf, with_numbers_rule};
use crate::reference::all_pairs;

fn score(model: &Model, a: &str, b: &str) -> f64 {
    model.similarity(a, b, &Control::unlimited()).unwrap().to_f64()
}

#[test]
fn trigram_is_the_share_of_common_trigrams() {
    // The example of pg_trgm's manual: 4 of 11 trigrams.
    assert_eq!(score(&model(Trigram), "word", "two words"), 0.363636);
}

#[test]
fn edit_counts_the_edits_of_folded_characters() {
    assert_eq!(score(&model(Edit), "kitten", "SITTING"), 0.571429);
    assert_eq!(score(&model(Edit), "я語", "я"), 0.5);
}

#[test]
fn the_numbers_rule_holds_only_for_the_part_that_has_it() {
    let blend = Model::blend(&with_numbers_rule(Edit), &model(Edit), 0.2).unwrap();
    assert_eq!(score(&model(Edit), "route 66", "route 61"), 0.875);
    assert_eq!(score(&with_numbers_rule(Edit), "route 66", "route 61"), 0.0);
    assert_eq!(score(&blend, "route 66", "route 61"), 0.7);
}

#[test]
fn tfidf_is_the_cosine_of_weighted_trigrams() {
    // They share "  a", which both hold; each has two trigrams of its own.
    let shared = 2f64.ln().powi(2);
    let own = 3f64.ln().powi(2);
    let learned = model(tfidf(&["ab".into(), "ac".into()]));
    assert!((score(&learned, "ab", "ac") - shared / (shared + 2.0 * own)).abs() < 1e-6);
}

#[test]
fn every_model_is_symmetric() {
    let values = random_values(&mut fastrand::Rng::with_seed(10), 30);
    for NamedModel { name, model } in every_kind() {
        for (a, b) in values.iter().zip(&values[1..]) {
            assert_eq!(score(&model, a, b), score(&model, b, a), "{name}");
        }
    }
}

#[test]
fn a_lone_pair_scores_as_it_does_in_a_join() {
    let control = Control::unlimited();
    let raw = random_values(&mut fastrand::Rng::with_seed(11), 50);
    for NamedModel { name, model } in every_kind() {
        let values = Vocabulary::of(&raw, model.folding(), &control).unwrap();
        for edge in all_pairs(&model, &values, &values, Weight::ZERO) {
            let [a, b] = [edge.left, edge.right].map(|id| values.get(id));
            assert_eq!(model.similarity_of_folded(a, b, &control), Ok(edge.weight), "{name}: {a:?} {b:?}");
        }
    }
}

#[test]
fn equal_values_score_one_unless_they_are_blank() {
    for NamedModel { name, model } in every_kind() {
        assert_eq!(score(&model, "?!", " ?! "), 1.0, "{name}");
        assert_eq!(score(&model, "", " "), 0.0, "{name}");
    }
}

#[test]
fn a_value_that_is_too_long_matches_only_its_equal() {
    let long = "a".repeat(MAX_COMPARED_BYTES);
    for NamedModel { name, model } in every_kind() {
        assert_eq!(score(&model, &format!("{long}b"), &format!("{long}B")), 1.0, "{name}");
        assert_eq!(score(&model, &format!("{long}b"), &long), 0.0, "{name}");
    }
}
