//! Archives in logged tables, a megabyte to a row. Being ordinary rows, they follow transactions,
//! crash recovery and replication with no code of ours.

use koios_base::{ByteSink, Control, Error, Format, Result, Writer};
use koios_engine::{IMAGE_FORMAT, SegmentId};
use koios_sets::keys::{parse_uuid, print_uuid};
use koios_similarity::MODEL_FORMAT;
use xxhash_rust::xxh3::Xxh3;

use super::statements::Catalog;
use crate::pg::datum::Bytes;

const CHUNK_BYTES: usize = 1 << 20;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Store {
    Models,
    Images,
}

/// A stored archive. It never changes, and its id is never used again, in any database.
#[derive(Debug, Clone, PartialEq, Eq)]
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

    /// Stores the archive that `fill` writes. If that returns an error, no row is left, so the transaction can go on.
    pub fn write<T>(
        self,
        catalog: Catalog,
        control: &Control,
        fill: impl FnOnce(&mut Writer) -> Result<T>,
    ) -> Result<(Written, T)> {
        let id = catalog.one("SELECT gen_random_uuid()::text", &[], |row| row.next())?;
        let mut chunks = ChunkWriter {
            blob: Blob { store: self, id },
            catalog,
            control,
            waiting: Vec::new(),
            count: 0,
            size: 0,
            hash: Xxh3::new(),
        };
        match Writer::write(self.format(), &mut |bytes| chunks.append(bytes), fill) {
            Ok(result) => Ok((chunks.finish()?, result)),
            Err(error) => chunks.blob.delete(catalog).and(Err(error)),
        }
    }
}

/// Cuts a stream of bytes into the rows of a new blob.
struct ChunkWriter<'a> {
    blob: Blob,
    catalog: Catalog,
    control: &'a Control<'a>,
    waiting: Vec<u8>,
    count: i32,
    size: i64,
    hash: Xxh3,
}

impl ChunkWriter<'_> {
    fn append(&mut self, bytes: &[u8]) -> Result<()> {
        self.waiting.extend_from_slice(bytes);
        while self.waiting.len() >= CHUNK_BYTES {
            self.insert_chunk(CHUNK_BYTES)?;
        }
        Ok(())
    }

    fn finish(mut self) -> Result<Written> {
        self.insert_chunk(self.waiting.len())?;
        Ok(Written { blob: self.blob, size: self.size, digest: self.hash.digest128() })
    }

    /// Stores the first `length` waiting bytes.
    fn insert_chunk(&mut self, length: usize) -> Result<()> {
        self.control.check();
        let chunk = &self.waiting[..length];
        self.hash.update(chunk);
        self.size += length as i64;
        self.count += 1;
        let sql = match self.blob.store {
            Store::Models => "INSERT INTO koios.model_chunk VALUES ($1::uuid, $2, $3)",
            Store::Images => "INSERT INTO koios.image_chunk VALUES ($1::uuid, $2, $3)",
        };
        self.catalog.execute(sql, &[&self.blob.id, &self.count, &Bytes(chunk)])?;
        self.waiting.drain(..length);
        Ok(())
    }
}

impl Blob {
    pub fn image(id: String) -> Self {
        Self { store: Store::Images, id }
    }

    pub fn of_segment(segment: SegmentId) -> Self {
        Self::image(print_uuid(&segment.0, &mut [0; 36]).to_owned())
    }

    /// What the engine calls an image.
    pub fn segment_id(&self) -> Result<SegmentId> {
        parse_uuid(self.id.as_bytes()).map(SegmentId).ok_or_else(|| Error::internal("the id of a blob is no UUID"))
    }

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
