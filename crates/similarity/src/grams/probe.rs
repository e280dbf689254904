//! Proposes pairs from the gram index, through three filters.
//!
//! - *Prefix*: the query's grams are read rarest first. Once those that are left cannot make up the
//!   floor, no value that has not been met can either.
//! - *Length and position*: a value is met at the rarest gram that it shares, so the overlap is
//!   within what both sides have left from there.
//! - *Count*: the overlap itself, from the value's list of grams.

use std::ops::Range;

use koios_base::{Control, Proposals, Result};

use super::Scheme;
use super::index::GramIndex;
use crate::measure::Prepared;

/// Covers float32 rounding in sums of up to two thousand weights.
const SLACK: f32 = 4e-4;

/// Few enough that a rising floor soon takes effect.
const OFFER_AT: usize = 8;

pub(super) fn propose(
    scheme: &impl Scheme,
    index: &GramIndex,
    left: &Prepared,
    lefts: &[u32],
    rights: &Range<u32>,
    sink: &mut dyn Proposals,
    control: &Control,
) -> Result<()> {
    // The weight of each gram of the query, by rank, and zero for all others.
    let mut weights = vec![0.0f32; index.postings.len() as usize];
    let (mut is_met, mut met) = (vec![0u64; rights.len().div_ceil(64)], Vec::new());
    let (mut grams, mut known, mut found) = (Vec::new(), Vec::new(), Vec::new());
    control.spend(weights.len() / 64);
    for &query in lefts {
        scheme.grams(left.values.get(query), &mut grams);
        let size: f32 = grams.iter().map(|&gram| scheme.weight(gram)).sum();
        known.extend(grams.iter().filter_map(|&gram| Some((index.rank(gram)?, scheme.weight(gram)))));
        known.sort_unstable_by_key(|&(rank, _)| rank);
        let mut rest = 0.0;
        for (rank, weight) in known.iter_mut().rev() {
            weights[*rank as usize] = *weight;
            rest += *weight;
            *weight = rest;
        }

        let mut floor = sink.floor(query) as f32 - SLACK;
        for &(rank, rest) in &known {
            if scheme.bound_for_any(rest, size) < floor {
                break;
            }
            let all = index.postings.get(rank);
            let postings =
                &all[all.partition_point(|p| p.value < rights.start)..all.partition_point(|p| p.value < rights.end)];
            control.spend(1 + postings.len());
            for posting in postings {
                if scheme.bound([rest, posting.rest], [size, posting.size]) < floor {
                    continue;
                }
                let place = (posting.value - rights.start) as usize;
                let (word, bit) = (&mut is_met[place / 64], 1 << (place % 64));
                if *word & bit != 0 {
                    continue;
                }
                *word |= bit;
                met.push(place / 64);
                let overlap: f32 = index.forward.get(posting.value).iter().map(|&rank| weights[rank as usize]).sum();
                if scheme.bound([overlap; 2], [size, posting.size]) >= floor {
                    found.push(posting.value);
                }
                if found.len() == OFFER_AT {
                    sink.offer(query, &std::mem::take(&mut found))?;
                    floor = sink.floor(query) as f32 - SLACK;
                }
            }
        }
        sink.offer(query, &found)?;
        found.clear();
        met.drain(..).for_each(|word| is_met[word] = 0);
        known.drain(..).for_each(|(rank, _)| weights[rank as usize] = 0.0);
    }
    Ok(())
}
