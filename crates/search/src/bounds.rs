//! iLB and iUB: what the stream so far proves about one candidate's overlap.
//!
//! The upper bound is not the paper's, which can fall below the overlap. No element adds more than
//! its best edge, and that is the first of its edges in the stream. So the first `pairs` distinct
//! elements seen give a bound, if each missing one is counted at the stream's current similarity.
//! This holds for the query's elements and for the set's, and the smaller sum is taken.

use koios_base::{Overlap, Weight};

use crate::Mode;

/// What the rest of the stream can still bring.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Outlook {
    /// The paper's s: no later edge is heavier.
    pub similarity: Weight,
    /// How many query elements have edges left.
    pub open_elements: u32,
}

impl Outlook {
    pub const END: Self = Self { similarity: Weight::ZERO, open_elements: 0 };
}

/// The best edges of the distinct elements of one side.
#[derive(Debug, Clone, Copy, Default)]
struct BestEdges {
    sum: Overlap,
    count: u32,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Bounds {
    /// iLB: the weight of the greedy matching so far.
    pub lower: Overlap,
    /// The most pairs that a matching can have.
    pairs: u32,
    query: BestEdges,
    set: BestEdges,
}

/// How an edge relates to the edges that its candidate had before.
pub(crate) struct Novelty {
    /// The first edge of its query element.
    pub new_element: bool,
    /// The first edge of its token.
    pub new_token: bool,
    /// Neither end is in the greedy matching yet.
    pub free: bool,
}

impl Bounds {
    pub fn new(mode: Mode, query_size: u32, set_size: u32) -> Self {
        let pairs = if mode == Mode::OneToOne { query_size.min(set_size) } else { query_size };
        Self { lower: Overlap(0), pairs, query: BestEdges::default(), set: BestEdges::default() }
    }

    #[inline]
    pub fn add(&mut self, mode: Mode, weight: Weight, novelty: &Novelty) {
        for (side, is_new) in [(&mut self.query, novelty.new_element), (&mut self.set, novelty.new_token)] {
            if is_new && side.count < self.pairs {
                side.sum += weight;
                side.count += 1;
            }
        }
        let is_pair = if mode == Mode::OneToOne { novelty.free } else { novelty.new_element };
        if is_pair {
            self.lower += weight;
        }
    }

    /// iUB, in the form S + m·s.
    #[inline]
    pub fn upper(&self, mode: Mode, outlook: Outlook) -> Overlap {
        let missing = (self.pairs - self.query.count).min(outlook.open_elements);
        let by_query = self.query.sum + outlook.similarity.times(missing);
        match mode {
            Mode::OneToOne => by_query.min(self.set.sum + outlook.similarity.times(self.pairs - self.set.count)),
            // One token can serve many elements, so the set's side bounds nothing.
            Mode::ManyToOne => by_query,
        }
    }
}
