//! Finds large crowds of look-alikes before the neighbour lists are computed.
//!
//! Crowded values get no lists, but a search for their neighbours would still go through all their pairs. Any value may
//! be declared crowded without harm to a result, so one that has many neighbours is taken to speak for them all.

use std::cell::Cell;

use koios_base::{Control, Edge, Result, Weight};
use koios_similarity::{Collector, Comparison, PairSpace, ScanOptions};

use super::crowding::{PAIRS_PER_VALUE, pair_budget};
use super::neighbor_build::NeighborBuild;

/// A round searches for the neighbours of so many values. Another follows if it has added so many to the crowds.
const PIVOTS: usize = 32;
const LEAST_GAIN: usize = 4 * PIVOTS;

/// A pair of neighbours costs a search as much as so many other pairs.
const COST_OF_NEIGHBORS: usize = 256;

/// For each value whether it is in a crowd. `None` unless the pairs of the crowds would outgrow the room for lists, and
/// take longer than all others.
pub(super) fn find(build: &NeighborBuild, control: &Control) -> Result<Option<Vec<bool>>> {
    let NeighborBuild { model, prepared, floor, .. } = *build;
    let count = prepared.values.len() as usize;
    let all_pairs = count * count / 2;
    let least_pairs = pair_budget(count).max(all_pairs / COST_OF_NEIGHBORS);
    if all_pairs <= least_pairs {
        return Ok(None);
    }

    let comparison = Comparison::new(model, prepared, prepared)?;
    let mut is_in_crowd = vec![false; count];
    let mut rest: Vec<u32> = (0..count as u32).collect();
    let mut pairs = 0;
    while !rest.is_empty() {
        for &pivot in rest.iter().step_by(rest.len().div_ceil(PIVOTS)) {
            if is_in_crowd[pivot as usize] {
                continue;
            }
            let mut around = Around { floor, is_in_crowd: &is_in_crowd, known: Cell::new(0), new: Vec::new() };
            let space = PairSpace { lefts: &[pivot], rights: 0..count as u32 };
            comparison.find(&space, &ScanOptions::default(), &mut around, control)?;
            let Around { known, mut new, .. } = around;
            control.sort_by(&mut new, Ord::cmp);
            new.dedup();
            let neighbors = known.get() + new.len();
            if neighbors > 2 * PAIRS_PER_VALUE as usize {
                pairs += new.len() * neighbors / 2;
                new.iter().for_each(|&value| is_in_crowd[value as usize] = true);
            }
        }
        let before = rest.len();
        control.spend(before);
        rest.retain(|&value| !is_in_crowd[value as usize]);
        if before - rest.len() < LEAST_GAIN {
            break;
        }
    }
    Ok((pairs > least_pairs).then_some(is_in_crowd))
}

/// The neighbours of a pivot, with itself.
struct Around<'a> {
    floor: Weight,
    is_in_crowd: &'a [bool],
    /// How many of the proposed ones are in a crowd already. They cost a search as much whatever their scores.
    known: Cell<usize>,
    new: Vec<u32>,
}

impl Collector for Around<'_> {
    fn threshold(&self, _: u32) -> Weight {
        self.floor
    }

    fn wants(&self, _: u32, right: u32) -> bool {
        let is_known = self.is_in_crowd[right as usize];
        self.known.set(self.known.get() + usize::from(is_known));
        !is_known
    }

    fn accept(&mut self, edge: Edge) -> Result<()> {
        self.new.push(edge.right);
        Ok(())
    }
}
