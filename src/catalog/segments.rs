//! The rows of an index: one for each of its segments, and one in `image` about the last build.
//!
//! Only a build changes the row of a built segment. A provisional one belongs to whoever locks it first, and nobody waits
//! for that lock.

use std::time::Duration;

use koios_base::Result;
use koios_engine::{Mask, Standing};

use super::chunks::{Blob, Written};
use super::statements::Catalog;
use crate::pg::datum::Bytes;

/// The arguments of `build_index`.
#[derive(Debug, Clone, Copy)]
pub struct BuildOptions {
    pub neighbor_alpha: Option<f64>,
    pub on_gpu: bool,
    pub approximate: bool,
}

pub struct Segment {
    pub blob: Blob,
    pub standing: Standing,
    neighbor_alpha: Option<f64>,
    approximate: bool,
}

/// A build that has written its segments.
pub struct FinishedBuild<'a> {
    pub options: BuildOptions,
    pub has_neighbors: bool,
    pub build_time: Duration,
    /// The one image that an index has in the tables of 0.1.0.
    pub only_image: Option<&'a Written>,
}

impl Segment {
    pub fn was_built_with(&self, options: BuildOptions) -> bool {
        self.neighbor_alpha == options.neighbor_alpha && self.approximate == options.approximate
    }
}

/// The segments of a collection, largest first.
pub fn of_collection(catalog: Catalog, collection: i64) -> Result<Vec<Segment>> {
    let sql = "
        SELECT blob::text, mask, neighbor_alpha, approximate FROM {segments} s
        WHERE collection = $1 ORDER BY size_bytes DESC, blob";
    catalog.all(sql, &[&collection], |row| {
        Ok(Segment {
            blob: Blob::image(row.next()?),
            standing: match row.next()? {
                Some(Bytes(mask)) => Standing::Built(Mask(mask)),
                None => Standing::Provisional,
            },
            neighbor_alpha: row.next()?,
            approximate: row.next()?,
        })
    })
}

pub fn insert(
    catalog: Catalog,
    collection: i64,
    written: &Written,
    options: BuildOptions,
    standing: &Standing,
) -> Result<()> {
    let sql = "
        INSERT INTO koios.segment (collection, blob, size_bytes, neighbor_alpha, approximate, mask)
        VALUES ($1, $2::uuid, $3, $4, $5, $6)";
    let mask = match standing {
        Standing::Built(mask) => Some(Bytes(&mask.0[..])),
        Standing::Provisional => None,
    };
    catalog.execute(
        sql,
        &[&collection, &written.blob.id, &written.size, &options.neighbor_alpha, &options.approximate, &mask],
    )?;
    Ok(())
}

/// Locks a provisional segment for a build, unless a writer has.
pub fn claim_for_build(catalog: Catalog, collection: i64, blob: &Blob) -> Result<bool> {
    let sql = "SELECT FROM koios.segment WHERE collection = $1 AND blob = $2::uuid FOR UPDATE SKIP LOCKED";
    Ok(catalog.execute(sql, &[&collection, &blob.id])? > 0)
}

/// Locks a provisional segment that nobody has touched. Under REPEATABLE READ, trying any other could be an error.
pub fn claim_for_writer(catalog: Catalog, collection: i64, blob: &Blob) -> Result<bool> {
    let sql = "
        SELECT FROM koios.segment WHERE collection = $1 AND blob = $2::uuid AND mask IS NULL AND xmax = 0
        FOR UPDATE SKIP LOCKED";
    Ok(catalog.execute(sql, &[&collection, &blob.id])? > 0)
}

/// Gives an image that was built in the tables of 0.1.0 a row like any other segment's. [`record_build`] must follow.
pub fn take_over_first_image(catalog: Catalog, collection: i64) -> Result<()> {
    let sql = "
        INSERT INTO koios.segment (collection, blob, size_bytes, neighbor_alpha, approximate, mask, written_at)
        SELECT collection, blob, size_bytes, neighbor_alpha, approximate, '', built_at
        FROM koios.image WHERE collection = $1 AND blob IS NOT NULL";
    catalog.execute_if_updated(sql, &[&collection])
}

/// A provisional segment becomes a built one by this.
pub fn set_mask(catalog: Catalog, collection: i64, blob: &Blob, mask: &Mask) -> Result<()> {
    let sql =
        "UPDATE koios.segment SET mask = $3 WHERE collection = $1 AND blob = $2::uuid AND mask IS DISTINCT FROM $3";
    catalog.execute(sql, &[&collection, &blob.id, &Bytes(&mask.0[..])]).map(drop)
}

pub fn delete(catalog: Catalog, collection: i64, blob: &Blob) -> Result<()> {
    let sql = "DELETE FROM koios.segment WHERE collection = $1 AND blob = $2::uuid";
    catalog.execute_if_updated(sql, &[&collection, &blob.id])?;
    blob.delete(catalog)
}

pub fn record_build(catalog: Catalog, collection: i64, build: &FinishedBuild) -> Result<()> {
    let sql = "
        INSERT INTO koios.image (collection, blob, size_bytes, neighbor_alpha, has_neighbors, device, approximate, build_time)
        VALUES ($1, $2::uuid, $3, $4, $5, $6, $7, make_interval(secs => $8))
        ON CONFLICT (collection) DO UPDATE
        SET (blob, size_bytes, neighbor_alpha, has_neighbors, device, approximate, built_at, build_time) = (
            excluded.blob, excluded.size_bytes, excluded.neighbor_alpha, excluded.has_neighbors, excluded.device,
            excluded.approximate, excluded.built_at, excluded.build_time)";
    let device = if build.options.on_gpu { "gpu" } else { "cpu" };
    catalog.execute(
        sql,
        &[
            &collection,
            &build.only_image.map(|image| image.blob.id.clone()),
            &build.only_image.map(|image| image.size),
            &build.options.neighbor_alpha,
            &build.has_neighbors,
            &device,
            &build.options.approximate,
            &build.build_time.as_secs_f64(),
        ],
    )?;
    Ok(())
}

/// Deletes a collection's whole index, and returns the blobs that it had. No writer may be at work.
pub fn delete_index(catalog: Catalog, collection: i64) -> Result<Vec<Blob>> {
    let blobs: Vec<Blob> = of_collection(catalog, collection)?.into_iter().map(|segment| segment.blob).collect();
    for blob in &blobs {
        delete(catalog, collection, blob)?;
    }
    catalog.execute("DELETE FROM koios.image WHERE collection = $1", &[&collection])?;
    Ok(blobs)
}
