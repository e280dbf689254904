//! Which members of a collection's segments count under one snapshot.
//!
//! Writers and a build work at once and do not see each other's segments, so a set or a piece may be in several. It
//! counts in the first.

use foldhash::{HashMap, HashSet};
use koios_base::{Control, Result};
use serde::{Deserialize, Serialize};

use super::mask::Mask;
use super::places::{PiecePlace, piece_places};
use crate::image::patch::Removed;
use crate::image::read::{Image, ImageBytes};
use crate::set::LargeSet;

/// The versions of sets that came and went since the last build. Both lists ascend.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Changes {
    /// Their ids.
    pub added: Vec<i64>,
    /// Their ids. Some may have been added too.
    pub removed: Vec<i64>,
}

/// How a segment came into its index.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Standing {
    /// A build has written or adopted it, and the last one left this mask.
    Built(Mask),
    /// A writer has made it since. Only those of its sets count that the changes say were added.
    Provisional,
}

/// Says that a piece of an image has values of a large set.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Owner {
    pub piece: usize,
    /// Its number in the roster.
    pub set: u32,
    /// The values that the set lacks, where the piece is the base of one of its own.
    pub removed: Removed,
}

/// A large set that counts.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct HeldLargeSet {
    pub set: LargeSet,
    pub segment: usize,
}

/// What counts of some segments. Everything that it has for each of them is in their order.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Roster {
    pub(crate) masks: Vec<Mask>,
    /// In order of name.
    pub(crate) large_sets: Vec<HeldLargeSet>,
    /// Those of the pieces of a segment, in order of piece.
    pub(crate) owners: Vec<Vec<Owner>>,
    missing: Vec<i64>,
}

impl Roster {
    /// There is one standing for each image.
    pub fn new(images: &[Image], standings: &[Standing], changes: &Changes, control: &Control) -> Result<Self> {
        let places = piece_places(images)?;
        let is_removed = |id: &i64| changes.removed.binary_search(id).is_ok();
        let mut unplaced: HashSet<i64> =
            control.cancellable(&changes.added).copied().filter(|id| !is_removed(id)).collect();
        let mut roster = Self { masks: vec![Mask::default(); images.len()], ..Self::default() };

        // A built segment's mask is its only record of what counts, so those have the first claim.
        let mut order: Vec<usize> = (0..images.len()).collect();
        order.sort_by_key(|&segment| standings[segment] == Standing::Provisional);
        for segment in order {
            let image = &images[segment];
            let mut mask = match &standings[segment] {
                Standing::Built(mask) => mask_of_built(image, mask, changes, &mut unplaced, control),
                Standing::Provisional => mask_of_provisional(image, &mut unplaced, control),
            };
            for (number, set) in (image.set_count()..).zip(image.large_sets()?) {
                control.spend(set.pieces.len());
                let is_current = match standings[segment] {
                    Standing::Built(_) => !mask.contains(number) && !is_removed(&set.id),
                    Standing::Provisional => unplaced.contains(&set.id),
                };
                if is_current && set.pieces.iter().all(|piece| places.contains_key(piece)) {
                    unplaced.remove(&set.id);
                    roster.large_sets.push(HeldLargeSet { set, segment });
                    continue;
                }
                mask.insert(number);
                if is_current {
                    unplaced.insert(set.id);
                }
            }
            roster.masks[segment] = mask;
        }

        roster.large_sets.sort_by(|a, b| a.set.name.cmp(&b.set.name));
        roster.owners = owners(images, &roster.large_sets, &places);
        roster.missing = unplaced.into_iter().collect();
        control.sort_by(&mut roster.missing, Ord::cmp);
        Ok(roster)
    }

    /// That of one image in which everything counts.
    pub fn of_whole(image: ImageBytes, control: &Control) -> Result<Self> {
        Self::new(&[Image::open(image)?], &[Standing::Built(Mask::default())], &Changes::default(), control)
    }

    /// The ids of the sets that no segment holds, ascending.
    pub fn missing(&self) -> &[i64] {
        &self.missing
    }

    /// The ids of the sets that count in `images`, in no order.
    pub fn held<'a>(&'a self, images: &'a [Image]) -> impl Iterator<Item = i64> {
        let of_segment = move |(segment, image): (usize, &'a Image)| {
            self.sets_of(segment, image).map(move |set| image.ids()[set as usize])
        };
        images.iter().enumerate().flat_map(of_segment).chain(self.large_sets.iter().map(|large| large.set.id))
    }

    /// The large sets that have values of this piece of `segment`.
    pub(crate) fn owners_of(&self, segment: usize, piece: usize) -> impl Iterator<Item = &Owner> {
        let owners = &self.owners[segment];
        owners[owners.partition_point(|owner| owner.piece < piece)..]
            .iter()
            .take_while(move |owner| owner.piece == piece)
    }

    /// The numbers of the large sets that have this token of the image of `segment`.
    pub(crate) fn large_sets_with(&self, segment: usize, image: &Image, token: u32) -> impl Iterator<Item = u32> {
        let owners = image.pieces_with(token).flat_map(move |piece| self.owners_of(segment, piece));
        owners
            .filter(move |owner| owner.removed.spares(image.tokens_of_piece(owner.piece), token))
            .map(|owner| owner.set)
    }

    /// The numbers of the sets that count in the image of `segment`, without the large ones.
    pub(crate) fn sets_of(&self, segment: usize, image: &Image) -> impl Iterator<Item = u32> + use<'_> {
        (0..image.set_count()).filter(move |&set| !self.masks[segment].contains(set))
    }
}

fn mask_of_built(
    image: &Image,
    last: &Mask,
    changes: &Changes,
    unplaced: &mut HashSet<i64>,
    control: &Control,
) -> Mask {
    let mut mask = last.clone();
    for set in control.cancellable(&changes.removed).filter_map(|&id| image.find(id)) {
        mask.insert(set);
    }
    unplaced.retain(|&id| {
        control.tick();
        image.find(id).is_none_or(|set| mask.contains(set))
    });
    mask
}

fn mask_of_provisional(image: &Image, unplaced: &mut HashSet<i64>, control: &Control) -> Mask {
    let mut mask = Mask::default();
    for (set, id) in (0..).zip(control.cancellable(image.ids())) {
        if !unplaced.remove(id) {
            mask.insert(set);
        }
    }
    mask
}

fn owners(images: &[Image], large_sets: &[HeldLargeSet], places: &HashMap<i64, PiecePlace>) -> Vec<Vec<Owner>> {
    let mut owners = vec![Vec::new(); images.len()];
    for (set, large) in (0..).zip(large_sets) {
        for part in large.set.pieces.iter().flat_map(|piece| places[piece].parts()) {
            owners[part.segment].push(Owner { piece: part.number, set, removed: part.removed.clone() });
        }
    }
    for of_segment in &mut owners {
        of_segment.sort_by_key(|owner| owner.piece);
    }
    owners
}
