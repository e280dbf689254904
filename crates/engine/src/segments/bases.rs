//! The old pieces that an update may write patches against, and the patches that depend on them.

use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};

use super::places::{PiecePart, PiecePlace};
use crate::image::read::Image;
use crate::set::LargeSet;

/// A piece that is held as a patch.
#[derive(Clone, Copy)]
pub(super) struct Dependant<'a> {
    pub set: &'a LargeSet,
    pub id: i64,
    /// The segment of its base, and how many of its values are there.
    pub segment: usize,
    pub values: u64,
}

pub(super) struct Bases<'a> {
    /// By column, and then by segment: the numbers of the whole pieces that no set lists any more, ascending.
    spare: HashMap<i64, BTreeMap<usize, Vec<usize>>>,
    dependants: BTreeMap<i64, Dependant<'a>>,
}

impl<'a> Bases<'a> {
    /// `sets` are all the large sets that count or are about to.
    pub fn new(images: &[Image], places: &HashMap<i64, PiecePlace>, sets: impl Iterator<Item = &'a LargeSet>) -> Self {
        let mut bases = Self { spare: HashMap::default(), dependants: BTreeMap::new() };
        let mut listed = HashSet::default();
        for set in sets {
            for &id in &set.pieces {
                listed.insert(id);
                if let Some(base) = places.get(&id).and_then(|place| place.base.as_ref()) {
                    bases.add_dependant(Dependant { set, id, segment: base.segment, values: base.size(images) });
                }
            }
        }
        for (id, place) in places {
            let PiecePart { segment, number, .. } = place.own;
            if !listed.contains(id) && place.base.is_none() && number < images[segment].indexed_pieces() {
                let of_column = bases.spare.entry(images[segment].pieces[number].column).or_default();
                of_column.entry(segment).or_default().push(number);
            }
        }
        bases.spare.values_mut().flat_map(BTreeMap::values_mut).for_each(|numbers| numbers.sort_unstable());
        bases
    }

    /// The segments that have spare pieces of `column`, each with their numbers. Those of other columns will not do,
    /// since an image must know whose values it holds.
    pub fn spare_of(&self, column: i64) -> impl Iterator<Item = (usize, &[usize])> {
        self.spare.get(&column).into_iter().flatten().map(|(&segment, numbers)| (segment, &numbers[..]))
    }

    pub fn add_dependant(&mut self, dependant: Dependant<'a>) {
        self.dependants.insert(dependant.id, dependant);
    }

    pub fn remove_dependant(&mut self, id: i64) {
        self.dependants.remove(&id);
    }

    /// The pieces whose bases are in `segment`.
    pub fn dependants_of(&self, segment: usize) -> impl Iterator<Item = Dependant<'a>> {
        self.dependants.values().copied().filter(move |dependant| dependant.segment == segment)
    }

    /// What those add to the weight of `segment`.
    pub fn weight_in(&self, segment: usize) -> u64 {
        self.dependants_of(segment).map(|dependant| 1 + dependant.values).sum()
    }
}
