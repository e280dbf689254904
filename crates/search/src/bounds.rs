//! iLB and iUB: what the stream so far proves about one candidate's overlap.
//!
//! The upper bound is not the paper's, which can fall below the overlap. No element adds more than
//! its best edge, and that is the first of its edges in the stream. So the first `pairs` distinct
//! elements seen give a bound, if each missing one is counted at the stream's current similarity.
//! This holds for the query's elements and for the set's, and the smaller sum is taken.

use koios_base::{Overlap, Weight};

use crate::request::Mode;

/// What the rest of the stream can still bring.
#[derive(Debug, Clone, Copy)]
pub(crate) struct RestOfStream {
    /// The paper's s: no later edge is heavier.
    pub similarity: Weight,
    /// How many query elements have edges left.
    pub open_elements: u32,
}

impl RestOfStream {
    pub const EMPTY: Self = Self { similarity: Weight::ZERO, open_elements: 0 };
}

/// The best edges of the distinct elements of one side.
#[derive(Debug, Clone, Copy, Default)]
struct BestEdges {
    sum: Overlap,
    count: u32,
}

impl BestEdges {
    /// Counts an element's first edge, unless there are enough for `pairs` pairs already.
    #[inline]
    fn add(&mut self, weight: Weight, pairs: u32) {
        if self.count < pairs {
            self.sum += weight;
            self.count += 1;
        }
    }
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
pub(crate) struct EdgeRole {
    pub is_first_of_element: bool,
    pub is_first_of_token: bool,
    /// Neither end is in the greedy one-to-one matching yet.
    pub joins_greedy_matching: bool,
}

impl Bounds {
    pub fn new(mode: Mode, query_size: u32, set_size: u32) -> Self {
        let pairs = match mode {
            Mode::OneToOne => query_size.min(set_size),
            Mode::ManyToOne => query_size,
        };
        Self { lower: Overlap(0), pairs, query: BestEdges::default(), set: BestEdges::default() }
    }

    #[inline]
    pub fn add(&mut self, mode: Mode, weight: Weight, role: &EdgeRole) {
        if role.is_first_of_element {
            self.query.add(weight, self.pairs);
        }
        if role.is_first_of_token {
            self.set.add(weight, self.pairs);
        }
        let is_pair = match mode {
            Mode::OneToOne => role.joins_greedy_matching,
            Mode::ManyToOne => role.is_first_of_element,
        };
        if is_pair {
            self.lower += weight;
        }
    }

    /// iUB, in the form S + m·s.
    #[inline]
    pub fn upper(&self, mode: Mode, rest: RestOfStream) -> Overlap {
        let missing_elements = (self.pairs - self.query.count).min(rest.open_elements);
        let by_query = self.query.sum + rest.similarity.times(missing_elements);
        match mode {
            Mode::OneToOne => {
                let missing_tokens = self.pairs - self.set.count;
                let by_set = self.set.sum + rest.similarity.times(missing_tokens);
                by_query.min(by_set)
            }
            // One token can serve many elements, so the set's side bounds nothing.
            Mode::ManyToOne => by_query,
        }
    }
}
