//! What is kept of the pairs that reach alpha.

use std::cmp::Ordering;

use koios_base::{Control, Edge, Reservation, Result, Vocabulary, Weight};
use koios_similarity::Collector;

/// Says which of a left value's edges is the better one.
#[derive(Clone, Copy)]
pub(crate) struct PairOrder<'a> {
    pub lefts: &'a Vocabulary<'a>,
    pub rights: &'a Vocabulary<'a>,
}

impl PairOrder<'_> {
    /// By weight, then the equal value, then by the right value's bytes.
    pub fn best_first(&self, a: &Edge, b: &Edge) -> Ordering {
        let right_bytes = |edge: &Edge| self.rights.bytes(edge.right);
        let is_equal = |edge: &Edge| right_bytes(edge) == self.lefts.bytes(edge.left);
        b.weight
            .cmp(&a.weight)
            .then_with(|| is_equal(b).cmp(&is_equal(a)))
            .then_with(|| right_bytes(a).cmp(right_bytes(b)))
    }
}

/// Keeps every pair.
pub(super) struct AllPairs<'a, 'm> {
    pub alpha: Weight,
    pub edges: &'a mut Vec<Edge>,
    pub memory: &'a mut Reservation<'m>,
}

impl Collector for AllPairs<'_, '_> {
    fn threshold(&self, _: u32) -> Weight {
        self.alpha
    }

    fn accept(&mut self, edge: Edge) -> Result<()> {
        self.memory.push(self.edges, edge)
    }
}

/// One left value's edges so far.
#[derive(Clone)]
struct Shortlist {
    threshold: Weight,
    /// Its best n, and others that have not been cut yet.
    edges: Vec<Edge>,
}

impl Shortlist {
    fn cut_to_best(&mut self, n: usize, order: PairOrder, control: &Control) {
        control.sort_by(&mut self.edges, |a, b| order.best_first(a, b));
        self.edges.dedup();
        self.edges.truncate(n);
        if let Some(nth) = self.edges.get(n - 1) {
            self.threshold = nth.weight;
        }
    }
}

/// Keeps the best n pairs of each left value. Its threshold rises to its n-th best weight, which
/// makes the rest of its search as cheap as at that alpha.
pub(super) struct BestPairs<'a> {
    n: usize,
    order: PairOrder<'a>,
    /// The left value that `shortlists` starts at.
    first_left: u32,
    shortlists: Vec<Shortlist>,
    control: &'a Control<'a>,
    memory: Reservation<'a>,
}

impl<'a> BestPairs<'a> {
    /// `lefts` ascend, and there is at least one.
    pub fn new(n: usize, alpha: Weight, lefts: &[u32], order: PairOrder<'a>, control: &'a Control<'a>) -> Self {
        let first_left = lefts[0];
        let last_left = lefts[lefts.len() - 1];
        let shortlists = vec![Shortlist { threshold: alpha, edges: Vec::new() }; (last_left - first_left) as usize + 1];
        Self { n, order, first_left, shortlists, control, memory: control.reservation() }
    }

    pub fn append_to(mut self, edges: &mut Vec<Edge>, memory: &mut Reservation) -> Result<()> {
        for shortlist in &mut self.shortlists {
            shortlist.cut_to_best(self.n, self.order, self.control);
            memory.extend(edges, &shortlist.edges)?;
        }
        Ok(())
    }
}

impl Collector for BestPairs<'_> {
    fn threshold(&self, left: u32) -> Weight {
        self.shortlists[(left - self.first_left) as usize].threshold
    }

    fn accept(&mut self, edge: Edge) -> Result<()> {
        let shortlist = &mut self.shortlists[(edge.left - self.first_left) as usize];
        self.memory.push(&mut shortlist.edges, edge)?;
        // A long list is not sorted for every edge.
        if shortlist.edges.len() >= self.n + self.n / 4 {
            shortlist.cut_to_best(self.n, self.order, self.control);
        }
        Ok(())
    }
}
