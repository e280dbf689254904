//! A collection's segments as the caller's snapshot has them, and what counts of each.

use std::cell::RefCell;
use std::rc::Rc;

use koios_base::{Control, Result};
use koios_engine::{Changes, Roster, Standing};

use super::host::ServerHost;
use super::open_segment::{OpenSegment, images_of};
use crate::cache;
use crate::catalog::chunks::Blob;
use crate::catalog::collections::{Collection, StoredImage};
use crate::catalog::{Catalog, changes, segments};

/// For how many collections a backend keeps the roster from one search to the next.
const KEPT_ROSTERS: usize = 16;

#[derive(Default)]
pub(super) struct StoredIndex {
    /// None if there is no index that a search may use.
    pub segments: Vec<OpenSegment>,
    pub state: Rc<IndexState>,
}

/// What follows from one build, the segments that were written since, and the changes.
#[derive(Default)]
pub(super) struct IndexState {
    built_at: f64,
    /// As the collection lists them.
    listed: Vec<String>,
    pub changes: Changes,
    blobs: Vec<Blob>,
    pub standings: Vec<Standing>,
    pub roster: Rc<Roster>,
}

thread_local! {
    static KEPT: RefCell<foldhash::HashMap<i64, Rc<IndexState>>> = RefCell::default();
}

impl StoredIndex {
    /// `needs_keys` is asked only if a segment has keys that this backend has yet to check.
    pub fn open(
        catalog: Catalog,
        collection: &Collection,
        host: &mut ServerHost,
        needs_keys: &dyn Fn() -> bool,
        control: &Control,
    ) -> Result<Self> {
        // A similarity function never gets an image: it would be shown the values of hidden sets.
        let Some(image) = collection.image.as_ref().filter(|_| !collection.model.has_similarity_function) else {
            return Ok(Self::default());
        };
        let changes =
            if collection.has_changes { changes::since_build(catalog, collection.id)? } else { Changes::default() };
        let kept =
            KEPT.with_borrow(|kept| kept.get(&collection.id).cloned()).filter(|state| state.has_segments_of(image));
        if let Some(state) = kept.clone().filter(|state| state.changes == changes) {
            let segments = host.open_segments(collection, &state.blobs, needs_keys)?;
            return Ok(Self { segments, state });
        }

        // On a standby nothing else removes the files of segments that have gone.
        if kept.is_none() {
            cache::release_unused(catalog)?;
        }
        let rows = segments::of_collection(catalog, collection.id)?;
        let (blobs, standings): (Vec<Blob>, Vec<Standing>) =
            rows.into_iter().map(|row| (row.blob, row.standing)).unzip();
        let segments = host.open_segments(collection, &blobs, needs_keys)?;
        let roster = Rc::new(Roster::new(&images_of(&segments)?, &standings, &changes, control)?);
        let listed = image.segments.clone();
        let state = Rc::new(IndexState { built_at: image.built_at, listed, changes, blobs, standings, roster });
        KEPT.with_borrow_mut(|kept| {
            if kept.len() >= KEPT_ROSTERS {
                kept.clear();
            }
            kept.insert(collection.id, state.clone());
        });
        Ok(Self { segments, state })
    }
}

impl IndexState {
    fn has_segments_of(&self, image: &StoredImage) -> bool {
        self.built_at == image.built_at && self.listed == image.segments
    }
}
