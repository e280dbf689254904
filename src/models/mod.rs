//! Models: from their rows to the engine's `Model`.

pub mod create;
mod embedder;
mod function;
mod vector_input;

use std::sync::Arc;

use koios_base::{Control, ErrorKind, Folding, Result};
use koios_similarity::{
    Edit, Exact, Measure, Model, ModelBytes, NumbersRule, ScanOptions, TfIdf, TokenModel, Trigram, WordModel,
};
use serde::{Deserialize, Serialize};

pub use self::embedder::{forget_unused_vectors, keep_vectors};
use self::function::UserFunction;
pub use self::function::note_whether_owner_follows;
use crate::cache;
use crate::catalog::Catalog;
use crate::catalog::access::{Access, Kind, Need};
use crate::catalog::chunks::{Blob, Store};
use crate::catalog::relations::BUILT_IN_MODELS;
use crate::pg::row::Row;
use crate::pg::spi::Snapshot;
use crate::session::Session;

/// What is known of a model without opening it.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct ModelInfo {
    pub id: i64,
    fold: bool,
    /// The ids of its parts that are embedder functions.
    embedders: Vec<i64>,
    pub has_similarity_function: bool,
    /// Equal for models that score alike, on any server.
    pub fingerprint: String,
}

impl ModelInfo {
    /// Reads the columns `id, fold, embedders, has_similarity_function, fingerprint`.
    /// For a built-in model only the first is read.
    pub fn read(row: &Row) -> Result<Self> {
        let id = row.next()?;
        if let Some(&(_, name)) = BUILT_IN_MODELS.iter().find(|(built_in, _)| *built_in == id) {
            return Ok(Self::built_in(id, name));
        }
        Ok(Self {
            id,
            fold: row.next()?,
            embedders: row.next()?,
            has_similarity_function: row.next()?,
            fingerprint: row.next()?,
        })
    }

    fn built_in(id: i64, name: &str) -> Self {
        Self { id, fold: true, embedders: Vec::new(), has_similarity_function: false, fingerprint: name.to_owned() }
    }

    pub fn find(session: &Session, name: &str, need: Need) -> Result<Self> {
        if let Some(&(id, _)) = BUILT_IN_MODELS.iter().find(|(_, built_in)| *built_in == name) {
            if need == Need::Ownership {
                let message = format!("model \"{name}\" is built in and cannot be changed");
                return Err(ErrorKind::Denied.with(message).hint("Every role may use it as it is."));
            }
            return Ok(Self::built_in(id, name));
        }
        let sql = "
            SELECT owner, grantees, id, fold, embedders, has_similarity_function, fingerprint
            FROM {models} m WHERE name = $1";
        let found = session.catalog.optional(sql, &[&name], |row| Ok((Access::read(row)?, Self::read(row)?)))?;
        let (access, model) = found.ok_or_else(|| Kind::Model.missing(name))?;
        access.require(session.caller, need, Kind::Model, name).map(|()| model)
    }

    /// A model that the caller is about to build on. It cannot be dropped until the transaction ends.
    pub fn find_and_hold(session: &Session, name: &str) -> Result<Self> {
        let model = Self::find(session, name, Need::Usage)?;
        if model.id < 0 {
            return Ok(model);
        }
        match session.catalog.execute("SELECT FROM koios.model WHERE id = $1 FOR KEY SHARE", &[&model.id])? {
            0 => Err(Kind::Model.missing(name)),
            _ => Ok(model),
        }
    }

    pub fn calls_a_function(&self) -> bool {
        self.has_similarity_function || !self.embedders.is_empty()
    }

    pub fn folding(&self) -> Folding {
        Folding::from_flag(self.fold)
    }
}

pub fn open(catalog: Catalog, id: i64, control: &Control) -> Result<Model> {
    let built_in = |measure: Arc<dyn Measure>| Ok(Model::new(measure, Folding::On, NumbersRule::Off));
    match id {
        -1 => return built_in(Arc::new(Exact)),
        -2 => return built_in(Arc::new(Trigram)),
        -3 => return built_in(Arc::new(Edit)),
        _ => {}
    }
    let sql = "SELECT name, kind, fold, coalesce(numbers_must_agree, false), blob::text FROM koios.model WHERE id = $1";
    let (name, kind, fold, numbers_must_agree, blob): (String, String, bool, bool, Option<String>) =
        catalog.one(sql, &[&id], |row| Ok((row.next()?, row.next()?, row.next()?, row.next()?, row.next()?)))?;
    let measure = match (&*kind, blob) {
        ("blend", _) => {
            let sql = "SELECT model_a, model_b, weight::float8 FROM koios.blend WHERE model = $1";
            let (a, b, weight) = catalog.one(sql, &[&id], |row| Ok((row.next()?, row.next()?, row.next()?)))?;
            return Model::blend(&open(catalog, a, control)?, &open(catalog, b, control)?, weight);
        }
        ("embedder", _) => embedder::measure(catalog, UserFunction::of_model(catalog, id)?),
        ("function", _) => UserFunction::of_model(catalog, id)?.into_measure(),
        (kind, blob) => {
            let blob = Blob { store: Store::Models, id: blob.unwrap_or_default() };
            stored_measure(kind, &blob, catalog, control).map_err(|error| match error.kind {
                ErrorKind::Damaged => ErrorKind::Damaged
                    .with(format!("model \"{name}\" cannot be used: {error}"))
                    .hint("Restore it from a backup, or load it again under another name."),
                _ => error,
            })?
        }
    };
    Ok(Model::new(measure, Folding::from_flag(fold), NumbersRule::from_flag(numbers_must_agree)))
}

fn stored_measure(kind: &str, blob: &Blob, catalog: Catalog, control: &Control) -> Result<Arc<dyn Measure>> {
    let mapped = cache::open(blob, &ScanOptions::default(), catalog, control)?;
    if let Some(measure) = mapped.measure.get() {
        return Ok(measure.clone());
    }
    let bytes: ModelBytes = mapped.bytes.clone();
    let measure: Arc<dyn Measure> = match kind {
        "static" => Arc::new(TokenModel::new(bytes)),
        "words" | "vectors" => Arc::new(WordModel(bytes)),
        "tfidf" => Arc::new(TfIdf::new(&bytes)?),
        _ => return Err(ErrorKind::Damaged.with(format!("this release has no models of kind \"{kind}\""))),
    };
    Ok(mapped.measure.get_or_init(|| measure).clone())
}

pub fn delete(session: &Session, name: &str) -> Result<()> {
    let (catalog, id) = (Catalog(Snapshot::Latest), ModelInfo::find(session, name, Need::Ownership)?.id);
    // The lock waits for anyone who is just now making a collection or a blend of it.
    catalog.execute("SELECT FROM koios.model WHERE id = $1 FOR UPDATE", &[&id])?;
    let sql = "
        SELECT EXISTS (SELECT FROM koios.collection WHERE model = $1) OR EXISTS (SELECT FROM koios.blend WHERE $1 IN (model_a, model_b))";
    if catalog.one(sql, &[&id], |row| row.next())? {
        return Err(ErrorKind::InUse
            .with(format!("cannot drop model \"{name}\" because a collection or a blend uses it"))
            .hint("Drop those first; the views koios.collections and koios.models show them."));
    }
    catalog.execute("DELETE FROM koios.blend WHERE model = $1", &[&id])?;
    catalog.execute("DELETE FROM koios.kept_vector WHERE model = $1", &[&id])?;
    let sql = "DELETE FROM koios.model WHERE id = $1 RETURNING blob::text";
    if let Some(id) = catalog.optional(sql, &[&id], |row| row.next::<Option<String>>())?.flatten() {
        let blob = Blob { store: Store::Models, id };
        blob.delete(catalog)?;
        cache::forget_at_commit(&blob);
    }
    Ok(())
}
