//! Links one left column with the right ones that are proposed for it.

use std::borrow::Cow;
use std::cell::OnceCell;

use foldhash::HashSet;
use koios_base::{Result, get_or_make};

use super::spellings::Spellings;
use super::summary::Linked;
use crate::database::{Likeness, LinkTask, LinkedPair, SimilarPair};
use crate::explorer::Explorer;
use crate::proposal::{Proposal, Reason};
use crate::table::Column;

/// So many left values are taken for an estimate, and so many are linked.
const ESTIMATED_VALUES: usize = 128;
const LINKED_VALUES: usize = 2000;

/// A right column is linked whole up to this size, and beyond that while it is at most so many times the left one.
const SMALL_RIGHT: usize = 300;
const RIGHT_PER_LEFT: usize = 5;

/// Of a larger one, so many values are linked beside those that the index finds.
const BYSTANDERS: usize = 40;

/// A pair that the index finds is right this much less often than its similarity says.
const CONFIDENCE_PER_SIMILARITY: f64 = 0.9;

/// How a link is measured.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Thoroughness {
    /// Equal values and bridges as in a link, and otherwise the most similar value that the index has.
    Estimate,
    Run,
}

pub struct LinkMeasurer<'a, 'e> {
    explorer: &'a Explorer<'e>,
    left: &'a Column,
    for_estimates: OnceCell<LeftSide<'e>>,
    for_runs: OnceCell<LeftSide<'e>>,
}

/// Some left values, and what they may be called in any column.
struct LeftSide<'e> {
    spellings: Spellings<'e>,
    /// Most similar first.
    similar: OnceCell<Vec<SimilarPair>>,
    other_names: OnceCell<Vec<Cow<'e, str>>>,
}

impl<'a, 'e> LinkMeasurer<'a, 'e> {
    pub fn new(explorer: &'a Explorer<'e>, left: &'a Column) -> Self {
        Self { explorer, left, for_estimates: OnceCell::new(), for_runs: OnceCell::new() }
    }

    pub fn measure(&self, proposal: &Proposal, thoroughness: Thoroughness) -> Result<Linked> {
        let right = &proposal.right;
        let side = self.left_side(thoroughness)?;
        let lefts = &side.spellings;
        let rights = self.right_side(side, proposal, thoroughness)?;
        let bridge = match proposal.reason {
            Reason::Bridge(ends) => Some(ends),
            _ => None,
        };
        let link = |likeness| {
            self.explorer.database.link(LinkTask { left: &lefts.texts(), right: &rights.texts(), bridge, likeness })
        };
        let pairs = match thoroughness {
            Thoroughness::Run => link(Likeness::Similar)?,
            Thoroughness::Estimate if proposal.may_be_bridged => {
                self.completed(link(Likeness::Equal)?, side, &rights)?
            }
            Thoroughness::Estimate => self.completed(Vec::new(), side, &rights)?,
        };

        let mut linked = Linked::of(pairs, lefts, &rights);
        let measured = &mut linked.measured;
        measured.is_estimate =
            thoroughness == Thoroughness::Estimate || !lefts.are_all_of(self.left) || !rights.are_all_of(right);
        // A sample cannot show that no row is repeated.
        if !lefts.are_all_of(self.left) {
            measured.cardinality.many_left |= !self.left.is_unique();
            measured.cardinality.many_right |= !right.is_unique();
        }
        Ok(linked)
    }

    fn left_side(&self, thoroughness: Thoroughness) -> Result<&LeftSide<'e>> {
        let is_small = self.left.size as usize <= ESTIMATED_VALUES;
        let (kept, count) = match thoroughness {
            Thoroughness::Run if !is_small => (&self.for_runs, LINKED_VALUES),
            _ => (&self.for_estimates, ESTIMATED_VALUES),
        };
        get_or_make(kept, || {
            let spellings = Spellings::sample(self.explorer, self.left, count)?;
            Ok(LeftSide { spellings, similar: OnceCell::new(), other_names: OnceCell::new() })
        })
    }

    fn right_side(
        &self,
        side: &LeftSide<'e>,
        proposal: &Proposal,
        thoroughness: Thoroughness,
    ) -> Result<Spellings<'e>> {
        let right = &proposal.right;
        let affordable = SMALL_RIGHT.max(RIGHT_PER_LEFT * side.spellings.of_value.len());
        let count = match thoroughness {
            // Only the table knows the partners.
            _ if matches!(proposal.reason, Reason::Bridge(_)) => usize::MAX,
            Thoroughness::Estimate if !proposal.may_be_bridged => 0,
            _ if right.size as usize <= affordable => usize::MAX,
            _ => BYSTANDERS,
        };
        let mut rights = Spellings::sample(self.explorer, right, count)?;
        if rights.are_all_of(right) {
            return Ok(rights);
        }
        let similar = self.similar(side)?.iter().map(|pair| pair.partner.as_str());
        rights.add_wanted(self.explorer, right, similar.chain(side.spellings.values()))?;
        if proposal.may_be_bridged || thoroughness == Thoroughness::Run {
            let names =
                get_or_make(&side.other_names, || self.explorer.database.other_names(&side.spellings.values()))?;
            rights.add_wanted(self.explorer, right, names.iter().map(AsRef::as_ref))?;
        }
        Ok(rights)
    }

    /// A value that the left side has too is left out, since it is seldom meant by another.
    fn similar<'s>(&self, side: &'s LeftSide) -> Result<&'s Vec<SimilarPair>> {
        get_or_make(&side.similar, || {
            if self.explorer.probe(self.left)?.are_look_alikes {
                return Ok(Vec::new());
            }
            let mut pairs = self.explorer.database.similar_pairs(&side.spellings.values())?;
            pairs.retain(|pair| !side.spellings.of_value.contains_key(&pair.partner));
            let most_similar_first = |a: &SimilarPair, b: &SimilarPair| {
                b.similarity.total_cmp(&a.similarity).then(a.partner.cmp(&b.partner))
            };
            self.explorer.control.sort_by(&mut pairs, most_similar_first);
            Ok(pairs)
        })
    }

    /// `pairs`, and for each other left spelling its equal, or else the most similar right value.
    fn completed(&self, mut pairs: Vec<LinkedPair>, side: &LeftSide, rights: &Spellings) -> Result<Vec<LinkedPair>> {
        let equal = side.spellings.of_value.keys().map(|value| (value, value, 1.0));
        let similar = self.similar(side)?.iter();
        let similar = similar.map(|pair| (&pair.value, &pair.partner, CONFIDENCE_PER_SIMILARITY * pair.similarity));
        let mut paired: HashSet<String> = pairs.iter().map(|pair| pair.left.clone()).collect();
        for (value, partner, confidence) in self.explorer.control.cancellable(equal.chain(similar)) {
            let Some(partners) = rights.of_value.get(partner) else { continue };
            if self.explorer.database.is_placeholder(value) {
                continue;
            }
            for left in side.spellings.of_value[value].iter().filter(|&left| paired.insert(left.clone())) {
                let right = partners.iter().find(|&right| right == left).unwrap_or(&partners[0]);
                pairs.push(LinkedPair { left: left.clone(), right: right.clone(), confidence, is_bridged: false });
            }
        }
        Ok(pairs)
    }
}
