//! From a model's rows to the engine's `Model`.

use std::sync::Arc;

use koios_base::{Control, Error, ErrorKind, Folding, Result};
use koios_similarity::{
    Edit, Exact, Measure, Model, ModelBytes, NumbersRule, ScanOptions, TfIdf, TokenModel, Trigram, WordModel,
};

use super::embedder;
use super::function::UserFunction;
use crate::cache;
use crate::catalog::Catalog;
use crate::catalog::chunks::{Blob, Store};

struct ModelRow {
    name: String,
    kind: String,
    folding: Folding,
    numbers_rule: NumbersRule,
    blob: Option<String>,
}

pub fn open(catalog: Catalog, id: i64, control: &Control) -> Result<Model> {
    if let Some(measure) = built_in_measure(id) {
        return Ok(Model::new(measure, Folding::On, NumbersRule::Off));
    }
    let row = read_row(catalog, id)?;
    let measure = match row.kind.as_str() {
        "blend" => return open_blend(catalog, id, control),
        "embedder" => embedder::measure(catalog, UserFunction::of_model(catalog, id)?),
        "function" => UserFunction::of_model(catalog, id)?.into_measure(),
        _ => stored_measure(&row, catalog, control).map_err(|error| advise_reload(error, &row.name))?,
    };
    Ok(Model::new(measure, row.folding, row.numbers_rule))
}

fn built_in_measure(id: i64) -> Option<Arc<dyn Measure>> {
    match id {
        -1 => Some(Arc::new(Exact)),
        -2 => Some(Arc::new(Trigram)),
        -3 => Some(Arc::new(Edit)),
        _ => None,
    }
}

fn read_row(catalog: Catalog, id: i64) -> Result<ModelRow> {
    let sql = "SELECT name, kind, fold, coalesce(numbers_must_agree, false), blob::text FROM koios.model WHERE id = $1";
    catalog.one(sql, &[&id], |row| {
        Ok(ModelRow {
            name: row.next()?,
            kind: row.next()?,
            folding: Folding::from_flag(row.next()?),
            numbers_rule: NumbersRule::from_flag(row.next()?),
            blob: row.next()?,
        })
    })
}

fn open_blend(catalog: Catalog, id: i64, control: &Control) -> Result<Model> {
    struct Blend {
        model_a: i64,
        model_b: i64,
        weight: f64,
    }
    let sql = "SELECT model_a, model_b, weight::float8 FROM koios.blend WHERE model = $1";
    let blend = catalog
        .one(sql, &[&id], |row| Ok(Blend { model_a: row.next()?, model_b: row.next()?, weight: row.next()? }))?;
    let a = open(catalog, blend.model_a, control)?;
    let b = open(catalog, blend.model_b, control)?;
    Model::blend(&a, &b, blend.weight)
}

/// The measure of a model that has an archive. It is made once for each mapping.
fn stored_measure(row: &ModelRow, catalog: Catalog, control: &Control) -> Result<Arc<dyn Measure>> {
    let blob = Blob { store: Store::Models, id: row.blob.clone().unwrap_or_default() };
    let mapped = cache::open(&blob, &ScanOptions::default(), catalog, control)?;
    if let Some(measure) = mapped.measure.get() {
        return Ok(measure.clone());
    }
    let bytes: ModelBytes = mapped.bytes.clone();
    let measure: Arc<dyn Measure> = match row.kind.as_str() {
        "static" => Arc::new(TokenModel::new(bytes)),
        "words" | "vectors" => Arc::new(WordModel(bytes)),
        "tfidf" => Arc::new(TfIdf::new(&bytes)?),
        kind => return Err(ErrorKind::Damaged.with(format!("this release has no models of kind \"{kind}\""))),
    };
    Ok(mapped.measure.get_or_init(|| measure).clone())
}

fn advise_reload(error: Error, model_name: &str) -> Error {
    if error.kind != ErrorKind::Damaged {
        return error;
    }
    ErrorKind::Damaged
        .with(format!("model \"{model_name}\" cannot be used: {error}"))
        .hint("Restore it from a backup, or load it again under another name.")
}
