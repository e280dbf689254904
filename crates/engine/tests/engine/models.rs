//! A small model of every kind, and values on which they all find pairs.

use std::sync::Arc;

use koios_base::{Buffer, Control, Folding, Result, TextRules, Writer};
use koios_similarity::{
    Edit, Embedder, Exact, Lookup, MODEL_FORMAT, Matrix, Measure, Model, ModelBytes, ModelRules, NumbersRule,
    STANDARD_DIMS, SimilarityFunction, Standard, TfIdf, TokenModel, TokenRules, Trigram, WordModel, WordRows,
};

use crate::fixtures::set_of;

const WORDS: [&str; 14] = ["a", "ab", "aba", "abab", "ba", "bac", "cab", "cabal", "é", "я語", "1", "12", "7", "-"];

pub fn random_values(rng: &mut fastrand::Rng, count: usize) -> Vec<String> {
    (0..count).map(|_| random_value(rng)).collect()
}

fn random_value(rng: &mut fastrand::Rng) -> String {
    match rng.u8(..100) {
        // About as long as a value may be and still be compared.
        0 => "ab ".repeat(rng.usize(333..337)),
        1 => " ".to_owned(),
        _ => {
            let gap = rng.choice(["", " ", " ", "  "]).unwrap();
            let words: Vec<&str> = (0..rng.usize(1..5)).map(|_| rng.choice(WORDS).unwrap()).collect();
            let mut value = words.join(gap);
            if rng.u8(..4) == 0 {
                value += rng.choice([" (ab)", " (cab)", " vii", " 007", " 7, 12", " 1.0", " ψυχη", " ψυχω"]).unwrap();
            }
            if rng.u8(..5) == 0 { value.to_uppercase() } else { value }
        }
    }
}

/// A random vector that is always the same for one `text`.
fn vector(text: &str, dims: usize) -> Vec<f32> {
    let seed = text.bytes().fold(1, |seed: u64, byte| seed.wrapping_mul(257) + u64::from(byte));
    let mut rng = fastrand::Rng::with_seed(seed);
    (0..dims).map(|_| rng.f32() - 0.4).collect()
}

fn archive(fill: impl FnOnce(&mut Writer) -> Result<()>) -> ModelBytes {
    Arc::new(Buffer::build(MODEL_FORMAT, &Control::unlimited(), fill).unwrap())
}

fn words(lookup: Lookup) -> WordModel {
    let fill = |rows: &mut WordRows| {
        for word in WORDS.iter().chain(&["a_ab", "ab ba"]) {
            rows.add(word, &vector(word, 5))?;
        }
        Ok(())
    };
    WordModel(archive(|out| {
        WordModel::write(lookup, Folding::On(TextRules::V1), out, &Control::unlimited(), fill).map(drop)
    }))
}

fn tokens() -> TokenModel {
    TokenModel::new(token_archive())
}

fn token_archive() -> ModelBytes {
    archive(|out| {
        let vocabulary = r#"{"?": 0, "a": 1, "b": 2, "c": 3, "l": 4, "1": 5, "7": 6, "ab": 7}"#;
        let model = format!(r#"{{"type": "BPE", "unk_token": "?", "vocab": {vocabulary}, "merges": ["a b"]}}"#);
        out.slice("tokenizer", format!(r#"{{"version": "1.0", "model": {model}}}"#).as_bytes())?;
        out.value("rules", &TokenRules { unknown: Some(0), ..TokenRules::default() })?;
        out.value("dims", &40usize)?;
        out.value("scripts", &["Latin"][..].to_vec())?;
        out.slice("rows", &vector("tokens", 8 * 40))
    })
}

/// The rules of `standard`, with a few random vectors.
fn small_standard() -> Model {
    let tokens = ["a", "ab", "b", "ba", "c", "cab", "##a", "##b", "##c", "##l", "##ab"];
    let rows: Vec<[f32; STANDARD_DIMS]> = tokens.map(|token| vector(token, STANDARD_DIMS).try_into().unwrap()).into();
    let tokens: Vec<_> = tokens.into_iter().zip(&rows).collect();
    Standard::new(archive(|out| Standard::write(&tokens, out, &Control::unlimited()))).unwrap().model()
}

pub fn tfidf(values: &[String]) -> TfIdf {
    TfIdf::new(&archive(|out| TfIdf::learn(&set_of(values), out, &Control::unlimited()).map(drop))).unwrap()
}

fn embed(values: &[&str], _: &Control) -> Result<Matrix> {
    Ok(Matrix { dims: 7, rows: values.iter().flat_map(|value| vector(value, 7)).collect() })
}

/// How much of the second value the first is a prefix of. It is not symmetric as it stands.
fn prefix_share(pairs: &[[&str; 2]]) -> Result<Vec<f64>> {
    Ok(pairs.iter().map(|[a, b]| if b.starts_with(a) { a.len() as f64 / b.len() as f64 } else { 0.0 }).collect())
}

pub fn model(measure: impl Measure + 'static) -> Model {
    Model::new(Arc::new(measure), rules(TextRules::V1, NumbersRule::Off))
}

pub fn with_numbers_rule(measure: impl Measure + 'static) -> Model {
    Model::new(Arc::new(measure), rules(TextRules::V1, NumbersRule::MustAgree))
}

pub fn under_version_2(measure: impl Measure + 'static, numbers_rule: NumbersRule) -> Model {
    Model::new(Arc::new(measure), rules(TextRules::V2, numbers_rule))
}

fn rules(text_rules: TextRules, numbers_rule: NumbersRule) -> ModelRules {
    ModelRules { text_rules, fold: true, numbers_rule }
}

pub struct NamedModel {
    pub name: &'static str,
    pub model: Model,
}

pub fn every_kind() -> Vec<NamedModel> {
    let corpus = random_values(&mut fastrand::Rng::with_seed(0), 60);
    let blend = Model::blend(&with_numbers_rule(tokens()), &model(tfidf(&corpus)), 0.3).unwrap();
    let newer = |measure: Result<_>| Model::new(measure.unwrap(), rules(TextRules::V2, NumbersRule::MustAgree));
    let named = |name, model| NamedModel { name, model };
    vec![
        named("exact", model(Exact)),
        named("trigram", model(Trigram)),
        named("edit", model(Edit)),
        named("tfidf", model(tfidf(&corpus))),
        named("tfidf with numbers rule", with_numbers_rule(tfidf(&corpus))),
        named("static", model(tokens())),
        named("static with numbers rule", with_numbers_rule(tokens())),
        named("words", model(words(Lookup::Words))),
        named("vectors", model(words(Lookup::WholeValue))),
        named("embedder", with_numbers_rule(Embedder(embed))),
        named("function", model(SimilarityFunction(prefix_share))),
        named("blend with exact", Model::blend(&model(Exact), &with_numbers_rule(Edit), 0.25).unwrap()),
        named("blend of blends", Model::blend(&blend, &model(Edit), 0.6).unwrap()),
        named("blend", blend),
        named("standard", small_standard()),
        named("edit with numbers rule 2", under_version_2(Edit, NumbersRule::MustAgree)),
        named("static 2", newer(TokenModel::measure(token_archive(), Folding::On(TextRules::V2)))),
        named("words 2", newer(WordModel::measure(words(Lookup::Words).0, TextRules::V2))),
    ]
}

pub fn model_named(name: &str) -> Model {
    every_kind().into_iter().find(|kind| kind.name == name).unwrap().model
}
