//! Checks a collection's image as its table holds it.

use koios_base::{Archive, Control, Error, ErrorKind, Result};
use koios_engine::{IMAGE_FORMAT, Image};

use super::damage::advise_rebuild;
use crate::cache;
use crate::catalog::Catalog;
use crate::catalog::chunks::Blob;
use crate::catalog::collections::Collection;
use crate::catalog::column_ref::ColumnRef;
use crate::catalog::sets::{self, Selection};

/// Checks the image's checksums, and that together with the change log it accounts for exactly the
/// collection's sets.
pub fn verify(catalog: Catalog, collection: &Collection, control: &Control) -> Result<()> {
    let Some(stored) = &collection.image else {
        let message = format!("collection \"{}\" has no index", collection.name);
        return Err(ErrorKind::NotReady.with(message).hint("Build one with koios.build_index."));
    };
    control.report("verifying the index", 0, 1);
    verify_blob(catalog, collection.id, &stored.blob, control).map_err(|error| advise_rebuild(error, collection))
}

fn verify_blob(catalog: Catalog, collection: i64, blob: &Blob, control: &Control) -> Result<()> {
    let bytes = cache::read_afresh(blob, catalog, control)?;
    Archive::open(&bytes, IMAGE_FORMAT)?.verify(|_| true, control)?;
    compare_with_sets(catalog, collection, &Image::open(&bytes)?, control)
}

/// Each set must be either in the image or logged as added, and the image's other sets logged as removed.
fn compare_with_sets(catalog: Catalog, collection: i64, image: &Image, control: &Control) -> Result<()> {
    let changes = sets::changes_since_build(catalog, collection)?;
    let is_removed = |id: &i64| changes.removed.binary_search(id).is_ok();
    let mut accounted_for = image.ids().iter().filter(|id| is_removed(id)).count();
    sets::for_each(catalog, collection, Selection::All, |set| {
        control.spend(set.elements.len());
        let is_held = image.holds(set)?;
        accounted_for += usize::from(is_held);
        // A build leaves out the set of a dropped column, even if it could not empty it.
        if ColumnRef(set.source.column).is_dropped() {
            return Ok(());
        }
        let is_pending = changes.added.binary_search(&set.id).is_ok();
        if is_held == is_pending || is_removed(&set.id) { Err(mismatch()) } else { Ok(()) }
    })?;
    if accounted_for == image.ids().len() { Ok(()) } else { Err(mismatch()) }
}

fn mismatch() -> Error {
    ErrorKind::Damaged.with("it does not match the sets")
}
