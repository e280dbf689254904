//! What a backend keeps of a set from one lookup to the next.

use std::cell::{Cell, OnceCell, RefCell};
use std::rc::Rc;

use koios_base::{Buffer, Control, Result};
use koios_engine::{CollectionSnapshot, HeldSet, ImageBytes, ImagePlan, Roster};
use koios_sets::Digests;
use koios_similarity::{IndexPurpose, Model};

use crate::catalog::spellings::Spellings;
use crate::index::unindexed::UnindexedSets;

/// All kept sets are forgotten when they take more than this, or are more than this many.
const KEPT_BYTES: usize = 64 << 20;
const KEPT_SETS: usize = 64;

/// An image of its own is built for about so many lookups.
const EXPECTED_LOOKUPS: u32 = 1000;

#[derive(Default)]
pub(super) struct KeptSet {
    pub lookups: Cell<u64>,
    pub spellings: OnceCell<RefCell<Spellings>>,
    pub own_image: OnceCell<OwnImage>,
}

/// An image of just one set.
pub(super) struct OwnImage {
    bytes: Buffer,
    roster: Roster,
    /// `None` if the column has been dropped meanwhile.
    pub set: Option<HeldSet>,
}

/// One state of a set, as a role has it.
#[derive(PartialEq)]
pub(super) struct SetVersion {
    pub id: i64,
    pub row_version: String,
    /// Of the rows that the role can read, if those stand in for the stored set.
    pub read_again: Option<Digests>,
}

thread_local! {
    static KEPT: RefCell<Vec<(SetVersion, Rc<KeptSet>)>> = RefCell::default();
}

impl KeptSet {
    /// The caller must have checked who may see the set.
    pub fn of(version: SetVersion) -> Rc<Self> {
        KEPT.with_borrow_mut(|all| {
            let bytes: usize = all.iter().map(|(_, kept)| kept.size_in_bytes()).sum();
            if bytes > KEPT_BYTES || all.len() > KEPT_SETS {
                all.clear();
            }
            if let Some((_, kept)) = all.iter().find(|(other, _)| *other == version) {
                return kept.clone();
            }
            all.retain(|(other, _)| other.id != version.id);
            let kept = Rc::<Self>::default();
            all.push((version, kept.clone()));
            kept
        })
    }

    fn size_in_bytes(&self) -> usize {
        let of_image = self.own_image.get().map_or(0, |image| image.bytes.len());
        of_image + self.spellings.get().map_or(0, |spellings| spellings.borrow().size_in_bytes())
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
