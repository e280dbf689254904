//! The rows of collections and of their images.

use koios_base::Result;

use super::access::{Access, Kind, Need, role_ref};
use super::chunks::{Blob, Store};
use super::{Catalog, table};
use crate::models::ModelInfo;
use crate::pg::spi::Snapshot;
use crate::pg::transaction;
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

impl Collection {
    pub fn open(session: &Session, name: &str, need: Need) -> Result<Self> {
        let sql = "
            SELECT c.owner::int8, c.grantees::int8[], c.id, date_part('epoch', c.created_at),
                   m.id, m.fold, m.embedders, m.has_similarity_function, m.fingerprint,
                   EXISTS (SELECT FROM koios.set_change WHERE collection = c.id),
                   EXISTS (SELECT FROM koios.shard WHERE collection = c.id),
                   i.blob::text, i.neighbor_alpha, i.device = 'gpu', i.approximate
            FROM koios.collection c JOIN koios.model m ON m.id = c.model LEFT JOIN koios.image i ON i.collection = c.id
            WHERE c.name = $1";
        let found = session.catalog.optional(sql, &[&name], |row| {
            Access::read(row)?.require(session.caller, need, Kind::Collection, name)?;
            let (id, created, model) = (row.next()?, row.next()?, ModelInfo::read(row)?);
            let (has_changes, has_shards) = (row.next()?, row.next()?);
            let image = row.next::<Option<String>>()?.map(|id| -> Result<_> {
                let options =
                    BuildOptions { neighbor_alpha: row.next()?, on_gpu: row.next()?, approximate: row.next()? };
                Ok(StoredImage { blob: Blob { store: Store::Images, id }, options })
            });
            Ok(Self { id, name: name.to_owned(), created, model, image: image.transpose()?, has_changes, has_shards })
        })?;
        found.ok_or_else(|| Kind::Collection.missing(name))
    }

    /// Opens a collection of the caller's in order to change it, as it is once `locks` are held. It
    /// cannot be dropped until the transaction ends.
    pub fn open_to_change(session: &Session, name: &str, locks: &[Lock]) -> Result<Self> {
        loop {
            let collection = Self::open(session, name, Need::Ownership)?;
            for lock in locks {
                let named_after = if let Lock::Build = lock { "image" } else { "source_rule" };
                transaction::lock_object(table(named_after)?.oid, collection.id);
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
