//! A collection's stored segments, as a build or a writer updates them.

use std::cell::{Cell, RefCell};

use koios_base::{Control, Error, ErrorKind, Result, Weight, Writer};
use koios_engine::{Author, SegmentData, SegmentId, SegmentPlan, SegmentStore, holds_keys, lists_members};
use koios_similarity::{Recall, ScanOptions, reads_section};

use super::open_segment::OpenSegment;
use crate::cache;
use crate::catalog::Catalog;
use crate::catalog::chunks::{Blob, Store, Written};
use crate::catalog::collections::Collection;
use crate::catalog::segments::{self, BuildOptions};
use crate::pg::spi::Snapshot;
use crate::settings::{MAX_NEIGHBOR_VALUES, MAX_SEGMENT_VALUES};

/// Within `transaction::with_one_snapshot`, this reads under that snapshot, and does not see what is written meanwhile.
pub(super) const FROZEN: Catalog = Catalog(Snapshot::Statement);

/// How segments are made under `options`, on the CPU.
pub(super) fn plan(collection: &Collection, options: BuildOptions) -> SegmentPlan {
    // A function's scores are never kept, since it may change.
    let neighbor_alpha = options.neighbor_alpha.filter(|_| !collection.model.has_similarity_function);
    SegmentPlan {
        recall: Recall::from_approximate_flag(options.approximate),
        neighbor_alpha: neighbor_alpha.map(Weight::threshold),
        max_neighbor_values: MAX_NEIGHBOR_VALUES.get() as u32,
        max_values: MAX_SEGMENT_VALUES.get() as u64,
        device: None,
    }
}

/// Opens a segment for what it holds, or returns `None` if it is known to be damaged. Only a segment that has to be
/// copied out of its table anyway is checked whole, so that a small change costs no pass over the index.
pub(super) fn open_for_members(blob: &Blob, control: &Control) -> Result<Option<OpenSegment>> {
    if cache::is_reported_damaged(blob) {
        return Ok(None);
    }
    let is_cached = cache::has_file(blob);
    unless_damaged(OpenSegment::open(blob, &|name| !is_cached || lists_members(name), FROZEN, control))
}

fn unless_damaged(opened: Result<OpenSegment>) -> Result<Option<OpenSegment>> {
    opened.map(Some).or_else(|error: Error| if error.kind == ErrorKind::Damaged { Ok(None) } else { Err(error) })
}

pub(super) struct SegmentTables<'a> {
    catalog: Catalog,
    collection: i64,
    author: Author,
    control: &'a Control<'a>,
    pub written: RefCell<Vec<Written>>,
    pub has_met_damage: Cell<bool>,
}

impl<'a> SegmentTables<'a> {
    /// A build must have claimed the provisional segments already.
    pub fn new(catalog: Catalog, collection: i64, author: Author, control: &'a Control<'a>) -> Self {
        Self { catalog, collection, author, control, written: RefCell::default(), has_met_damage: Cell::new(false) }
    }

    pub fn delete(&self, blob: &Blob) -> Result<()> {
        cache::forget_at_commit(blob);
        segments::delete(self.catalog, self.collection, blob)
    }
}

impl SegmentStore for SegmentTables<'_> {
    fn write(&self, fill: &mut dyn FnMut(&mut Writer) -> Result<()>) -> Result<SegmentId> {
        let (written, ()) = Store::Images.write(self.catalog, self.control, fill)?;
        // Spares the first search from making the file.
        cache::prepare(&written.blob, self.catalog, self.control)?;
        let id = written.blob.segment_id()?;
        self.written.borrow_mut().push(written);
        Ok(id)
    }

    fn open(&self, segment: SegmentId) -> Result<Option<SegmentData>> {
        let blob = Blob::of_segment(segment);
        let is_new = self.written.borrow().iter().any(|written| written.blob == blob);
        let is_scanned = |name: &str| reads_section(&ScanOptions::default(), name) && !holds_keys(name);
        let catalog = if is_new { self.catalog } else { FROZEN };
        let Some(opened) = unless_damaged(OpenSegment::open(&blob, &is_scanned, catalog, self.control))? else {
            self.has_met_damage.set(true);
            return Ok(None);
        };
        Ok(Some(opened.mapped.bytes.clone()))
    }

    fn claim(&self, segment: SegmentId) -> Result<bool> {
        match self.author {
            Author::Build => Ok(true),
            Author::Writer => segments::claim_for_writer(self.catalog, self.collection, &Blob::of_segment(segment)),
        }
    }
}
