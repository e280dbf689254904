//! A collection as the caller's snapshot has it: its segments, and an image of the sets that they lack.

use std::cell::Cell;
use std::hash::Hash;
use std::rc::Rc;

use koios_base::{Buffer, Cache, Control, Result, Vocabulary, Weight};
use koios_engine::{
    CollectionSnapshot, Host, Image, ImageBytes, ImagePlan, Mask, OlderSegment, Roster, Standing, may_match_keys,
};
use koios_similarity::IndexPurpose;
use xxhash_rust::xxh3::Xxh3;

use super::host::ServerHost;
use super::open_segment::{OpenSegment, images_of};
use super::stored_index::{IndexState, StoredIndex};
use super::unindexed::UnindexedSets;
use crate::catalog::collections::Collection;
use crate::catalog::sets::{self, Selection};
use crate::pg::report;
use crate::session::Session;
use crate::settings::{self, MAX_NEIGHBOR_VALUES};
use crate::sources;

/// Linking pending sets to the segments costs as much as scanning them for so many query values, and so many more for
/// each of their own. A call costs as much as a few.
const QUERIES_TO_LINK: u64 = 300;
const QUERIES_TO_LINK_A_VALUE: u64 = 20;
const QUERIES_PER_CALL: u64 = 8;

pub(super) struct Contents {
    pub segments: Vec<OpenSegment>,
    pending: Option<Rc<PendingImage>>,
    roster: Rc<Roster>,
    /// How many visible sets the segments lack.
    pub pending_sets: usize,
}

/// What fixes the content of an image of pending sets.
struct PendingKey {
    collection_created: f64,
    index: Option<Rc<IndexState>>,
    stored_ids: Vec<i64>,
    fresh_sets_hash: u128,
}

struct PendingImage {
    key: PendingKey,
    image: Buffer,
    /// Of the segments and this image.
    roster: Rc<Roster>,
    /// How many more query values it takes until links would have paid. `None` if it has them, or can have none.
    queries_until_links: Cell<Option<u64>>,
}

thread_local! {
    /// By the id of the collection.
    static PENDING: Cache<i64, PendingImage> = Cache::new(settings::cache_bytes(), |pending| pending.image.len());
}

impl Contents {
    /// For about `queries` values of any kind.
    pub fn open(session: &Session, collection: &Collection, host: &mut ServerHost, queries: u32) -> Result<Self> {
        let index = StoredIndex::open(session.catalog, collection, host, &|| true, &session.control())?;
        Self::with_index(index, session, collection, host, queries)
    }

    /// For one search.
    pub fn open_for(
        session: &Session,
        collection: &Collection,
        host: &mut ServerHost,
        query: &Vocabulary,
    ) -> Result<Self> {
        let control = session.control();
        let needs_keys = std::cell::LazyCell::new(|| may_match_keys(query, &control));
        let index = StoredIndex::open(session.catalog, collection, host, &|| *needs_keys, &control)?;
        Self::with_index(index, session, collection, host, query.len())
    }

    pub fn with_index(
        index: StoredIndex,
        session: &Session,
        collection: &Collection,
        host: &ServerHost,
        queries: u32,
    ) -> Result<Self> {
        let control = session.control();
        let fresh = sources::read_again(session, collection, &control)?;
        let stored_ids = if index.segments.is_empty() {
            sets::ids(session.catalog, collection.id, Selection::VisibleTo(session.caller))?
        } else {
            let missing = control.cancellable(&index.state.missing);
            missing.filter(|set| host.may_read(set.source)).map(|set| set.id).collect()
        };
        let pending_sets = stored_ids.len() + fresh.len();
        if pending_sets == 0 {
            PENDING.with(|kept| kept.remove(&collection.id));
            return Ok(Self {
                roster: index.state.roster.clone(),
                segments: index.segments,
                pending: None,
                pending_sets,
            });
        }
        notice_if_unindexed(collection);

        let unindexed = UnindexedSets { catalog: session.catalog, stored_ids, fresh };
        let indexing = PendingIndexing { collection, index: &index, unindexed: &unindexed, host, queries };
        let pending = PENDING.with(|kept| indexing.kept_or_new(kept, &control))?;
        let spent = u64::from(queries) + QUERIES_PER_CALL;
        pending.queries_until_links.update(|rest| rest.map(|rest| rest.saturating_sub(spent)));
        Ok(Self { segments: index.segments, roster: pending.roster.clone(), pending: Some(pending), pending_sets })
    }

    pub fn as_snapshot(&self) -> CollectionSnapshot<'_> {
        let pending = self.pending.as_ref().map(|pending| ImageBytes::transient(&pending.image));
        CollectionSnapshot {
            images: self.segments.iter().map(OpenSegment::bytes).chain(pending).collect(),
            roster: &self.roster,
            may_be_renamed: false,
        }
    }
}

impl PendingKey {
    fn new(collection: &Collection, index: &StoredIndex, unindexed: &UnindexedSets) -> Self {
        let mut hasher = Xxh3::new();
        unindexed.fresh.hash(&mut hasher);
        Self {
            collection_created: collection.created,
            index: (!index.segments.is_empty()).then(|| index.state.clone()),
            stored_ids: unindexed.stored_ids.clone(),
            fresh_sets_hash: hasher.digest128(),
        }
    }
}

impl PartialEq for PendingKey {
    fn eq(&self, other: &Self) -> bool {
        self.collection_created == other.collection_created
            && self.index.as_ref().map(Rc::as_ptr) == other.index.as_ref().map(Rc::as_ptr)
            && self.stored_ids == other.stored_ids
            && self.fresh_sets_hash == other.fresh_sets_hash
    }
}

/// The making of a [`PendingImage`], for a call with so many `queries`.
struct PendingIndexing<'a> {
    collection: &'a Collection,
    index: &'a StoredIndex,
    unindexed: &'a UnindexedSets,
    host: &'a ServerHost<'a>,
    queries: u32,
}

impl PendingIndexing<'_> {
    /// The image that an earlier call has made, unless the sets have changed or links would pay by now.
    fn kept_or_new(&self, kept: &Cache<i64, PendingImage>, control: &Control) -> Result<Rc<PendingImage>> {
        let key = PendingKey::new(self.collection, self.index, self.unindexed);
        let last = kept.get(&self.collection.id, |last| last.key == key);
        let queries_until_links = last.as_ref().and_then(|last| last.queries_until_links.get());
        if let Some(last) = last.filter(|_| queries_until_links.is_none_or(|rest| rest > u64::from(self.queries))) {
            return Ok(last);
        }
        kept.set_capacity(settings::cache_bytes());
        Ok(kept.insert(self.collection.id, self.run(key, queries_until_links, control)?))
    }

    /// `queries_until_links` is that of the last image of the same sets.
    fn run(&self, key: PendingKey, queries_until_links: Option<u64>, control: &Control) -> Result<PendingImage> {
        let Self { index, host, queries, .. } = *self;
        let stored = images_of(&index.segments)?;
        let listing = self.unindexed.list()?;
        let weight = listing.weight() + self.unindexed.fresh.iter().map(|set| u64::from(set.size)).sum::<u64>();
        let floor =
            self.collection.image.as_ref().and_then(|image| image.options.neighbor_alpha).map(Weight::threshold);
        let floor =
            floor.filter(|&floor| !stored.is_empty() && stored.iter().all(|image| image.is_listed_down_to(floor)));
        let queries_until_links = queries_until_links.unwrap_or(QUERIES_TO_LINK + QUERIES_TO_LINK_A_VALUE * weight);
        let gets_links = floor.is_some() && queries_until_links <= u64::from(queries);

        let older: Vec<OlderSegment> = stored.iter().map(|image| OlderSegment { image, stays: true }).collect();
        let plan = ImagePlan {
            neighbor_alpha: floor.filter(|_| gets_links),
            max_neighbor_values: MAX_NEIGHBOR_VALUES.get() as u32,
            older: &older,
            ..ImagePlan::plain(IndexPurpose::Transient { queries })
        };
        let image = self.unindexed.image(listing, &stored, host.model()?, &plan, control)?;

        let mut images = images_of(&index.segments)?;
        images.push(Image::open(ImageBytes::transient(&image))?);
        let standings = [&index.state.standings[..], &[Standing::Built(Mask::default())]].concat();
        let roster = Rc::new(Roster::new(&images, &standings, &index.state.since_build.changes, control)?);
        drop(images);
        let queries_until_links = Cell::new((floor.is_some() && !gets_links).then_some(queries_until_links));
        Ok(PendingImage { key, image, roster, queries_until_links })
    }
}

pub(super) fn notice_if_unindexed(collection: &Collection) {
    if collection.image.is_none() && !collection.model.has_similarity_function {
        let message = format!("collection \"{}\" has no index, so every set is read and scored", collection.name);
        report::notice(message, Some("Its owner can build one with koios.build_index."));
    }
}
