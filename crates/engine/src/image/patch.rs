//! A piece that is held as its difference from an earlier one.
//!
//! Pieces are ranges of hashes, so a few new rows change many of them, each by a value or two. Indexing all their other
//! values again would cost as much as a first build.

use koios_base::{Control, Result};
use serde::{Deserialize, Serialize};

use super::read::Image;
use crate::set::unpack;

/// A piece is indexed whole once more than this share of it has changed. Every change writes its patch again.
const CHANGED_SHARE: usize = 16;

/// So many of a piece's values are looked up to find its base.
const PROBES: usize = 8;

/// Says that the image has only those values of a piece that its base lacks.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Patch {
    /// Its number in the image.
    pub piece: u32,
    /// The id of a piece that another segment holds whole.
    pub base: i64,
    pub removed: Removed,
}

/// Places among the tokens of a piece, ascending. Every image has a piece's values in the same order.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Removed(Vec<u32>);

impl Removed {
    pub fn count(&self) -> usize {
        self.0.len()
    }

    /// Whether `token`, which is one of the piece's `tokens`, is still there.
    pub fn spares(&self, tokens: &[u32], token: u32) -> bool {
        self.0.binary_search_by_key(&token, |&place| tokens[place as usize]).is_err()
    }

    /// What remains of the piece's `tokens`.
    pub fn runs<'a>(&'a self, tokens: &'a [u32]) -> impl Iterator<Item = &'a [u32]> {
        let starts = [0].into_iter().chain(self.0.iter().map(|&place| place as usize + 1));
        let ends = self.0.iter().map(|&place| place as usize).chain([tokens.len()]);
        starts.zip(ends).map(|(start, end)| &tokens[start..end])
    }
}

/// How a new piece differs from one that an image holds.
pub(crate) struct Difference<'a> {
    /// The number of the latter.
    pub base: usize,
    pub added: Vec<&'a str>,
    pub removed: Removed,
}

impl<'a> Difference<'a> {
    /// That of a piece with these `elements` from one of the pieces `bases` of `image`, if any is nearly the same.
    /// Their numbers ascend.
    pub fn find(elements: &'a [u8], image: &Image, bases: &[usize], control: &Control) -> Result<Option<Self>> {
        let values: Vec<&str> = unpack(elements)?.collect();
        let probes = values.iter().step_by(values.len().div_ceil(PROBES).max(1));
        let holders = probes.filter_map(|value| image.values().find(value)).flat_map(|token| image.pieces_with(token));
        let mut candidates: Vec<usize> = holders.filter(|piece| bases.binary_search(piece).is_ok()).collect();
        candidates.sort_unstable();
        candidates.dedup();
        Ok(candidates.into_iter().find_map(|base| Self::if_small(&values, image, base, control)))
    }

    fn if_small(values: &[&'a str], image: &Image, base: usize, control: &Control) -> Option<Self> {
        let tokens = image.tokens_of_piece(base);
        let most_changes = tokens.len().div_ceil(CHANGED_SHARE);
        let mut is_kept = vec![false; tokens.len()];
        let mut added = Vec::new();
        for &value in control.cancellable(values) {
            match image.values().find(value).and_then(|token| tokens.binary_search(&token).ok()) {
                Some(place) => is_kept[place] = true,
                None if added.len() == most_changes => return None,
                None => added.push(value),
            }
        }
        let removed = Removed((0..).zip(is_kept).filter(|&(_, is_kept)| !is_kept).map(|(place, _)| place).collect());
        (added.len() + removed.count() <= most_changes).then_some(Self { base, added, removed })
    }
}
