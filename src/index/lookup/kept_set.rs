//! What a backend keeps of a set from one lookup to the next.

use std::cell::{Cell, OnceCell};
use std::rc::Rc;

use koios_base::{Buffer, Cache, Control, Result, TextRules};
use koios_engine::{CollectionSnapshot, HeldSet, ImageBytes, ImagePlan, Roster};
use koios_sets::Digests;
use koios_similarity::{IndexPurpose, Model};

use crate::catalog::column_ref::ColumnRef;
use crate::catalog::spellings::Spellings;
use crate::index::unindexed::UnindexedSets;
use crate::pg::Oid;
use crate::settings;

/// About what a kept set takes beside its image and its spellings.
const BYTES_PER_SET: usize = 1 << 10;

/// An image of its own is built for about so many lookups.
const EXPECTED_LOOKUPS: u32 = 1000;

pub(super) struct KeptSet {
    key: SetKey,
    version: SetVersion,
    pub lookups: Cell<u64>,
    /// How many bytes it can take without pushing out the sets that were used between its last two uses.
    pub room: Cell<usize>,
    pub spellings: OnceCell<Spellings>,
    pub own_image: OnceCell<OwnImage>,
}

/// An image of just one set.
pub(super) struct OwnImage {
    bytes: Buffer,
    roster: Roster,
    /// `None` if the column has been dropped meanwhile.
    pub set: Option<HeldSet>,
}

/// A set, through all its versions.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct SetKey {
    pub collection: i64,
    pub column: ColumnRef,
    /// The role whose own rows stand in for the stored set, if they do.
    pub read_again_by: Option<Oid>,
}

/// One state of a set.
#[derive(PartialEq)]
pub(super) enum SetVersion {
    /// `is_indexed` is here so that the first build frees an image that has stood in for the index.
    Stored {
        id: i64,
        row_version: String,
        is_indexed: bool,
    },
    ReadAgain {
        id: i64,
        collection_created: f64,
        model: (i64, TextRules),
        digests: Digests,
    },
}

thread_local! {
    static KEPT: Cache<SetKey, KeptSet> = Cache::new(settings::cache_bytes(), KeptSet::size_in_bytes);
}

impl KeptSet {
    /// The caller must have checked who may see the set.
    pub fn of(key: SetKey, version: SetVersion) -> Rc<Self> {
        KEPT.with(|all| {
            all.set_capacity(settings::cache_bytes());
            let room = all.room_for(&key);
            let Some(kept) = all.get(&key, |kept| kept.version == version) else {
                return all.insert(key, Self::empty(key, version));
            };
            kept.room.set(room);
            kept
        })
    }

    fn empty(key: SetKey, version: SetVersion) -> Self {
        Self {
            key,
            version,
            lookups: Cell::new(0),
            room: Cell::new(0),
            spellings: OnceCell::new(),
            own_image: OnceCell::new(),
        }
    }

    /// Ends a use, by which it may have grown.
    pub fn note_use(&self) {
        KEPT.with(|all| {
            self.room.set(all.room_for(&self.key));
            all.reweigh(&self.key);
        });
    }

    fn size_in_bytes(&self) -> usize {
        let of_image = self.own_image.get().map_or(0, |image| image.bytes.len());
        BYTES_PER_SET + of_image + self.spellings.get().map_or(0, Spellings::size_in_bytes)
    }
}

impl OwnImage {
    /// `sets` has only the set `id`.
    pub fn build(id: i64, sets: &UnindexedSets, model: &Model, control: &Control) -> Result<Self> {
        let plan = ImagePlan::plain(IndexPurpose::Transient { queries: EXPECTED_LOOKUPS });
        let bytes = sets.image(sets.list()?, &[], model, &plan, control)?;
        let roster = Roster::of_whole(ImageBytes::transient(&bytes), control)?;
        let mut image = Self { bytes, roster, set: None };
        image.set = HeldSet::find(&image.as_snapshot(), id)?;
        Ok(image)
    }

    pub fn as_snapshot(&self) -> CollectionSnapshot<'_> {
        let images = vec![ImageBytes::transient(&self.bytes)];
        CollectionSnapshot { images, roster: &self.roster, may_be_renamed: false }
    }
}
