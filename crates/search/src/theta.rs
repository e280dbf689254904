//! θ: an overlap that the k-th result is known to reach. Sets are pruned only below it.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use koios_base::Overlap;

/// The θ that all partitions of a search share. The cell may be in shared memory.
#[derive(Debug, Clone, Copy)]
pub struct Theta<'a>(pub &'a AtomicU64);

impl Theta<'_> {
    /// The current value.
    #[inline]
    pub fn get(self) -> Overlap {
        Overlap(self.0.load(Relaxed))
    }

    /// Records that k visible sets reach `overlap`, or that nothing below it is wanted.
    #[inline]
    pub fn raise(self, overlap: Overlap) {
        if overlap > self.get() {
            self.0.fetch_max(overlap.0, Relaxed);
        }
    }
}

/// A candidate, with its lower bound as the heap last saw it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Member {
    recorded_bound: Overlap,
    candidate: u32,
}

/// The paper's L_lb: the k candidates with the largest lower bounds.
///
/// A member's bound grows without telling the heap, which is mended only at its bottom.
pub(crate) struct TopLowerBounds {
    k: usize,
    members: BinaryHeap<Reverse<Member>>,
}

impl TopLowerBounds {
    pub fn new(k: usize) -> Self {
        Self { k, members: BinaryHeap::new() }
    }

    /// The k-th largest lower bound, or zero while there are fewer than k members.
    pub fn bottom(&mut self, lower_bound: impl Fn(u32) -> Overlap) -> Overlap {
        if self.members.len() < self.k {
            return Overlap(0);
        }
        while let Some(mut bottom) = self.members.peek_mut() {
            let Reverse(Member { recorded_bound, candidate }) = *bottom;
            let current_bound = lower_bound(candidate);
            if current_bound == recorded_bound {
                return current_bound;
            }
            *bottom = Reverse(Member { recorded_bound: current_bound, candidate });
        }
        Overlap(0)
    }

    /// Adds a candidate that is above [`TopLowerBounds::bottom`], and returns the one it displaces.
    pub fn insert(&mut self, candidate: u32, lower_bound: Overlap) -> Option<u32> {
        let displaced = if self.members.len() == self.k { self.members.pop() } else { None };
        self.members.push(Reverse(Member { recorded_bound: lower_bound, candidate }));
        displaced.map(|Reverse(member)| member.candidate)
    }
}
