//! The rows of collections and of their images.

use koios_base::Result;

use super::access::{Access, Kind, Need, role_ref};
use super::chunks::{Blob, Store};
use super::{Catalog, publications, table};
use crate::models::ModelInfo;
use crate::pg::lock;
use crate::pg::row::Row;
use crate::pg::spi::Snapshot;
use crate::session::Session;

/// All that a search needs, from one query.
pub struct Collection {
    pub id: i64,
    pub name: String,
    /// With the id, this tells it from a collection of an extension that was dropped and made again.
    pub created: f64,
    pub model: ModelInfo,
    pub image: Option<StoredImage>,
    pub has_changes: bool,
    pub has_shards: bool,
    /// It has rules about columns, tables or schemas.
    pub has_sources: bool,
}

pub struct StoredImage {
    pub blob: Blob,
    pub options: BuildOptions,
}

/// The arguments of `build_index`.
#[derive(Debug, Clone, Copy)]
pub struct BuildOptions {
    pub neighbor_alpha: Option<f64>,
    pub on_gpu: bool,
    pub approximate: bool,
}

/// Two kinds of work, each of which one transaction at a time may do on a collection. Neither
/// holds up a search or `add_set`.
#[derive(Clone, Copy)]
pub enum Lock {
    Build,
    /// Refreshing, and removing sources, which a refresh must not bring back.
    Sources,
}

impl StoredImage {
    /// Reads the columns `blob::text, neighbor_alpha, device = 'gpu', approximate`, which may all be NULL.
    fn read(row: &Row) -> Result<Option<Self>> {
        let id: Option<String> = row.next()?;
        let options = BuildOptions {
            neighbor_alpha: row.next()?,
            on_gpu: row.next::<Option<bool>>()?.unwrap_or_default(),
            approximate: row.next::<Option<bool>>()?.unwrap_or_default(),
        };
        Ok(id.map(|id| Self { blob: Blob { store: Store::Images, id }, options }))
    }
}

impl Collection {
    pub fn open(session: &Session, name: &str, need: Need) -> Result<Self> {
        let Some((access, collection)) = Self::find(session.catalog, name)? else {
            let missing = Kind::Collection.missing(name);
            return Err(match publications::is_subscriber(session.catalog)? {
                true => missing.detail("Logical replication does not carry collections; a subscriber makes its own."),
                false => missing,
            });
        };
        access.require(session.caller, need, Kind::Collection, name)?;
        Ok(collection)
    }

    /// `None` where [`Self::open`] would refuse.
    pub fn open_if_allowed(session: &Session, name: &str, need: Need) -> Result<Option<Self>> {
        Ok(match Self::find(session.catalog, name)? {
            Some((access, collection)) if access.require(session.caller, need, Kind::Collection, name).is_ok() => {
                Some(collection)
            }
            _ => None,
        })
    }

    fn find(catalog: Catalog, name: &str) -> Result<Option<(Access, Self)>> {
        let sql = "
            SELECT c.owner::int8, c.grantees::int8[], c.id, date_part('epoch', c.created_at),
                   EXISTS (SELECT FROM koios.set_change WHERE collection = c.id),
                   EXISTS (SELECT FROM koios.shard WHERE collection = c.id),
                   EXISTS (SELECT FROM koios.source_rule WHERE collection = c.id),
                   i.blob::text, i.neighbor_alpha, i.device = 'gpu', i.approximate,
                   c.model, m.fold, m.embedders, m.has_similarity_function, m.fingerprint
            FROM koios.collection c LEFT JOIN {model_rows} m ON m.id = c.model LEFT JOIN koios.image i ON i.collection = c.id
            WHERE c.name = $1";
        catalog.optional(sql, &[&name], |row| {
            let access = Access::read(row)?;
            let collection = Self {
                name: name.to_owned(),
                id: row.next()?,
                created: row.next()?,
                has_changes: row.next()?,
                has_shards: row.next()?,
                has_sources: row.next()?,
                image: StoredImage::read(row)?,
                model: ModelInfo::read(row)?,
            };
            Ok((access, collection))
        })
    }

    /// Opens a collection of the caller's in order to change it, as it is once `locks` are held. It
    /// cannot be dropped until the transaction ends.
    pub fn open_to_change(session: &Session, name: &str, locks: &[Lock]) -> Result<Self> {
        loop {
            let collection = Self::open(session, name, Need::Ownership)?;
            for wanted in locks {
                let named_after = if let Lock::Build = wanted { "image" } else { "source_rule" };
                lock::row_of(table(named_after)?.oid, collection.id);
            }
            let sql = "SELECT FROM koios.collection WHERE id = $1 FOR KEY SHARE";
            if session.catalog.execute(sql, &[&collection.id])? == 1 {
                return if locks.is_empty() { Ok(collection) } else { Self::open(session, name, Need::Ownership) };
            }
        }
    }

    pub fn create(session: &Session, name: &str, model: &str) -> Result<()> {
        let model = ModelInfo::find_and_hold(session, model)?.id;
        let sql = "INSERT INTO koios.collection (name, owner, model) VALUES ($1, $2, $3) ON CONFLICT (name) DO NOTHING";
        match session.catalog.execute(sql, &[&name, &role_ref(session.caller), &model])? {
            0 => Err(Kind::Collection.duplicate(name)),
            _ => Ok(()),
        }
    }

    /// The caller must hold both locks.
    pub fn delete(self, catalog: Catalog) -> Result<()> {
        // This waits for the collection's writers, whose rows only the latest snapshot may show.
        catalog.execute("DELETE FROM koios.collection WHERE id = $1", &[&self.id])?;
        for sql in [
            "DELETE FROM koios.stored_set WHERE collection = $1",
            "DELETE FROM koios.set_change WHERE collection = $1",
            "DELETE FROM koios.source_rule WHERE collection = $1",
            "DELETE FROM koios.shard WHERE collection = $1",
        ] {
            Catalog(Snapshot::Latest).execute(sql, &[&self.id])?;
        }
        self.image.map_or(Ok(()), |image| image.blob.delete(catalog))
    }
}
