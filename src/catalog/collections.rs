//! The rows of collections.

use koios_base::Result;

use super::access::{Access, role_ref};
use super::chunks::Blob;
use super::memo::Memo;
use super::models::ModelInfo;
use super::new_pieces;
use super::segments::{self, BuildOptions};
use super::statements::{Catalog, table};
use crate::pg::row::Row;
use crate::pg::spi::Snapshot;
use crate::pg::{Oid, lock};

/// All that a search needs, from one query.
#[derive(Clone)]
pub struct Collection {
    pub id: i64,
    pub name: String,
    pub access: Access,
    /// With the id, this tells it from a collection of an extension that was dropped and made again.
    pub created: f64,
    pub model: ModelInfo,
    pub image: Option<StoredImage>,
    pub has_changes: bool,
    pub has_shards: bool,
    /// It has rules about columns, tables or schemas.
    pub has_sources: bool,
}

/// A collection's index.
#[derive(Clone)]
pub struct StoredImage {
    pub options: BuildOptions,
    /// When the last build ended, in seconds since 1970.
    pub built_at: f64,
}

/// Two kinds of work, each of which one transaction at a time may do on a collection. Neither
/// holds up a search or `add_set`.
#[derive(Clone, Copy)]
pub enum Lock {
    Build,
    /// Refreshing, and removing sources, which a refresh must not bring back.
    Sources,
}

impl BuildOptions {
    /// Those of the collection's index, or the defaults of `build_index` if it has none.
    pub fn for_next_build(collection: &Collection) -> Self {
        let defaults = Self { neighbor_alpha: Some(0.8), on_gpu: false, approximate: false };
        collection.image.as_ref().map_or(defaults, |image| image.options)
    }
}

impl StoredImage {
    /// Reads the columns `built_at, neighbor_alpha, device = 'gpu', approximate`, which may all be NULL.
    fn read(row: &Row) -> Result<Option<Self>> {
        let built_at: Option<f64> = row.next()?;
        let options = BuildOptions {
            neighbor_alpha: row.next()?,
            on_gpu: row.next::<Option<bool>>()?.unwrap_or_default(),
            approximate: row.next::<Option<bool>>()?.unwrap_or_default(),
        };
        Ok(built_at.map(|built_at| Self { options, built_at }))
    }
}

impl Collection {
    pub fn find(catalog: Catalog, name: &str) -> Result<Option<Self>> {
        thread_local!(static FOUND: Memo<String, Option<Collection>> = Memo::new());
        FOUND.with(|found| found.get(catalog, name.to_owned(), || Self::read(catalog, name)))
    }

    /// The right to call `create_collection` is the right to make one, by whichever function.
    pub fn may_be_created_by(catalog: Catalog, role: Oid) -> Result<bool> {
        let sql = "SELECT has_function_privilege($1, 'koios.create_collection(text, text)'::text, 'EXECUTE')";
        catalog.one(sql, &[&role], |row| row.next())
    }

    fn read(catalog: Catalog, name: &str) -> Result<Option<Self>> {
        let sql = "
            SELECT c.owner::int8, c.grantees::int8[], c.id, date_part('epoch', c.created_at),
                   EXISTS (SELECT FROM koios.set_change WHERE collection = c.id),
                   EXISTS (SELECT FROM koios.shard WHERE collection = c.id),
                   EXISTS (SELECT FROM koios.source_rule WHERE collection = c.id),
                   date_part('epoch', i.built_at), i.neighbor_alpha, i.device = 'gpu', i.approximate,
                   c.model, c.text_rules, m.fold, m.embedders, m.has_similarity_function, m.fingerprint
            FROM {collection_rows} c
            LEFT JOIN {model_rows} m ON m.id = c.model
            LEFT JOIN koios.image i ON i.collection = c.id
            WHERE c.name = $1";
        catalog.optional(sql, &[&name], |row| {
            Ok(Self {
                name: name.to_owned(),
                access: Access::read(row)?,
                id: row.next()?,
                created: row.next()?,
                has_changes: row.next()?,
                has_shards: row.next()?,
                has_sources: row.next()?,
                image: StoredImage::read(row)?,
                model: ModelInfo::read(row)?,
            })
        })
    }

    /// False if the name is taken.
    pub fn insert(catalog: Catalog, name: &str, owner: Oid, model: &ModelInfo) -> Result<bool> {
        let sql = "INSERT INTO koios.collection (name, owner, model) VALUES ($1, $2, $3) ON CONFLICT (name) DO NOTHING";
        if catalog.execute(sql, &[&name, &role_ref(owner), &model.id])? == 0 {
            return Ok(false);
        }
        let sql = "UPDATE koios.collection SET text_rules = $2 WHERE name = $1";
        catalog.execute_if_updated(sql, &[&name, &model.text_rules.number()])?;
        Ok(true)
    }

    /// Waits for all who hold the collection, and keeps new writers waiting until the transaction ends.
    pub fn set_model(&self, catalog: Catalog, model: &ModelInfo) -> Result<()> {
        catalog.execute("SELECT FROM koios.collection WHERE id = $1 FOR UPDATE", &[&self.id])?;
        let sql = "UPDATE koios.collection SET (model, text_rules) = ($2, $3) WHERE id = $1";
        catalog.execute(sql, &[&self.id, &model.id, &model.text_rules.number()])?;
        Ok(())
    }

    /// Waits for `wanted`, and keeps it until the transaction ends.
    pub fn lock(&self, wanted: Lock) -> Result<()> {
        let named_after = match wanted {
            Lock::Build => "image",
            Lock::Sources => "source_rule",
        };
        lock::row_of(table(named_after)?.oid, self.id);
        Ok(())
    }

    /// Keeps it from being dropped or moved to another model until the transaction ends. False if it has been.
    pub fn hold(&self, catalog: Catalog) -> Result<bool> {
        let sql = "SELECT FROM {collection_rows} c WHERE id = $1 AND model = $2 AND text_rules = $3 FOR KEY SHARE";
        Ok(catalog.execute(sql, &[&self.id, &self.model.id, &self.model.text_rules.number()])? > 0)
    }

    /// The caller must hold both locks. Returns the blobs of its index.
    pub fn delete(self, catalog: Catalog) -> Result<Vec<Blob>> {
        // This waits for the collection's writers, whose rows only the latest snapshot may show.
        catalog.execute("SELECT FROM koios.collection WHERE id = $1 FOR UPDATE", &[&self.id])?;
        let blobs = segments::delete_index(Catalog(Snapshot::Latest), self.id)?;
        catalog.execute("DELETE FROM koios.collection WHERE id = $1", &[&self.id])?;
        for sql in [
            "DELETE FROM koios.stored_set WHERE collection = $1",
            "DELETE FROM koios.set_change WHERE collection = $1",
            "DELETE FROM koios.source_rule WHERE collection = $1",
            "DELETE FROM koios.shard WHERE collection = $1",
        ] {
            Catalog(Snapshot::Latest).execute(sql, &[&self.id])?;
        }
        new_pieces::delete_unlisted(Catalog(Snapshot::Latest), self.id)?;
        Catalog(Snapshot::Latest)
            .execute_if_updated("DELETE FROM koios.source_stamp WHERE collection = $1", &[&self.id])?;
        Ok(blobs)
    }
}
