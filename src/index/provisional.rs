//! Lets whoever changes sets index them, so that not every backend that searches has to.
//!
//! A writer adds *provisional* segments and merges those, which makes nobody wait. The change log stays as it is, and the
//! next build adopts them.

use std::cell::RefCell;

use koios_base::{Control, Error, ErrorKind, Result};
use koios_engine::{Author, ExistingSegment, Roster, Standing, Update};

use super::open_segment::images_of;
use super::segment_tables::{FROZEN, SegmentTables, open_for_members, plan};
use super::set_tables::{Naming, SetTables};
use crate::catalog::chunks::Blob;
use crate::catalog::collections::Collection;
use crate::catalog::segments::{self, BuildOptions};
use crate::catalog::{Catalog, changes};
use crate::models;
use crate::pg::{report, syscache, transaction};
use crate::session::Session;
use crate::settings::MAX_PENDING_VALUES;

/// What this backend knows of the sets that no segment of a collection holds. It spares most calls a look at the index.
#[derive(Clone, Copy, Default)]
struct Backlog {
    /// It is about the changes since this build.
    built_at: f64,
    /// The last set that it has counted.
    last_id: i64,
    /// The number of the sets and of their values, added up.
    weight: u64,
    log_length: u64,
}

thread_local! {
    static BACKLOGS: RefCell<foldhash::HashMap<i64, Backlog>> = RefCell::default();
}

impl Backlog {
    /// Writing a segment takes a pass over the log, so a long log waits for as many values.
    fn is_due(&self) -> bool {
        self.weight > (MAX_PENDING_VALUES.get() as u64).max(self.log_length)
    }
}

/// Writes segments for the sets that the collection's index lacks, unless those are few. With no index it does nothing.
pub fn index_changes(session: &Session, collection: &Collection, control: &Control) -> Result<()> {
    let catalog = session.catalog;
    let Some(image) = &collection.image else { return Ok(()) };
    if collection.model.has_similarity_function || !catalog.is_updated()? {
        return Ok(());
    }
    let known = BACKLOGS.with_borrow(|backlogs| backlogs.get(&collection.id).copied());
    let none = Backlog { built_at: image.built_at, ..Backlog::default() };
    let mut backlog = known.filter(|backlog| backlog.built_at == image.built_at).unwrap_or(none);
    let new = changes::added_after(catalog, collection.id, backlog.last_id)?;
    backlog.weight += new.weight;
    backlog.last_id = new.last_id;
    if backlog.is_due() {
        let store = SegmentTables::new(catalog, collection.id, Author::Writer, control);
        let writing = Writing { catalog, collection, options: image.options, store: &store, control };
        match transaction::with_one_snapshot(|| writing.run_if_due(&mut backlog)) {
            // The change itself needs neither that memory nor a sound model.
            Err(error) if matches!(error.kind, ErrorKind::OutOfMemory | ErrorKind::Damaged) => {
                store.written.borrow().iter().try_for_each(|segment| store.delete(&segment.blob))?;
                let message = format!("the change is stored, but searches are slow until the next build: {error}");
                report::warning(&Error { message, ..error });
                backlog.weight = 0;
            }
            outcome => outcome?,
        }
    }
    BACKLOGS.with_borrow_mut(|backlogs| backlogs.insert(collection.id, backlog));
    Ok(())
}

struct Writing<'a> {
    catalog: Catalog,
    collection: &'a Collection,
    options: BuildOptions,
    store: &'a SegmentTables<'a>,
    control: &'a Control<'a>,
}

impl Writing<'_> {
    /// Corrects `backlog`, which is an estimate, and acts on it.
    fn run_if_due(&self, backlog: &mut Backlog) -> Result<()> {
        let Self { catalog, collection, options, store, control } = *self;
        syscache::catch_up();
        let rows = segments::of_collection(FROZEN, collection.id)?;
        let opened: Option<Vec<_>> =
            rows.iter().map(|row| open_for_members(&row.blob, control)).collect::<Result<_>>()?;
        // A damaged index is for a build to mend, and no reason to refuse a change.
        let Some(opened) = opened else { return Ok(()) };
        let images = &images_of(&opened)?;
        let log = changes::since_build(FROZEN, collection.id)?.changes;
        let standings: Vec<Standing> = rows.into_iter().map(|row| row.standing).collect();
        let roster = &Roster::new(images, &standings, &log, control)?;
        let sets = SetTables { catalog: FROZEN, naming: Naming::Stored };
        let new_sets = &sets.list(roster.missing())?;
        backlog.weight = new_sets.weight();
        backlog.log_length = log.added.len() as u64;
        if !backlog.is_due() {
            return Ok(());
        }

        let existing: Vec<ExistingSegment> =
            standings.into_iter().map(|standing| ExistingSegment { standing, is_outdated: false }).collect();
        let update = Update {
            author: Author::Writer,
            plan: plan(collection, options),
            model: &models::open(catalog, &collection.model, control)?,
            images,
            existing: &existing,
            roster,
            new_sets,
            sets: &sets,
            store,
            control,
        };
        for id in update.run()?.retired {
            store.delete(&Blob::of_segment(id))?;
        }
        for segment in store.written.borrow().iter() {
            segments::insert(catalog, collection.id, segment, options, &Standing::Provisional)?;
        }
        backlog.weight = 0;
        Ok(())
    }
}
