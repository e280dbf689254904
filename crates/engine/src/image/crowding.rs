//! Keeps neighbour lists within their room while they are computed.
//!
//! A value with too many neighbours is *crowded*: it gets no list and is scanned for when a query
//! holds it. A pair of two crowded values is neither scored nor kept, which tames dense cliques.
//! Values only ever become crowded, so no list that is kept can have lost a pair that way.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use koios_base::{Control, Edge};

const LONGEST_LIST: u32 = 1024;

/// If the pairs outgrow this many for each value, the values with over half as many become crowded.
pub(super) const PAIRS_PER_VALUE: u32 = 48;
const SPARE_PAIRS: usize = 1 << 18;

/// How many pairs the lists of so many values have room for.
pub(super) fn pair_budget(values: usize) -> usize {
    PAIRS_PER_VALUE as usize * values + SPARE_PAIRS
}

/// How many neighbours each value has been found to have, by all threads.
pub(super) struct NeighborCounts {
    counts: Vec<AtomicU32>,
}

impl NeighborCounts {
    pub fn new(values: u32) -> Self {
        Self { counts: (0..values).map(|_| AtomicU32::new(0)).collect() }
    }

    pub fn value_count(&self) -> usize {
        self.counts.len()
    }

    pub fn add(&self, edge: &Edge) {
        self.counts[edge.left as usize].fetch_add(1, Relaxed);
        self.counts[edge.right as usize].fetch_add(1, Relaxed);
    }

    pub fn is_crowded(&self, value: u32) -> bool {
        self.counts[value as usize].load(Relaxed) > LONGEST_LIST
    }

    /// Those for which `is_crowded` holds become so.
    pub fn crowd(&self, is_crowded: &[bool]) {
        for (count, _) in self.counts.iter().zip(is_crowded).filter(|&(_, &is_crowded)| is_crowded) {
            count.store(LONGEST_LIST + 1, Relaxed);
        }
    }

    /// Whether some list would hold this pair.
    pub fn is_needed(&self, a: u32, b: u32) -> bool {
        !(self.is_crowded(a) && self.is_crowded(b))
    }

    pub fn drop_unneeded(&self, edges: &mut Vec<Edge>) {
        edges.retain(|edge| self.is_needed(edge.left, edge.right));
    }

    /// Makes room if `edges` has outgrown its budget.
    pub fn keep_within_budget(&self, edges: &mut Vec<Edge>, control: &Control) {
        let budget = pair_budget(self.value_count());
        if edges.len() <= budget {
            return;
        }
        self.drop_unneeded(edges);
        if edges.len() <= budget / 4 * 3 {
            return;
        }
        // That freed too little, so more values have to do without a list.
        for edge in edges.iter() {
            control.spend(2);
            self.crowd_if_long(edge.left);
            self.crowd_if_long(edge.right);
        }
        self.drop_unneeded(edges);
    }

    fn crowd_if_long(&self, value: u32) {
        let count = &self.counts[value as usize];
        if (PAIRS_PER_VALUE / 2 + 1..=LONGEST_LIST).contains(&count.load(Relaxed)) {
            count.fetch_add(LONGEST_LIST, Relaxed);
        }
    }
}
