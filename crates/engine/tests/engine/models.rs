//! A small model of every kind, values on which they all find pairs, and their known scores.

use std::sync::Arc;

use koios_base::{Result, Writer};
use koios_similarity::*;

use super::*;

const WORDS: [&str; 14] = ["a", "ab", "aba", "abab", "ba", "bac", "cab", "cabal", "é", "я語", "1", "12", "7", "-"];

pub fn random_values(rng: &mut fastrand::Rng, count: usize) -> Vec<String> {
    let value = |_| match rng.u8(..100) {
        0 => "ab ".repeat(rng.usize(333..337)),
        1 => " ".to_owned(),
        _ => {
            let gap = rng.choice(["", " ", " ", "  "]).unwrap();
            let value = (0..rng.usize(1..5)).map(|_| rng.choice(WORDS).unwrap()).collect::<Vec<_>>().join(gap);
            if rng.u8(..5) == 0 { value.to_uppercase() } else { value }
        }
    };
    (0..count).map(value).collect()
}

fn vector(text: &str, dims: usize) -> Vec<f32> {
    let mut rng =
        fastrand::Rng::with_seed(text.bytes().fold(1, |seed: u64, byte| seed.wrapping_mul(257) + u64::from(byte)));
    (0..dims).map(|_| rng.f32() - 0.4).collect()
}

fn archive(fill: impl FnOnce(&mut Writer) -> Result<()>) -> ModelBytes {
    Arc::new(Buffer::build(MODEL_FORMAT, &Control::unlimited(), fill).unwrap())
}

fn words(lookup: Lookup) -> WordModel {
    let fill = |rows: &mut WordRows| {
        WORDS.iter().chain(&["a_ab", "ab ba"]).try_for_each(|word| rows.add(word, &vector(word, 5)))
    };
    WordModel(archive(|out| WordModel::write(lookup, Folding::On, out, &Control::unlimited(), fill).map(drop)))
}

fn tokens() -> TokenModel {
    TokenModel::new(archive(|out| {
        let vocabulary = r#"{"?": 0, "a": 1, "b": 2, "c": 3, "l": 4, "1": 5, "7": 6, "ab": 7}"#;
        let model = format!(r#"{{"type": "BPE", "unk_token": "?", "vocab": {vocabulary}, "merges": ["a b"]}}"#);
        out.slice("tokenizer", format!(r#"{{"version": "1.0", "model": {model}}}"#).as_bytes())?;
        out.value("rules", &TokenRules { unknown: Some(0), ..TokenRules::default() })?;
        out.value("dims", &40usize)?;
        out.slice("rows", &vector("tokens", 8 * 40))
    }))
}

fn tfidf(values: &[String]) -> TfIdf {
    TfIdf::new(&archive(|out| TfIdf::learn(&set_of(values), out, &Control::unlimited()).map(drop))).unwrap()
}

pub fn model(measure: impl Measure + 'static, numbers_must_agree: bool) -> Model {
    Model::new(Arc::new(measure), Folding::On, NumbersRule::from_flag(numbers_must_agree))
}

pub fn every_kind() -> Vec<(&'static str, Model)> {
    let corpus = random_values(&mut fastrand::Rng::with_seed(0), 60);
    let embed = |values: &[&str], _: &Control| {
        Ok(Matrix { dims: 7, rows: values.iter().flat_map(|value| vector(value, 7)).collect() })
    };
    // Not symmetric as it stands.
    let lopsided = |&[a, b]: &[&str; 2]| f64::from(u8::from(b.starts_with(a))) * a.len() as f64 / b.len() as f64;
    let blend = Model::blend(&model(tokens(), true), &model(tfidf(&corpus), false), 0.3).unwrap();
    vec![
        ("exact", model(Exact, false)),
        ("trigram", model(Trigram, false)),
        ("edit", model(Edit, false)),
        ("tfidf", model(tfidf(&corpus), false)),
        ("tfidf with numbers rule", model(tfidf(&corpus), true)),
        ("static", model(tokens(), false)),
        ("static with numbers rule", model(tokens(), true)),
        ("words", model(words(Lookup::Words), false)),
        ("vectors", model(words(Lookup::WholeValue), false)),
        ("embedder", model(Embedder(embed), true)),
        (
            "function",
            model(SimilarityFunction(move |pairs: &[[&str; 2]]| Ok(pairs.iter().map(lopsided).collect())), false),
        ),
        ("blend with exact", Model::blend(&model(Exact, false), &model(Edit, true), 0.25).unwrap()),
        ("blend of blends", Model::blend(&blend, &model(Edit, false), 0.6).unwrap()),
        ("blend", blend),
    ]
}

fn score(model: &Model, a: &str, b: &str) -> f64 {
    model.similarity(a, b, &Control::unlimited()).unwrap().to_f64()
}

#[test]
fn scores_follow_their_definitions() {
    // The example of pg_trgm's manual: 4 of 11 trigrams.
    assert_eq!(score(&model(Trigram, false), "word", "two words"), 0.363636);
    assert_eq!(score(&model(Edit, false), "kitten", "SITTING"), 0.571429);
    assert_eq!(score(&model(Edit, false), "я語", "я"), 0.5);
    assert_eq!(score(&model(Edit, false), "route 66", "route 61"), 0.875);
    assert_eq!(score(&model(Edit, true), "route 66", "route 61"), 0.0);
    assert_eq!(
        score(&Model::blend(&model(Edit, true), &model(Edit, false), 0.2).unwrap(), "route 66", "route 61"),
        0.7
    );

    // They share "  a", which both hold; each has two trigrams of its own.
    let (shared, own) = (2f64.ln().powi(2), 3f64.ln().powi(2));
    let learned = model(tfidf(&["ab".into(), "ac".into()]), false);
    assert!((score(&learned, "ab", "ac") - shared / (shared + 2.0 * own)).abs() < 1e-6);
}

#[test]
fn every_model_is_symmetric_and_gives_equal_values_one() {
    let values = random_values(&mut fastrand::Rng::with_seed(10), 30);
    let long = "a".repeat(MAX_COMPARED_BYTES);
    for (name, model) in every_kind() {
        for (a, b) in values.iter().zip(&values[1..]) {
            assert_eq!(score(&model, a, b), score(&model, b, a), "{name}");
        }
        assert_eq!(score(&model, "?!", " ?! "), 1.0, "{name}");
        assert_eq!(score(&model, "", " "), 0.0, "{name}");
        assert_eq!(score(&model, &format!("{long}b"), &format!("{long}B")), 1.0, "{name}");
        assert_eq!(score(&model, &format!("{long}b"), &long), 0.0, "{name}");
    }
}
