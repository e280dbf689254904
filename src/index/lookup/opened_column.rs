//! The set of a column under one snapshot, ready for lookups.

use std::rc::Rc;

use koios_base::{Control, Error, ErrorKind, Result, Weight, get_or_make};
use koios_engine::{HeldSet, Partner, PartnerSearch};
use koios_similarity::{Backend, MAX_COMPARED_BYTES, Model};

use super::kept_set::{KeptSet, OwnImage, SetKey, SetVersion};
use crate::catalog::Catalog;
use crate::catalog::collections::Collection;
use crate::catalog::column_ref::ColumnRef;
use crate::catalog::pieces::SetContents;
use crate::catalog::sets::{self, ColumnSet};
use crate::catalog::spellings::Spellings;
use crate::index::contents::notice_if_unindexed;
use crate::index::host::ServerHost;
use crate::index::stored_index::StoredIndex;
use crate::index::unindexed::UnindexedSets;
use crate::session::Session;
use crate::sources::{self, Visibility};
use crate::{models, settings};

/// An indexed set may get an image of its own after so many lookups, if it is small and its segments are so many times
/// larger.
const LEAST_LOOKUPS_FOR_IMAGE: u64 = 16;
const MOST_VALUES_FOR_IMAGE: u32 = 1 << 15;
const LEAST_GAIN_OF_IMAGE: u64 = 4;

/// Putting a value into an image takes about as long as so many lookups spend on it, and about so many bytes.
const SCANS_PER_BUILD: u64 = 2000;
const BYTES_PER_VALUE: usize = 500;

pub struct OpenedColumn {
    catalog: Catalog,
    set_id: i64,
    model: Model,
    /// The one whose sections have been checked.
    backend: Backend,
    /// `None` if no segment has the set as the caller sees it.
    in_segments: Option<InSegments>,
    kept: Rc<KeptSet>,
}

struct InSegments {
    index: StoredIndex,
    set: HeldSet,
    /// `None` if an image of the set alone would be no quicker.
    image_cost: Option<ImageCost>,
}

/// What it takes to give an indexed set an image of its own.
struct ImageCost {
    /// After so many, the lookups in the segments have wasted what making it takes.
    lookups: u64,
    bytes: usize,
}

impl ImageCost {
    fn of(size: u32, held: &HeldSet) -> Option<Self> {
        let values = u64::from(size);
        let is_outnumbered = size <= MOST_VALUES_FOR_IMAGE && held.values_in_images() > LEAST_GAIN_OF_IMAGE * values;
        is_outnumbered.then(|| Self {
            lookups: LEAST_LOOKUPS_FOR_IMAGE.max(SCANS_PER_BUILD * values / (held.values_in_images() - values)),
            bytes: size as usize * BYTES_PER_VALUE,
        })
    }

    /// Sets that take turns must not push each other's images out, to make them again and again.
    fn is_worth_it(&self, kept: &KeptSet) -> bool {
        kept.lookups.get() > self.lookups && self.bytes <= kept.room.get()
    }
}

/// A match of a value.
pub struct LookedUp {
    pub spelling: String,
    pub weight: Weight,
    pub runner_up: Option<Weight>,
}

impl OpenedColumn {
    /// The caller must be allowed to read `column`. `None` if row security shows them none of its rows.
    pub fn open(session: &Session, collection: &Collection, column: ColumnRef) -> Result<Option<Self>> {
        let Some(set) = sets::of_column(session.catalog, collection.id, column)? else {
            if sources::is_skipped_by_another(column, session, collection)? {
                return Self::of_visible_rows(session, collection, column);
            }
            return Err(not_in_collection(column, collection));
        };
        match sources::visibility(session.caller, set.source)? {
            Visibility::Hidden => Err(not_in_collection(column, collection)),
            Visibility::Stored if !set.has_spellings => Err(without_spellings(column, collection)),
            Visibility::Stored => Self::of_stored(session, collection, set).map(Some),
            Visibility::ReadAgain => Self::of_visible_rows(session, collection, column),
        }
    }

    fn new(session: &Session, collection: &Collection, set_id: i64, kept: Rc<KeptSet>) -> Result<Self> {
        Ok(Self {
            catalog: session.catalog,
            set_id,
            model: models::open(session.catalog, &collection.model, &session.control())?,
            backend: settings::backend(),
            in_segments: None,
            kept,
        })
    }

    fn of_stored(session: &Session, collection: &Collection, set: ColumnSet) -> Result<Self> {
        let key = SetKey { collection: collection.id, column: ColumnRef(set.source.column), read_again_by: None };
        let version =
            SetVersion::Stored { id: set.id, row_version: set.row_version, is_indexed: collection.image.is_some() };
        let mut opened = Self::new(session, collection, set.id, KeptSet::of(key, version))?;
        if opened.kept.own_image.get().is_some() {
            return Ok(opened);
        }
        notice_if_unindexed(collection);
        let mut host = ServerHost::plain(session, &collection.model);
        let index = StoredIndex::open(session.catalog, collection, &mut host, &|| true, &session.control())?;
        if let Some(held) = HeldSet::find(&index.as_snapshot(), set.id)? {
            let image_cost = ImageCost::of(set.size, &held).filter(|_| !collection.model.calls_a_function());
            opened.in_segments = Some(InSegments { index, set: held, image_cost });
        }
        Ok(opened)
    }

    fn of_visible_rows(session: &Session, collection: &Collection, column: ColumnRef) -> Result<Option<Self>> {
        let control = session.control();
        let Some(fresh) = sources::read_column_again(column, session, collection, &control)? else {
            // Such a model is not shown the rows of anyone but the role that added the column.
            let is_withheld = collection.model.calls_a_function();
            return if is_withheld { Err(not_in_collection(column, collection)) } else { Ok(None) };
        };
        let id = fresh.id;
        let key = SetKey { collection: collection.id, column, read_again_by: Some(session.caller) };
        let version = SetVersion::ReadAgain {
            id,
            collection_created: collection.created,
            model: (collection.model.id, collection.model.text_rules),
            digests: fresh.digests(),
        };
        let opened = Self::new(session, collection, id, KeptSet::of(key, version))?;
        get_or_make(&opened.kept.spellings, || Spellings::decode_all(&fresh.contents(), &control))?;
        let sets = UnindexedSets { catalog: session.catalog, stored_ids: Vec::new(), fresh: vec![fresh] };
        get_or_make(&opened.kept.own_image, || OwnImage::build(id, &sets, &opened.model, &control))?;
        opened.kept.note_use();
        Ok(Some(opened))
    }

    /// The best `count` matches of a raw value, best first.
    pub fn look_up(&self, raw: &str, alpha: Weight, count: usize, control: &Control) -> Result<Vec<LookedUp>> {
        let Self { model, backend, .. } = self;
        let value = &model.folding().apply(raw, control)?;
        if value.is_empty() {
            return Ok(Vec::new());
        }
        if value.len() > MAX_COMPARED_BYTES && model.relates_distinct_values() {
            models::notice_long_values();
        }
        let algorithm = settings::algorithm();
        // One more than is returned, for the runner-up.
        let search = PartnerSearch { value, alpha, count: count + 1, algorithm, backend: *backend, model, control };
        let partners = self.partners(search)?;

        let mut matches = Vec::new();
        for (place, partner) in control.cancellable(&partners).enumerate().take(count) {
            let spelling = self.spellings()?.for_join(&partner.value, raw)?;
            let runner_up = partners.get(place + 1).map(|next| next.weight);
            matches.push(LookedUp { spelling, weight: partner.weight, runner_up });
        }
        self.kept.note_use();
        Ok(matches)
    }

    fn partners(&self, search: PartnerSearch) -> Result<Vec<Partner>> {
        self.kept.lookups.update(|lookups| lookups + 1);
        if let Some(InSegments { index, set, image_cost }) = &self.in_segments
            && !image_cost.as_ref().is_some_and(|cost| cost.is_worth_it(&self.kept))
        {
            return search.run(&index.as_snapshot(), set);
        }
        let own = get_or_make(&self.kept.own_image, || {
            let sets = UnindexedSets { catalog: self.catalog, stored_ids: vec![self.set_id], fresh: Vec::new() };
            OwnImage::build(self.set_id, &sets, &self.model, search.control)
        })?;
        own.set.as_ref().map_or(Ok(Vec::new()), |set| search.run(&own.as_snapshot(), set))
    }

    fn spellings(&self) -> Result<&Spellings> {
        get_or_make(&self.kept.spellings, || Spellings::new(SetContents::of(self.catalog, self.set_id)?))
    }
}

fn not_in_collection(column: ColumnRef, collection: &Collection) -> Error {
    let name = column.set_name().unwrap_or_default();
    ErrorKind::UndefinedObject
        .with(format!("collection \"{}\" has no set of {name}", collection.name))
        .hint("Its owner can add the column with koios.add_column. koios.match_columns needs no collection.")
}

fn without_spellings(column: ColumnRef, collection: &Collection) -> Error {
    let name = column.set_name().unwrap_or_default();
    ErrorKind::NotReady
        .with(format!("the set of {name} was stored without its spellings, by koios 0.1.0"))
        .hint(format!("Run koios.refresh on collection \"{}\".", collection.name))
}
