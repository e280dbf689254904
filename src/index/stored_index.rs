//! A collection's segments as the caller's snapshot has them, and what counts of each.

use std::rc::Rc;

use koios_base::{Cache, Control, Result};
use koios_engine::{CollectionSnapshot, Roster, Source, Standing};

use super::host::ServerHost;
use super::open_segment::{OpenSegment, images_of};
use crate::cache;
use crate::catalog::changes::{self, SinceBuild};
use crate::catalog::chunks::Blob;
use crate::catalog::collections::Collection;
use crate::catalog::{Catalog, segments, sets};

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
    pub since_build: SinceBuild,
    blobs: Vec<Blob>,
    pub standings: Vec<Standing>,
    pub roster: Rc<Roster>,
    /// The sets that the roster misses, in order of id.
    pub missing: Vec<MissingSet>,
}

pub(super) struct MissingSet {
    pub id: i64,
    pub source: Source,
}

thread_local! {
    /// By the id of the collection.
    static KEPT: Cache<i64, IndexState> = Cache::of_entries(KEPT_ROSTERS);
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
        let built_at = image.built_at;
        let since_build =
            if collection.has_changes { changes::since_build(catalog, collection.id)? } else { SinceBuild::default() };
        let has_same_segments =
            |state: &IndexState| state.built_at == built_at && state.since_build.provisional == since_build.provisional;
        let kept = KEPT.with(|kept| kept.get(&collection.id, has_same_segments));
        if let Some(state) = kept.clone().filter(|state| state.since_build == since_build) {
            let segments = host.open_segments(collection, &state.blobs, needs_keys)?;
            return Ok(Self { segments, state });
        }

        // On a standby nothing else removes the files of segments that have gone.
        if kept.is_none() {
            cache::release_unused(catalog)?;
        }
        // Without changes, nothing counts of a provisional segment.
        let mut rows = segments::of_collection(catalog, collection.id)?;
        rows.retain(|row| collection.has_changes || row.standing != Standing::Provisional);
        let (blobs, standings): (Vec<Blob>, Vec<Standing>) =
            rows.into_iter().map(|row| (row.blob, row.standing)).unzip();
        let segments = host.open_segments(collection, &blobs, needs_keys)?;
        let roster = Rc::new(Roster::new(&images_of(&segments)?, &standings, &since_build.changes, control)?);
        let missing = sources_of(roster.missing(), catalog)?;
        let state = IndexState { built_at, since_build, blobs, standings, roster, missing };
        let state = KEPT.with(|kept| kept.insert(collection.id, state));
        Ok(Self { segments, state })
    }

    /// Without the sets that the segments lack.
    pub fn as_snapshot(&self) -> CollectionSnapshot<'_> {
        let images = self.segments.iter().map(OpenSegment::bytes).collect();
        CollectionSnapshot { images, roster: &self.state.roster, may_be_renamed: false }
    }
}

fn sources_of(ids: &[i64], catalog: Catalog) -> Result<Vec<MissingSet>> {
    let mut found = Vec::new();
    if !ids.is_empty() {
        sets::for_each_outline(catalog, ids, |set| found.push(MissingSet { id: set.id, source: set.source }))?;
    }
    found.sort_by_key(|set| set.id);
    Ok(found)
}
