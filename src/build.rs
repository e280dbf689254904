//! Builds and verifies a collection's stored image.
//!
//! A build reads the sets under one snapshot and takes no lock that a search or a change needs.
//! What is committed meanwhile stays in the change log, to be scored directly until the next build.

use std::time::Instant;

use koios_base::{Archive, Control, Error, ErrorKind, Result, Weight};
use koios_engine::{IMAGE_FORMAT, Image, ImageBuilder, ImagePlan};
use koios_similarity::{IndexPurpose, Recall, ScanOptions};

use crate::catalog::Catalog;
use crate::catalog::chunks::Store;
use crate::catalog::collections::{BuildOptions, Collection};
use crate::catalog::column_ref::ColumnRef;
use crate::catalog::sets::{self, Changes, Selection};
use crate::pg::spi::Snapshot;
use crate::pg::{report, syscache, transaction};
use crate::session::Session;
use crate::settings::{self, MAX_NEIGHBOR_VALUES};
use crate::{cache, models};

/// Words a fault in the collection's image for the user.
pub fn advise_rebuild(error: Error, collection: &Collection) -> Error {
    if error.kind != ErrorKind::Damaged {
        return error;
    }
    ErrorKind::Damaged
        .with(format!("the index of collection \"{}\" cannot be used: {error}", collection.name))
        .hint("Rebuild it with koios.build_index. The sets themselves are not affected.")
}

/// The caller must hold the collection's build lock.
pub fn build(session: &Session, collection: &Collection, options: BuildOptions, control: &Control) -> Result<()> {
    let (start, catalog, id) = (Instant::now(), session.catalog, collection.id);
    let gpu_slot = if options.on_gpu { cache::gpu::slot_for_build()? } else { None };
    if options.on_gpu && gpu_slot.is_none() {
        report::notice("the GPU is taken, so this build runs on the CPU", Some("koios.max_gpu_backends is the limit."));
    }
    control.report("reading sets", 0, 1);
    cache::sweep(catalog)?;
    sets::empty_dropped(catalog, id)?;
    if collection.model.calls_a_function() && sets::has_lost_a_column(catalog, id)? {
        models::forget_unused_vectors(catalog, &collection.model, control)?;
    }
    let mut builder = ImageBuilder::new(control);
    let changes = transaction::with_one_snapshot(|| {
        let frozen = Catalog(Snapshot::Statement);
        syscache::catch_up();
        sets::for_each(frozen, id, Selection::All, |set| {
            if ColumnRef(set.source.column).is_dropped() { Ok(()) } else { builder.add(set) }
        })?;
        sets::changes_since_build(frozen, id)
    })?;

    // A function's scores are never kept, since it may change.
    let floor = options.neighbor_alpha.filter(|_| !collection.model.has_similarity_function).map(Weight::threshold);
    // A damaged image is what a rebuild mends, so it only means that there is nothing to inherit.
    let previous = collection.image.as_ref().filter(|_| floor.is_some());
    let previous = previous.and_then(|image| cache::open(&image.blob, &ScanOptions::default(), catalog, control).ok());
    let previous = previous.as_ref().and_then(|mapped| Image::open(&mapped.bytes).ok());
    let plan = ImagePlan {
        purpose: IndexPurpose::Stored(Recall::from_approximate_flag(options.approximate)),
        neighbor_alpha: floor,
        max_neighbor_values: MAX_NEIGHBOR_VALUES.get() as u32,
        previous: previous.as_ref(),
        device: gpu_slot.is_some().then(settings::gpu),
    };
    let model = models::open(catalog, collection.model.id, control)?;
    let (written, summary) = Store::Images.write(catalog, control, |out| builder.finish(&model, &plan, out))?;
    if floor.is_some() && summary.scanned.is_none() {
        let message =
            "neighbor lists were skipped, since there are more distinct values than koios.max_neighbor_values";
        report::notice(
            message,
            Some("Searches scan instead, with the same results. Raise the setting to have the lists."),
        );
    }

    control.report("storing the index", 1, 1);
    let sql = "
        INSERT INTO koios.image (collection, blob, size_bytes, neighbor_alpha, has_neighbors, device, approximate, build_time)
        VALUES ($1, $2::uuid, $3, $4, $5, $6, $7, make_interval(secs => $8))
        ON CONFLICT (collection) DO UPDATE
        SET (blob, size_bytes, neighbor_alpha, has_neighbors, device, approximate, built_at, build_time) = (
            excluded.blob, excluded.size_bytes, excluded.neighbor_alpha, excluded.has_neighbors, excluded.device,
            excluded.approximate, excluded.built_at, excluded.build_time)";
    let (device, seconds) = (if options.on_gpu { "gpu" } else { "cpu" }, start.elapsed().as_secs_f64());
    let (BuildOptions { neighbor_alpha, approximate, .. }, has_lists) = (options, summary.scanned.is_some());
    // Spares the first search from making the file.
    cache::prepare(&written.blob, catalog, control)?;
    catalog.execute(
        sql,
        &[&id, &written.blob.id, &written.size, &neighbor_alpha, &has_lists, &device, &approximate, &seconds],
    )?;
    if let Some(old) = &collection.image {
        old.blob.delete(catalog)?;
        cache::forget_at_commit(&old.blob);
    }
    sets::forget_changes(catalog, id, &changes)
}

/// Checks the image as the table holds it: its checksums, and that together with the change log it
/// accounts for exactly the collection's sets.
pub fn verify(session: &Session, collection: &Collection, control: &Control) -> Result<()> {
    let (catalog, id) = (session.catalog, collection.id);
    let Some(stored) = &collection.image else {
        let message = format!("collection \"{}\" has no index", collection.name);
        return Err(ErrorKind::NotReady.with(message).hint("Build one with koios.build_index."));
    };
    control.report("verifying the index", 0, 1);
    let mapped = cache::read_afresh(&stored.blob, catalog, control)?;
    Archive::open(&mapped, IMAGE_FORMAT)?.verify(|_| true, control)?;
    let image = Image::open(&mapped)?;
    let Changes { added, removed } = sets::changes_since_build(catalog, id)?;
    let differs = || ErrorKind::Damaged.with("it does not match the sets");

    let mut accounted = image.ids().iter().filter(|id| removed.binary_search(id).is_ok()).count();
    sets::for_each(catalog, id, Selection::All, |set| {
        control.spend(set.elements.len());
        let (is_held, is_pending) = (image.holds(set)?, added.binary_search(&set.id).is_ok());
        accounted += usize::from(is_held);
        // A build leaves out the set of a dropped column, even if it could not empty it.
        if ColumnRef(set.source.column).is_dropped() {
            return Ok(());
        }
        if is_held == is_pending || removed.binary_search(&set.id).is_ok() { Err(differs()) } else { Ok(()) }
    })?;
    if accounted == image.ids().len() { Ok(()) } else { Err(differs()) }
}
