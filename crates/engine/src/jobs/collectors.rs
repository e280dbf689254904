//! What is kept of the pairs that reach alpha.

use koios_base::{Control, Edge, Reservation, Result, TextRules, Vocabulary, Weight};
use koios_similarity::{Collector, edit_distances};

/// Says which of a left value's edges is the better one.
#[derive(Clone, Copy)]
pub(crate) struct PairOrder<'a> {
    pub lefts: &'a Vocabulary<'a>,
    pub rights: &'a Vocabulary<'a>,
    pub text_rules: TextRules,
}

impl PairOrder<'_> {
    /// Drops repeats, and sorts by left value and then best first: by weight, then by closeness of spelling, then by
    /// the right value's bytes. In version 1 only the equal value counts as closer.
    pub fn sort(&self, edges: &mut Vec<Edge>, control: &Control) {
        let right_bytes = |edge: &Edge| self.rights.bytes(edge.right);
        let is_equal = |edge: &Edge| right_bytes(edge) == self.lefts.bytes(edge.left);
        control.sort_by(edges, |a, b| {
            (a.left.cmp(&b.left))
                .then_with(|| b.weight.cmp(&a.weight))
                .then_with(|| is_equal(b).cmp(&is_equal(a)))
                .then_with(|| right_bytes(a).cmp(right_bytes(b)))
        });
        edges.dedup();
        if self.text_rules == TextRules::V1 {
            return;
        }
        for ties in edges.chunk_by_mut(|a, b| a.left == b.left && a.weight == b.weight) {
            control.tick();
            if ties.len() > 1 {
                let distance_to = edit_distances(self.lefts.get(ties[0].left));
                // The sort is stable.
                ties.sort_by_cached_key(|edge| {
                    control.spend(right_bytes(edge).len());
                    distance_to(self.rights.get(edge.right))
                });
            }
        }
    }
}

/// Keeps every pair.
pub(super) struct AllPairs<'a, 'm> {
    pub alpha: Weight,
    /// The only right values that are wanted, ascending.
    pub rights: Option<&'a [u32]>,
    pub edges: &'a mut Vec<Edge>,
    pub memory: &'a mut Reservation<'m>,
}

impl Collector for AllPairs<'_, '_> {
    fn threshold(&self, _: u32) -> Weight {
        self.alpha
    }

    fn wants(&self, _: u32, right: u32) -> bool {
        self.rights.is_none_or(|rights| rights.binary_search(&right).is_ok())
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
        order.sort(&mut self.edges, control);
        self.edges.truncate(n);
        if let Some(nth) = self.edges.get(n - 1) {
            self.threshold = nth.weight;
        }
    }
}

/// Keeps the best n pairs of each left value. Its threshold rises to its n-th best weight, which
/// makes the rest of its search as cheap as at that alpha.
pub(crate) struct BestPairs<'a> {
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
