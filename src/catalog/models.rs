//! The rows of models.

use koios_base::{Folding, Result};
use serde::{Deserialize, Serialize};

use super::access::Access;
use super::relations::BUILT_IN_MODELS;
use super::statements::Catalog;
use crate::pg::row::Row;

/// What is known of a model without opening it.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct ModelInfo {
    pub id: i64,
    pub fold: bool,
    /// The ids of its parts that are embedder functions.
    pub embedders: Vec<i64>,
    pub has_similarity_function: bool,
    /// Equal for models that score alike, on any server.
    pub fingerprint: String,
}

/// A model that somebody has made.
pub struct StoredModel {
    pub access: Access,
    pub info: ModelInfo,
}

impl ModelInfo {
    /// The built-in model of this name, if there is one.
    pub fn built_in(name: &str) -> Option<Self> {
        let &(id, _) = BUILT_IN_MODELS.iter().find(|(_, built_in)| *built_in == name)?;
        Some(Self {
            id,
            fold: true,
            embedders: Vec::new(),
            has_similarity_function: false,
            fingerprint: name.to_owned(),
        })
    }

    /// Reads the columns `id, fold, embedders, has_similarity_function, fingerprint`.
    /// For a built-in model only the first is read.
    pub(super) fn read(row: &Row) -> Result<Self> {
        let id = row.next()?;
        let built_in_name = BUILT_IN_MODELS.iter().find(|(built_in, _)| *built_in == id).map(|&(_, name)| name);
        if let Some(built_in) = built_in_name.and_then(Self::built_in) {
            return Ok(built_in);
        }
        Ok(Self {
            id,
            fold: row.next()?,
            embedders: row.next()?,
            has_similarity_function: row.next()?,
            fingerprint: row.next()?,
        })
    }

    pub fn is_built_in(&self) -> bool {
        self.id < 0
    }

    pub fn calls_a_function(&self) -> bool {
        self.has_similarity_function || !self.embedders.is_empty()
    }

    pub fn folding(&self) -> Folding {
        Folding::from_flag(self.fold)
    }
}

pub fn find(catalog: Catalog, name: &str) -> Result<Option<StoredModel>> {
    let sql = "
        SELECT owner, grantees, id, fold, embedders, has_similarity_function, fingerprint
        FROM {models} m WHERE name = $1";
    catalog.optional(sql, &[&name], |row| Ok(StoredModel { access: Access::read(row)?, info: ModelInfo::read(row)? }))
}

/// Keeps the model from being dropped until the transaction ends. False if it is gone.
pub fn hold(catalog: Catalog, model: i64) -> Result<bool> {
    Ok(catalog.execute("SELECT FROM koios.model WHERE id = $1 FOR KEY SHARE", &[&model])? > 0)
}

/// REASSIGN OWNED cannot reach our rows, but it does move functions. So a model whose owner has just
/// been set to its function's owner goes wherever the function goes.
pub fn note_whether_owner_follows(catalog: Catalog, model: i64) -> Result<()> {
    let sql = "
        UPDATE koios.model SET follows_function = EXISTS (
            SELECT FROM {models} m JOIN pg_proc p ON p.oid = m.function WHERE m.id = $1 AND p.proowner::int8 = model.owner)
        WHERE id = $1";
    catalog.execute_if_updated(sql, &[&model])
}
