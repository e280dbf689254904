//! Proposes pairs from the gram index, through three filters.
//!
//! - *Prefix*: the query's grams are read rarest first. Once those that are left cannot make up the
//!   floor, no value that has not been met can either.
//! - *Length and position*: a value is met at the rarest gram that it shares, so the overlap is
//!   within what both sides have left from there.
//! - *Count*: the overlap itself, from the value's list of grams.

use std::ops::Range;

use koios_base::{Control, Proposals, Result, Vocabulary};
use koios_scan::prefetch_row;

use super::gram::Gram;
use super::index::{GramIndex, Posting};
use super::scheme::{GramScheme, GramWeights};
use crate::measure::PairSpace;

/// Covers float32 rounding in sums of up to two thousand weights.
const SLACK: f32 = 4e-4;

/// Few enough that a rising floor soon takes effect.
const OFFER_AT: usize = 8;

/// The lists of grams of so many values are fetched together. One at a time, the wait for memory takes most of a search.
const FETCHED_AT_ONCE: usize = 32;

/// Offers `sink` those of `pairs` that pass all three filters. `index` is that of the right side.
pub(super) fn propose(
    scheme: &impl GramScheme,
    index: &GramIndex,
    left_values: &Vocabulary,
    pairs: &PairSpace,
    sink: &mut dyn Proposals,
    control: &Control,
) -> Result<()> {
    let mut query = QueryGrams::new(index);
    let mut met = MetValues::new(&pairs.rights);
    let mut fetched = Vec::with_capacity(FETCHED_AT_ONCE);
    let mut found = Vec::new();
    control.spend(index.gram_count() / 64);
    for &left in pairs.lefts {
        query.load(left_values.get(left), scheme, index);
        let mut floor = sink.floor(left) as f32 - SLACK;
        for gram in &query.indexed {
            // The prefix filter.
            let query_from_here = GramWeights { size: query.size, shareable: gram.rest };
            if scheme.bound_for_any(query_from_here) < floor {
                break;
            }
            let postings = index.postings(gram.rank, &pairs.rights);
            control.spend(1 + postings.len());
            let mut postings = postings.iter();
            while postings.len() > 0 {
                // The length and position filter.
                let is_new_candidate = |posting: &&Posting| {
                    let value_from_here = GramWeights { size: posting.size, shareable: posting.rest };
                    scheme.bound(query_from_here, value_from_here) >= floor && met.insert(posting.value)
                };
                fetched.clear();
                fetched.extend(postings.by_ref().filter(is_new_candidate).take(FETCHED_AT_ONCE).map(|p| (p, &[][..])));
                for (posting, ranks) in &mut fetched {
                    *ranks = index.forward.get(posting.value);
                    prefetch_row(&ranks[..1]);
                    prefetch_row(&ranks[ranks.len() - 1..]);
                }

                // The count filter.
                for &(posting, ranks) in &fetched {
                    let shareable = query.overlap_with(ranks);
                    let whole_query = GramWeights { size: query.size, shareable };
                    let whole_value = GramWeights { size: posting.size, shareable };
                    if scheme.bound(whole_query, whole_value) >= floor {
                        found.push(posting.value);
                    }
                    if found.len() == OFFER_AT {
                        sink.offer(left, &found)?;
                        found.clear();
                        floor = sink.floor(left) as f32 - SLACK;
                    }
                }
            }
        }
        sink.offer(left, &found)?;
        found.clear();
        met.clear();
    }
    Ok(())
}

/// A gram of the query that some indexed value holds too.
struct IndexedGram {
    rank: u32,
    weight: f32,
    /// The weight of this gram and all commoner ones.
    rest: f32,
}

/// The grams of one query at a time.
struct QueryGrams {
    all: Vec<Gram>,
    /// The weight of `all`.
    size: f32,
    /// Rarest first.
    indexed: Vec<IndexedGram>,
    /// Zero for every gram that the query lacks.
    weight_of_rank: Vec<f32>,
}

impl QueryGrams {
    fn new(index: &GramIndex) -> Self {
        Self { all: Vec::new(), size: 0.0, indexed: Vec::new(), weight_of_rank: vec![0.0; index.gram_count()] }
    }

    /// Replaces the query.
    fn load(&mut self, value: &str, scheme: &impl GramScheme, index: &GramIndex) {
        for gram in self.indexed.drain(..) {
            self.weight_of_rank[gram.rank as usize] = 0.0;
        }

        scheme.grams(value, &mut self.all);
        self.size = 0.0;
        for &gram in &self.all {
            let weight = scheme.weight(gram);
            self.size += weight;
            if let Some(rank) = index.rank(gram) {
                self.weight_of_rank[rank as usize] = weight;
                self.indexed.push(IndexedGram { rank, weight, rest: 0.0 });
            }
        }

        self.indexed.sort_unstable_by_key(|gram| gram.rank);
        let mut rest = 0.0;
        for gram in self.indexed.iter_mut().rev() {
            rest += gram.weight;
            gram.rest = rest;
        }
    }

    /// The weight of the grams that the query shares with a value that has these `ranks`.
    #[inline]
    fn overlap_with(&self, ranks: &[u32]) -> f32 {
        ranks.iter().map(|&rank| self.weight_of_rank[rank as usize]).sum()
    }
}

/// The right values that a query has met: a bit set that costs only what it holds to clear.
struct MetValues {
    first: u32,
    words: Vec<u64>,
    used_words: Vec<usize>,
}

impl MetValues {
    fn new(values: &Range<u32>) -> Self {
        Self { first: values.start, words: vec![0; values.len().div_ceil(64)], used_words: Vec::new() }
    }

    /// Whether `value` is new.
    #[inline]
    fn insert(&mut self, value: u32) -> bool {
        let place = (value - self.first) as usize;
        let word = &mut self.words[place / 64];
        let bit = 1 << (place % 64);
        if *word & bit != 0 {
            return false;
        }
        *word |= bit;
        self.used_words.push(place / 64);
        true
    }

    fn clear(&mut self) {
        for word in self.used_words.drain(..) {
            self.words[word] = 0;
        }
    }
}
