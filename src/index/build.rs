//! Builds a collection's index: writes segments for what is new, masks what is gone, and merges.
//!
//! A build reads under one snapshot and takes no lock that a search or a change needs. What is committed meanwhile stays
//! in the change log.

use std::fs::File;
use std::time::Instant;

use foldhash::HashSet;
use koios_base::{Control, ErrorKind, Result};
use koios_engine::{
    Author, Changes, ExistingSegment, Image, Mask, Roster, SegmentPlan, Standing, Update, UpdateOutcome,
};

use super::open_segment::{OpenSegment, images_of};
use super::segment_tables::{FROZEN, SegmentTables, open_for_members, plan};
use super::set_tables::{Naming, SetTables};
use crate::catalog::chunks::Blob;
use crate::catalog::collections::Collection;
use crate::catalog::column_ref::ColumnRef;
use crate::catalog::segments::{self, BuildOptions, FinishedBuild, Segment};
use crate::catalog::sets::{self, Selection};
use crate::catalog::{Catalog, changes};
use crate::pg::{report, syscache, transaction};
use crate::{cache, models, settings};

/// The caller must hold the collection's build lock.
pub fn build(catalog: Catalog, collection: &Collection, options: BuildOptions, control: &Control) -> Result<()> {
    let start = Instant::now();
    let gpu_slot = if options.on_gpu { take_gpu_slot()? } else { None };
    control.report("reading sets", 0, 1);
    cache::sweep(catalog)?;
    remove_dropped_values(catalog, collection, control)?;

    let is_updated = catalog.is_updated()?;
    let mut plan = SegmentPlan { device: gpu_slot.is_some().then(settings::gpu), ..plan(collection, options) };
    if !is_updated {
        plan.max_values = u64::MAX;
    }
    let build = Build { catalog, collection, options, plan, is_updated, start, control };
    let mut pass = transaction::with_one_snapshot(|| build.run())?;
    if pass.has_met_damage {
        pass = transaction::with_one_snapshot(|| build.run())?;
    }
    if plan.neighbor_alpha.is_some() && !pass.has_neighbors {
        report::notice(
            "neighbor lists were skipped, since there are more distinct values than koios.max_neighbor_values",
            Some("Searches scan instead, with the same results. Raise the setting to have the lists."),
        );
    }
    Ok(())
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
    if collection.model.calls_a_function() && changes::has_lost_a_column(catalog, collection.id)? {
        models::forget_unused_vectors(catalog, &collection.model, control)?;
    }
    Ok(())
}

struct Build<'a> {
    catalog: Catalog,
    collection: &'a Collection,
    options: BuildOptions,
    plan: SegmentPlan,
    /// The tables of 0.1.0 have room for one image, which every build writes again.
    is_updated: bool,
    start: Instant,
    control: &'a Control<'a>,
}

/// How one go at a build has ended.
struct Pass {
    has_neighbors: bool,
    /// It has kept a segment that it then found to be damaged.
    has_met_damage: bool,
}

/// The segments that a build starts from.
#[derive(Default)]
struct OldSegments {
    rows: Vec<Segment>,
    /// One for each row.
    opened: Vec<OpenSegment>,
    damaged: Vec<Blob>,
}

impl Build<'_> {
    fn run(&self) -> Result<Pass> {
        let Self { catalog, collection, control, .. } = *self;
        syscache::catch_up();
        let log = changes::since_build(FROZEN, collection.id)?.changes;
        let old = self.open_segments()?;
        let images = &images_of(&old.opened)?;
        let dropped = dropped_columns(images, control);
        let existing: Vec<ExistingSegment> =
            old.rows.iter().zip(images).map(|(row, image)| self.judge(row, image, &dropped)).collect();

        let roster = &self.roster(&old, images, &log, &dropped)?;
        let sets = SetTables { catalog: FROZEN, naming: Naming::Stored };
        let store = SegmentTables::new(catalog, collection.id, Author::Build, control);
        let update = Update {
            author: Author::Build,
            plan: self.plan,
            model: &models::open(catalog, &collection.model, control)?,
            images,
            existing: &existing,
            roster,
            new_sets: &sets.list(roster.missing())?,
            sets: &sets,
            store: &store,
            control,
        };
        let outcome = update.run().map_err(|error| match error.kind {
            ErrorKind::OutOfMemory if self.is_updated => error
                .hint("Lower koios.max_segment_values, use a higher neighbor_alpha, or raise koios.max_build_memory."),
            _ => error,
        })?;

        control.report("storing the index", 1, 1);
        self.record(&outcome, &old.damaged, &store)?;
        changes::forget(catalog, collection.id, &log)?;
        Ok(Pass { has_neighbors: outcome.has_neighbors, has_met_damage: store.has_met_damage.get() })
    }

    /// A provisional segment that a writer is replacing is left to that writer.
    fn open_segments(&self) -> Result<OldSegments> {
        let mut old = OldSegments::default();
        for row in segments::of_collection(FROZEN, self.collection.id)? {
            if row.standing == Standing::Provisional
                && !segments::claim_for_build(self.catalog, self.collection.id, &row.blob)?
            {
                continue;
            }
            match open_for_members(&row.blob, self.control)? {
                Some(opened) => {
                    old.rows.push(row);
                    old.opened.push(opened);
                }
                None => old.damaged.push(row.blob),
            }
        }
        Ok(old)
    }

    fn judge(&self, row: &Segment, image: &Image, dropped: &HashSet<i64>) -> ExistingSegment {
        let has_other_device =
            self.collection.image.as_ref().is_some_and(|last| last.options.on_gpu != self.options.on_gpu);
        let is_outdated = !self.is_updated
            || has_other_device
            || !row.was_built_with(self.options)
            || image.columns().any(|column| dropped.contains(&column));
        ExistingSegment { standing: row.standing.clone(), is_outdated }
    }

    fn roster(&self, old: &OldSegments, images: &[Image], log: &Changes, dropped: &HashSet<i64>) -> Result<Roster> {
        let standings: Vec<Standing> = old.rows.iter().map(|row| row.standing.clone()).collect();
        let mut changes = log.clone();

        // The log tells what has changed only to one who knows what there was.
        if self.collection.image.is_none() || !old.damaged.is_empty() {
            changes.added = sets::ids(FROZEN, self.collection.id, Selection::All)?;
            let by_log = Roster::new(images, &standings, log, self.control)?;
            changes.removed.extend(by_log.held(images));
            changes.removed.retain(|id| changes.added.binary_search(id).is_err());
        }
        // The row of a dropped column's set may have been locked, and so not emptied.
        if !dropped.is_empty() {
            let linked = sets::linked(FROZEN, self.collection.id)?;
            changes.removed.extend(linked.iter().filter(|set| dropped.contains(&set.source.column)).map(|set| set.id));
        }
        self.control.sort_by(&mut changes.removed, Ord::cmp);
        Roster::new(images, &standings, &changes, self.control)
    }

    fn record(&self, outcome: &UpdateOutcome, damaged: &[Blob], store: &SegmentTables) -> Result<()> {
        let Self { catalog, options, .. } = *self;
        let collection = self.collection.id;
        let written = store.written.borrow();
        segments::take_over_first_image(catalog, collection)?;
        let build = FinishedBuild {
            options,
            has_neighbors: outcome.has_neighbors,
            build_time: self.start.elapsed(),
            only_image: written.first().filter(|_| !self.is_updated),
        };
        segments::record_build(catalog, collection, &build)?;

        for (id, mask) in &outcome.kept {
            segments::set_mask(catalog, collection, &Blob::of_segment(*id), mask)?;
        }
        for &id in &outcome.retired {
            store.delete(&Blob::of_segment(id))?;
        }
        damaged.iter().try_for_each(|blob| store.delete(blob))?;
        if self.is_updated {
            for segment in written.iter() {
                segments::insert(catalog, collection, segment, options, &Standing::Built(Mask::default()))?;
            }
        }
        Ok(())
    }
}

/// The columns that are gone, of those whose values `images` hold.
fn dropped_columns(images: &[Image], control: &Control) -> HashSet<i64> {
    let mut columns: HashSet<i64> = control.cancellable(images.iter().flat_map(Image::columns)).collect();
    columns.retain(|&column| {
        control.spend(16);
        ColumnRef(column).is_dropped()
    });
    columns
}
