//! Archives in logged tables, a megabyte to a row. Being ordinary rows, they follow transactions,
//! crash recovery and replication with no code of ours.

use koios_base::{ByteSink, Control, Format, Result, Writer};
use koios_engine::IMAGE_FORMAT;
use koios_similarity::MODEL_FORMAT;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::Xxh3;

use super::Catalog;
use crate::pg::datum::Bytes;

const CHUNK_BYTES: usize = 1 << 20;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Store {
    Models,
    Images,
}

/// A stored archive. It never changes, and its id is never used again, in any database.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Blob {
    pub store: Store,
    pub id: String,
}

/// A blob that has just been written.
pub struct Written {
    pub blob: Blob,
    pub size: i64,
    /// A hash of its content.
    pub digest: u128,
}

impl Store {
    pub fn format(self) -> Format {
        match self {
            Self::Models => MODEL_FORMAT,
            Self::Images => IMAGE_FORMAT,
        }
    }

    /// Stores the archive that `fill` writes.
    pub fn write<T>(
        self,
        catalog: Catalog,
        control: &Control,
        fill: impl FnOnce(&mut Writer) -> Result<T>,
    ) -> Result<(Written, T)> {
        let sql = match self {
            Self::Models => "INSERT INTO koios.model_chunk VALUES ($1::uuid, $2, $3)",
            Self::Images => "INSERT INTO koios.image_chunk VALUES ($1::uuid, $2, $3)",
        };
        let id: String = catalog.one("SELECT gen_random_uuid()::text", &[], |row| row.next())?;
        let (mut waiting, mut number, mut size, mut hash) = (Vec::new(), 0i32, 0, Xxh3::new());
        let mut insert = |chunk: &[u8]| {
            control.check();
            hash.update(chunk);
            size += chunk.len() as i64;
            number += 1;
            catalog.execute(sql, &[&id, &number, &Bytes(chunk)]).map(drop)
        };
        let mut append = |bytes: &[u8]| {
            waiting.extend_from_slice(bytes);
            while waiting.len() >= CHUNK_BYTES {
                insert(&waiting[..CHUNK_BYTES])?;
                waiting.drain(..CHUNK_BYTES);
            }
            Ok(())
        };
        let result = Writer::write(self.format(), &mut append, fill)?;
        insert(&waiting)?;
        Ok((Written { blob: Blob { store: self, id }, size, digest: hash.digest128() }, result))
    }
}

impl Blob {
    /// Sends the archive's bytes to `output`.
    pub fn read(&self, catalog: Catalog, control: &Control, output: ByteSink) -> Result<()> {
        let sql = match self.store {
            Store::Models => "SELECT data FROM koios.model_chunk WHERE blob = $1::uuid ORDER BY number",
            Store::Images => "SELECT data FROM koios.image_chunk WHERE blob = $1::uuid ORDER BY number",
        };
        catalog.stream(sql, &[&self.id], |row| {
            control.check();
            row.next_bytes(&mut *output)
        })
    }

    pub fn delete(&self, catalog: Catalog) -> Result<()> {
        let sql = match self.store {
            Store::Models => "DELETE FROM koios.model_chunk WHERE blob = $1::uuid",
            Store::Images => "DELETE FROM koios.image_chunk WHERE blob = $1::uuid",
        };
        catalog.execute(sql, &[&self.id]).map(drop)
    }
}
