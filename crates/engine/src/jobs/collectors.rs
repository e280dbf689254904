//! What is kept of the pairs that reach alpha.

use std::cmp::Ordering;

use koios_base::{Control, Edge, Reservation, Result, Vocabulary, Weight};
use koios_similarity::Collector;
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Keep {
    All,
    /// This many for each left value, so that memory follows the output.
    Best(usize),
}

/// Orders the edges of one left value: by weight, then the equal value, then by the right's bytes.
pub(crate) fn best_first(a: &Edge, b: &Edge, lefts: &Vocabulary, rights: &Vocabulary) -> Ordering {
    let tie = |edge: &Edge| (rights.bytes(edge.right) != lefts.bytes(edge.left), rights.bytes(edge.right));
    b.weight.cmp(&a.weight).then_with(|| tie(a).cmp(&tie(b)))
}

pub(crate) struct All<'a, 'm> {
    pub alpha: Weight,
    pub edges: &'a mut Vec<Edge>,
    pub memory: &'a mut Reservation<'m>,
}

impl Collector for All<'_, '_> {
    fn threshold(&self, _: u32) -> Weight {
        self.alpha
    }

    fn accept(&mut self, edge: Edge) -> Result<()> {
        self.memory.push(self.edges, edge)
    }
}

/// The threshold of a left value rises to its n-th best weight, which makes the rest of its search
/// as cheap as at that alpha.
pub(super) struct Best<'a> {
    pub n: usize,
    pub lefts: &'a Vocabulary<'a>,
    pub rights: &'a Vocabulary<'a>,
    /// The left value that `lists` starts at.
    pub first: u32,
    /// For each left value, its threshold, and edges that hold its best n.
    pub lists: Vec<(Weight, Vec<Edge>)>,
    pub control: &'a Control<'a>,
    pub memory: Reservation<'a>,
}

impl Best<'_> {
    /// Cuts a list down to its best n.
    pub fn settle(&mut self, list: usize) -> &[Edge] {
        let (threshold, edges) = &mut self.lists[list];
        self.control.sort_by(edges, |a, b| best_first(a, b, self.lefts, self.rights));
        edges.dedup();
        edges.truncate(self.n);
        *threshold = edges.get(self.n - 1).map_or(*threshold, |edge| edge.weight);
        edges
    }
}

impl Collector for Best<'_> {
    fn threshold(&self, left: u32) -> Weight {
        self.lists[(left - self.first) as usize].0
    }

    fn accept(&mut self, edge: Edge) -> Result<()> {
        let list = (edge.left - self.first) as usize;
        self.memory.push(&mut self.lists[list].1, edge)?;
        if self.lists[list].1.len() >= self.n + self.n / 4 {
            self.settle(list);
        }
        Ok(())
    }
}
