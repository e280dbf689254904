//! Builds a collection's stored image.
//!
//! A build reads the sets under one snapshot and takes no lock that a search or a change needs.
//! What is committed meanwhile stays in the change log, to be scored directly until the next build.

use std::fs::File;
use std::rc::Rc;
use std::time::Instant;

use koios_base::{Control, Result, Weight};
use koios_engine::{Image, ImageBuilder, ImagePlan};
use koios_similarity::{IndexPurpose, Recall, ScanOptions};

use crate::cache::{self, Mapped};
use crate::catalog::Catalog;
use crate::catalog::chunks::Store;
use crate::catalog::collections::{BuildOptions, Collection, NewImage};
use crate::catalog::column_ref::ColumnRef;
use crate::catalog::sets::{self, Changes, Selection};
use crate::models;
use crate::pg::spi::Snapshot;
use crate::pg::{report, syscache, transaction};
use crate::settings::{self, MAX_NEIGHBOR_VALUES};

/// The caller must hold the collection's build lock.
pub fn build(catalog: Catalog, collection: &Collection, options: BuildOptions, control: &Control) -> Result<()> {
    let start = Instant::now();
    let gpu_slot = if options.on_gpu { take_gpu_slot()? } else { None };

    // Read the sets.
    control.report("reading sets", 0, 1);
    cache::sweep(catalog)?;
    remove_dropped_values(catalog, collection, control)?;
    let mut builder = ImageBuilder::new(control);
    let changes = read_sets(collection, &mut builder)?;

    // Write the image. A function's scores are never kept, since it may change.
    let neighbor_alpha = options.neighbor_alpha.filter(|_| !collection.model.has_similarity_function);
    let previous_file = neighbor_alpha.and_then(|_| open_previous(catalog, collection, control));
    let previous = previous_file.as_ref().and_then(|mapped| Image::open(&mapped.bytes).ok());
    let plan = ImagePlan {
        purpose: IndexPurpose::Stored(Recall::from_approximate_flag(options.approximate)),
        neighbor_alpha: neighbor_alpha.map(Weight::threshold),
        max_neighbor_values: MAX_NEIGHBOR_VALUES.get() as u32,
        previous: previous.as_ref(),
        device: gpu_slot.is_some().then(settings::gpu),
    };
    let model = models::open(catalog, &collection.model, control)?;
    let (written, summary) = Store::Images.write(catalog, control, |out| builder.finish(&model, &plan, out))?;
    let has_neighbors = summary.scanned.is_some();
    if neighbor_alpha.is_some() && !has_neighbors {
        report::notice(
            "neighbor lists were skipped, since there are more distinct values than koios.max_neighbor_values",
            Some("Searches scan instead, with the same results. Raise the setting to have the lists."),
        );
    }

    // Put it in the old one's place.
    control.report("storing the index", 1, 1);
    let image = NewImage { written: &written, options, has_neighbors, build_time: start.elapsed() };
    // Spares the first search from making the file.
    cache::prepare(&written.blob, catalog, control)?;
    collection.set_image(catalog, &image)?;
    if let Some(old) = &collection.image {
        old.blob.delete(catalog)?;
        cache::forget_at_commit(&old.blob);
    }
    sets::forget_changes(catalog, collection.id, &changes)
}

fn take_gpu_slot() -> Result<Option<File>> {
    let slot = cache::gpu::slot_for_build()?;
    if slot.is_none() {
        report::notice("the GPU is taken, so this build runs on the CPU", Some("koios.max_gpu_backends is the limit."));
    }
    Ok(slot)
}

/// Removes the values of dropped columns from the rows that hold any.
fn remove_dropped_values(catalog: Catalog, collection: &Collection, control: &Control) -> Result<()> {
    sets::empty_dropped(catalog, collection.id)?;
    if collection.model.calls_a_function() && sets::has_lost_a_column(catalog, collection.id)? {
        models::forget_unused_vectors(catalog, &collection.model, control)?;
    }
    Ok(())
}

/// Gives `builder` the sets of one snapshot, and returns the changes that this snapshot includes.
fn read_sets(collection: &Collection, builder: &mut ImageBuilder) -> Result<Changes> {
    transaction::with_one_snapshot(|| {
        let frozen = Catalog(Snapshot::Statement);
        syscache::catch_up();
        sets::for_each(frozen, collection.id, Selection::All, |set| {
            if ColumnRef(set.source.column).is_dropped() { Ok(()) } else { builder.add(set) }
        })?;
        sets::changes_since_build(frozen, collection.id)
    })
}

/// A damaged image is what a rebuild mends, so it only means that there are no lists to inherit.
fn open_previous(catalog: Catalog, collection: &Collection, control: &Control) -> Option<Rc<Mapped>> {
    let blob = &collection.image.as_ref()?.blob;
    cache::open(blob, &ScanOptions::default(), catalog, control).ok()
}
