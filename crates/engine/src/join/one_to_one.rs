//! Chooses a one-to-one matching among the edges of a join.

use std::ops::Range;

use koios_base::{Control, Edge, Result, TextRules};
use koios_matching::{Graph, best_pairs};
use koios_similarity::edit_distances;

use super::set_pair::SetPair;

/// Only this many of a value's best edges are tried in place of a tied one, which keeps cliques of ties cheap.
const TRIED_EDGES: usize = 16;

/// The edges between two sets, by left value and then best first.
pub(super) struct Candidates<'a> {
    pub sets: SetPair<'a>,
    pub edges: &'a mut [Edge],
    pub text_rules: TextRules,
    pub control: &'a Control<'a>,
}

impl Candidates<'_> {
    /// Moves the edges of a maximum matching to the front of their left values' edges. Returns one for
    /// each left value that has such an edge, and zero for the others.
    pub fn match_all(self) -> Result<Vec<usize>> {
        let pairs = self.best_matching(self.edges)?;
        Ok(self.move_to_front(pairs))
    }

    /// The same for the matching that pairs all equal values, and is the best one of the rest.
    pub fn match_equal_first(self) -> Result<Vec<usize>> {
        let SetPair { left, right } = self.sets;
        let mut memory = self.control.reservation();
        let mut allowed = Vec::new();
        for edges in self.edges.chunk_by(|a, b| a.left == b.left) {
            self.control.spend(edges.len());
            let equal = right.find(left.bytes(edges[0].left));
            for &edge in edges {
                let is_allowed = match equal {
                    Some(equal) => edge.right == equal,
                    None => left.find(right.bytes(edge.right)).is_none(),
                };
                if is_allowed {
                    memory.push(&mut allowed, edge)?;
                }
            }
        }
        let pairs = self.best_matching(&allowed)?;
        Ok(self.move_to_front(pairs))
    }

    fn best_matching(&self, edges: &[Edge]) -> Result<Vec<Edge>> {
        let equal_value = |value| self.sets.right.find(self.sets.left.bytes(value));
        let pairs = best_pairs(&Graph::new(edges, self.control)?, equal_value, self.control);
        if self.text_rules == TextRules::V1 {
            return Ok(pairs);
        }
        let mut memory = self.control.reservation();
        let mut matching = Matching {
            sets: self.sets,
            edges,
            of_left: memory.filled(None, self.sets.left.len() as usize)?,
            of_right: memory.filled(None, self.sets.right.len() as usize)?,
        };
        for pair in pairs {
            matching.add(pair);
        }
        matching.prefer_closer_spellings(self.control);
        Ok(matching.of_left.into_iter().flatten().collect())
    }

    fn move_to_front(self, pairs: Vec<Edge>) -> Vec<usize> {
        let mut match_counts = vec![0; self.sets.left.len() as usize];
        for pair in pairs {
            let span = span_of(self.edges, pair.left);
            self.control.spend(span.len());
            // The sort is stable, so the other edges keep their order.
            self.edges[span].sort_by_key(|edge| *edge != pair);
            match_counts[pair.left as usize] = 1;
        }
        match_counts
    }
}

/// Where the edges of `left` are, among `edges` that are in order of left value.
pub(super) fn span_of(edges: &[Edge], left: u32) -> Range<usize> {
    edges.partition_point(|edge| edge.left < left)..edges.partition_point(|edge| edge.left <= left)
}

/// A matching, with the pair of each value.
struct Matching<'a> {
    sets: SetPair<'a>,
    edges: &'a [Edge],
    of_left: Vec<Option<Edge>>,
    of_right: Vec<Option<Edge>>,
}

impl<'a> Matching<'a> {
    /// Exchanges pairs for others of the same total weight, where that lowers their edit distance.
    fn prefer_closer_spellings(&mut self, control: &Control) {
        for left in 0..self.sets.left.len() {
            for &edge in self.best_edges(left) {
                control.spend(self.sets.left.bytes(left).len());
                self.try_exchange(edge);
            }
        }
    }

    /// Tries `edge` in place of the pairs at its ends. If there are two, their other ends may pair up.
    fn try_exchange(&mut self, edge: Edge) {
        let at_left = self.of_left[edge.left as usize];
        let at_right = self.of_right[edge.right as usize];
        if at_left == Some(edge) {
            return;
        }
        let other_ends = at_left.zip(at_right).and_then(|(at_left, at_right)| {
            self.best_edges(at_right.left).iter().copied().find(|other| other.right == at_left.right)
        });
        let old = [at_left, at_right];
        let new = [Some(edge), other_ends];
        let weight = |pairs: [Option<Edge>; 2]| pairs.iter().flatten().map(|pair| pair.weight.0).sum::<u32>();
        let keeps_count = old.iter().flatten().count() == new.iter().flatten().count();
        if keeps_count && weight(new) == weight(old) && self.distance(new) < self.distance(old) {
            for pair in old.into_iter().flatten() {
                self.of_left[pair.left as usize] = None;
                self.of_right[pair.right as usize] = None;
            }
            for pair in new.into_iter().flatten() {
                self.add(pair);
            }
        }
    }

    fn add(&mut self, pair: Edge) {
        self.of_left[pair.left as usize] = Some(pair);
        self.of_right[pair.right as usize] = Some(pair);
    }

    fn best_edges(&self, left: u32) -> &'a [Edge] {
        let edges = &self.edges[span_of(self.edges, left)];
        &edges[..edges.len().min(TRIED_EDGES)]
    }

    fn distance(&self, pairs: [Option<Edge>; 2]) -> usize {
        let of_pair = |pair: &Edge| edit_distances(self.sets.left.get(pair.left))(self.sets.right.get(pair.right));
        pairs.iter().flatten().map(of_pair).sum()
    }
}
