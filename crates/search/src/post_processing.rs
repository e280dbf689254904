//! Post-processing: exact overlaps for the survivors, largest upper bound first.
//!
//! It ends when the k-th exact overlap beats the largest bound left. That is the paper's No-EM
//! lemma with θ_ub as the k-th largest upper bound. The lemma proves only that a set belongs to the
//! result; we return its score too, so the matcher is skipped only where the two bounds meet.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use koios_base::{Overlap, Result};
use koios_matching::{Graph, best_overlap};

use crate::partition::PartitionSearch;
use crate::refinement::Survivor;
use crate::request::{Hit, Stats};

/// A survivor in the paper's Q_ub. The greater one has its turn first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Waiting {
    /// The set with its upper bound.
    best_case: Hit,
    lower: Overlap,
}

/// The best k exact overlaps so far.
struct TopHits {
    k: usize,
    worst_first: BinaryHeap<Reverse<Hit>>,
}

impl TopHits {
    fn insert(&mut self, hit: Hit) {
        self.worst_first.push(Reverse(hit));
        if self.worst_first.len() > self.k {
            self.worst_first.pop();
        }
    }

    /// `None` while there are fewer than k.
    fn kth(&self) -> Option<Hit> {
        if self.worst_first.len() < self.k {
            return None;
        }
        self.worst_first.peek().map(|&Reverse(hit)| hit)
    }

    fn into_best_first(self) -> Vec<Hit> {
        self.worst_first.into_sorted_vec().into_iter().map(|Reverse(hit)| hit).collect()
    }
}

pub(crate) fn verify(search: PartitionSearch, survivors: Vec<Survivor>, stats: &mut Stats) -> Result<Vec<Hit>> {
    let mut queue: BinaryHeap<Waiting> = survivors
        .into_iter()
        .map(|Survivor { set, lower, upper }| Waiting { best_case: Hit { set, overlap: upper }, lower })
        .collect();
    let mut top = TopHits { k: search.request.k, worst_first: BinaryHeap::new() };

    while let Some(next) = queue.pop() {
        search.control.tick();
        let best_case = next.best_case;

        // If this set cannot get in, neither can any behind it.
        if best_case.overlap < search.theta.get() || top.kth().is_some_and(|kth| kth > best_case) {
            stats.outranked += 1 + queue.len() as u64;
            break;
        }
        if !search.partition.is_visible(best_case.set) {
            continue;
        }

        let Some(overlap) = exact_overlap(search, &next, stats)? else { continue };
        if overlap >= search.theta.get() {
            top.insert(Hit { set: best_case.set, overlap });
        }
        if let Some(kth) = top.kth() {
            search.theta.raise(kth.overlap);
        }
    }
    Ok(top.into_best_first())
}

/// `None` if the matcher finds on its way that the set is below θ.
fn exact_overlap(search: PartitionSearch, waiting: &Waiting, stats: &mut Stats) -> Result<Option<Overlap>> {
    if waiting.lower == waiting.best_case.overlap {
        stats.no_em += 1;
        return Ok(Some(waiting.lower));
    }
    let control = search.control;
    let mut memory = control.reservation();
    let tokens = search.partition.index.tokens(waiting.best_case.set);
    let edges = search.stream.edges_to(tokens, &mut memory, control)?;
    let overlap = best_overlap(&Graph::new(&edges, control)?, || search.theta.get(), control);
    match overlap {
        Some(_) => stats.em_completed += 1,
        None => stats.em_early_terminated += 1,
    }
    Ok(overlap)
}
