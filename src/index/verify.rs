//! Checks a collection's segments as their table holds them.

use koios_base::{Archive, Control, ErrorKind, Result};
use koios_engine::{IMAGE_FORMAT, Image, ImageBytes, Roster, Standing, audit};

use super::damage::advise_rebuild;
use super::set_tables::{Naming, SetTables};
use crate::cache;
use crate::catalog::chunks::Blob;
use crate::catalog::collections::Collection;
use crate::catalog::segments::{self, Segment};
use crate::catalog::sets::{self, Selection};
use crate::catalog::{Catalog, changes};
use crate::pg::mapping::Mmap;

/// Checks the segments' checksums, and that together with the change log they account for exactly the collection's
/// sets. What fails is noted for the next build.
pub fn verify(catalog: Catalog, collection: &Collection, control: &Control) -> Result<()> {
    if collection.image.is_none() {
        let message = format!("collection \"{}\" has no index", collection.name);
        return Err(ErrorKind::NotReady.with(message).hint("Build one with koios.build_index."));
    }
    let rows = segments::of_collection(catalog, collection.id)?;
    verify_segments(catalog, collection.id, &rows, control).map_err(|error| advise_rebuild(error, collection))
}

fn verify_segments(catalog: Catalog, collection: i64, rows: &[Segment], control: &Control) -> Result<()> {
    // All are looked at, so that one build mends them all.
    let mut copies = Vec::new();
    for (done, row) in rows.iter().enumerate() {
        control.report("verifying the index", done as u64, rows.len() as u64);
        copies.push(checked_copy(&row.blob, catalog, control));
    }
    let copies: Vec<Mmap> = copies.into_iter().collect::<Result<_>>()?;

    let open = |(row, copy): (&Segment, _)| Image::open(ImageBytes::stored(row.blob.segment_id()?, copy));
    let images: Vec<Image> = rows.iter().zip(copies.iter().map(|copy| &copy[..])).map(open).collect::<Result<_>>()?;
    let standings: Vec<Standing> = rows.iter().map(|row| row.standing.clone()).collect();
    if match_the_sets(catalog, collection, &images, &standings, control)? {
        return Ok(());
    }
    for row in rows {
        cache::report_damaged(&row.blob);
    }
    Err(ErrorKind::Damaged.with("it does not match the sets"))
}

fn checked_copy(blob: &Blob, catalog: Catalog, control: &Control) -> Result<Mmap> {
    let copy = cache::read_afresh(blob, catalog, control)?;
    let checked = Archive::open(&copy, IMAGE_FORMAT).and_then(|archive| archive.verify(|_| true, control));
    checked.inspect_err(|_| cache::report_damaged(blob))?;
    Ok(copy)
}

/// Each set must either count in one segment, or be logged as added. Nothing else may count.
fn match_the_sets(
    catalog: Catalog,
    collection: i64,
    images: &[Image],
    standings: &[Standing],
    control: &Control,
) -> Result<bool> {
    let log = changes::since_build(catalog, collection)?.changes;
    let roster = Roster::new(images, standings, &log, control)?;
    let mut ids = sets::ids(catalog, collection, Selection::All)?;
    let mut held: Vec<i64> = roster.held(images).collect();
    control.sort_by(&mut held, Ord::cmp);
    if !held.is_sorted_by(|a, b| a < b) || !held.iter().all(|id| ids.binary_search(id).is_ok()) {
        return Ok(false);
    }

    // The listing leaves out the set of a dropped column, as a build does even if it could not empty it.
    ids.retain(|id| roster.missing().binary_search(id).is_err() || log.added.binary_search(id).is_err());
    let sets = SetTables { catalog, naming: Naming::Stored };
    audit(images, &roster, &sets.list(&ids)?, &sets, control)
}
