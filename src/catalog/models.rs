//! The rows of models.

use koios_base::{ErrorKind, Folding, Result, TextRules};
use serde::{Deserialize, Serialize};

use super::access::Access;
use super::relations::{BUILT_IN_MODELS, STANDARD};
use super::statements::Catalog;
use crate::pg::row::Row;

/// What is known of a model without opening it.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct ModelInfo {
    pub id: i64,
    pub fold: bool,
    pub text_rules: TextRules,
    /// The ids of its parts that are embedder functions.
    pub embedders: Vec<i64>,
    pub has_similarity_function: bool,
    /// Equal for models that score alike, on any server.
    pub fingerprint: String,
}

/// A model that somebody has made.
pub struct StoredModel {
    pub access: Access,
    /// It was made under 0.1.0, when `standard` was a name like any other.
    pub is_from_first_release: bool,
    pub info: ModelInfo,
}

impl ModelInfo {
    /// The built-in model of this name, if there is one. `standard` has rules of its own.
    pub fn built_in(name: &str, rules: TextRules) -> Option<Self> {
        let &(id, _) = BUILT_IN_MODELS.iter().find(|(_, built_in)| *built_in == name)?;
        Some(if id == STANDARD { Self::standard() } else { Self::without_row(id, name, rules) })
    }

    /// The built-in `standard`, whatever else has that name.
    pub fn standard() -> Self {
        Self::without_row(STANDARD, "standard", TextRules::V2)
    }

    fn without_row(id: i64, name: &str, text_rules: TextRules) -> Self {
        let fingerprint = match text_rules {
            TextRules::V1 => name.to_owned(),
            TextRules::V2 => format!("{name}/2"),
        };
        Self { id, fold: true, text_rules, embedders: Vec::new(), has_similarity_function: false, fingerprint }
    }

    /// Reads the columns `id, text_rules, fold, embedders, has_similarity_function, fingerprint`.
    /// For a built-in model only the first two are read.
    pub(super) fn read(row: &Row) -> Result<Self> {
        let id = row.next()?;
        let number = row.next()?;
        let text_rules = TextRules::from_number(number).ok_or_else(|| {
            ErrorKind::Unsupported
                .with(format!("this release has no text rules of version {number}"))
                .hint("Upgrade koios.")
        })?;
        if let Some(name) = built_in_name(id) {
            return Ok(Self::without_row(id, name, text_rules));
        }
        Ok(Self {
            id,
            text_rules,
            fold: row.next()?,
            embedders: row.next()?,
            has_similarity_function: row.next()?,
            fingerprint: row.next()?,
        })
    }

    pub fn is_built_in(&self) -> bool {
        self.id < 0
    }

    pub fn is_standard(&self) -> bool {
        self.id == STANDARD
    }

    /// Whether it is the built-in `exact`.
    pub fn is_exact(&self) -> bool {
        built_in_name(self.id) == Some("exact")
    }

    /// The model as a part of a blend that runs under `rules`. Only a built-in one depends on them.
    pub fn under(self, rules: TextRules) -> Self {
        built_in_name(self.id).and_then(|name| Self::built_in(name, rules)).unwrap_or(self)
    }

    pub fn calls_a_function(&self) -> bool {
        self.has_similarity_function || !self.embedders.is_empty()
    }

    pub fn folding(&self) -> Folding {
        Folding::from_flag(self.fold, self.text_rules)
    }
}

pub fn built_in_name(id: i64) -> Option<&'static str> {
    BUILT_IN_MODELS.iter().find(|(built_in, _)| *built_in == id).map(|&(_, name)| name)
}

pub fn find(catalog: Catalog, name: &str) -> Result<Option<StoredModel>> {
    // Few databases have a model of this name, and planning the whole query would be much of a connection's first call.
    if name == "standard" && catalog.execute("SELECT FROM koios.model WHERE name = $1", &[&name])? == 0 {
        return Ok(None);
    }
    let sql = "
        SELECT owner, grantees, is_from_first_release, id, text_rules, fold, embedders, has_similarity_function, fingerprint
        FROM {models} m WHERE name = $1 AND id > 0";
    catalog.optional(sql, &[&name], |row| {
        Ok(StoredModel { access: Access::read(row)?, is_from_first_release: row.next()?, info: ModelInfo::read(row)? })
    })
}

/// The name of a model, built in or not.
pub fn name_of(catalog: Catalog, id: i64) -> Result<String> {
    catalog.one("SELECT name FROM {models} m WHERE id = $1", &[&id], |row| row.next())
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
