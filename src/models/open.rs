//! From a model's rows to the engine's `Model`.

use std::sync::Arc;

use koios_base::{Control, Error, ErrorKind, Folding, Result, TextRules};
use koios_similarity::{
    Edit, Exact, Measure, Model, ModelBytes, ModelRules, NumbersRule, TfIdf, TokenModel, Trigram, WordModel,
};

use super::function::UserFunction;
use super::{embedder, standard};
use crate::cache;
use crate::catalog::Catalog;
use crate::catalog::chunks::{Blob, Store};
use crate::catalog::models::{ModelInfo, built_in_name};

struct ModelRow {
    name: String,
    kind: String,
    rules: ModelRules,
    blob: Option<String>,
}

pub fn open(catalog: Catalog, model: &ModelInfo, control: &Control) -> Result<Model> {
    open_under(catalog, model.id, model.text_rules, control)
}

/// A part of a blend runs under the blend's rules, which may be lower than its own.
fn open_under(catalog: Catalog, id: i64, text_rules: TextRules, control: &Control) -> Result<Model> {
    let built_in = |measure: Arc<dyn Measure>| {
        Model::new(measure, ModelRules { text_rules, fold: true, numbers_rule: NumbersRule::Off })
    };
    match built_in_name(id) {
        Some("exact") => return Ok(built_in(Arc::new(Exact))),
        Some("trigram") => return Ok(built_in(Arc::new(Trigram))),
        Some("edit") => return Ok(built_in(Arc::new(Edit))),
        Some("standard") => return Ok(standard(control)?.model()),
        _ => {}
    }
    let row = read_row(catalog, id, text_rules)?;
    let measure = match row.kind.as_str() {
        "blend" => return open_blend(catalog, id, text_rules, control),
        "embedder" => embedder::measure(catalog, UserFunction::of_model(catalog, id)?),
        "function" => UserFunction::of_model(catalog, id)?.into_measure(),
        _ => stored_measure(&row, catalog, control).map_err(|error| advise_reload(error, &row.name))?,
    };
    Ok(Model::new(measure, row.rules))
}

fn read_row(catalog: Catalog, id: i64, text_rules: TextRules) -> Result<ModelRow> {
    let sql = "SELECT name, kind, fold, coalesce(numbers_must_agree, false), blob::text FROM koios.model WHERE id = $1";
    catalog.one(sql, &[&id], |row| {
        Ok(ModelRow {
            name: row.next()?,
            kind: row.next()?,
            rules: ModelRules { text_rules, fold: row.next()?, numbers_rule: NumbersRule::from_flag(row.next()?) },
            blob: row.next()?,
        })
    })
}

fn open_blend(catalog: Catalog, id: i64, text_rules: TextRules, control: &Control) -> Result<Model> {
    struct Blend {
        model_a: i64,
        model_b: i64,
        weight: f64,
    }
    let sql = "SELECT model_a, model_b, weight::float8 FROM koios.blend WHERE model = $1";
    let blend = catalog
        .one(sql, &[&id], |row| Ok(Blend { model_a: row.next()?, model_b: row.next()?, weight: row.next()? }))?;
    let a = open_under(catalog, blend.model_a, text_rules, control)?;
    let b = open_under(catalog, blend.model_b, text_rules, control)?;
    Model::blend(&a, &b, blend.weight)
}

/// The measure of a model that has an archive. It is made once for each mapping.
fn stored_measure(row: &ModelRow, catalog: Catalog, control: &Control) -> Result<Arc<dyn Measure>> {
    let blob = Blob { store: Store::Models, id: row.blob.clone().unwrap_or_default() };
    let mapped = cache::open(&blob, &|_| true, catalog, control)?;
    let text_rules = row.rules.text_rules;
    if let Some(measure) = mapped.measure(text_rules).get() {
        return Ok(measure.clone());
    }
    let bytes: ModelBytes = mapped.bytes.clone();
    let measure: Arc<dyn Measure> = match row.kind.as_str() {
        "static" => TokenModel::measure(bytes, Folding::from_flag(row.rules.fold, text_rules))?,
        "words" | "vectors" => WordModel::measure(bytes, text_rules)?,
        "tfidf" => Arc::new(TfIdf::new(&bytes)?),
        kind => return Err(ErrorKind::Damaged.with(format!("this release has no models of kind \"{kind}\""))),
    };
    Ok(mapped.measure(text_rules).get_or_init(|| measure).clone())
}

fn advise_reload(error: Error, model_name: &str) -> Error {
    if error.kind != ErrorKind::Damaged {
        return error;
    }
    ErrorKind::Damaged
        .with(format!("model \"{model_name}\" cannot be used: {error}"))
        .hint("Restore it from a backup, or load it again under another name.")
}
