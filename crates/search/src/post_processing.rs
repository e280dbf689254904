//! Post-processing: exact overlaps for the survivors, largest upper bound first.
//!
//! It ends when the k-th exact overlap beats the largest bound left. That is the paper's No-EM
//! lemma with θ_ub as the k-th largest upper bound. The lemma proves only that a set belongs to the
//! result; we return its score too, so the matcher is skipped only where the two bounds meet.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use koios_base::{Control, Overlap, Result};
use koios_matching::{Graph, best_overlap};

use crate::refinement::Survivor;
use crate::{Hit, Partition, Request, Stats, Theta, TokenStream};

pub(crate) fn verify(
    partition: &Partition,
    stream: &TokenStream,
    request: &Request,
    theta: Theta,
    survivors: Vec<Survivor>,
    stats: &mut Stats,
    control: &Control,
) -> Result<Vec<Hit>> {
    // The paper's Q_ub, ordered by the best that each set could turn out to be.
    let mut waiting: BinaryHeap<(Hit, Overlap)> =
        survivors.into_iter().map(|Survivor { set, lower, upper }| (Hit { set, overlap: upper }, lower)).collect();
    let mut top = BinaryHeap::<Reverse<Hit>>::new();

    while let Some((hope, lower)) = waiting.pop() {
        control.tick();
        let kth = top.peek().filter(|_| top.len() == request.k);
        if hope.overlap < theta.get() || kth.is_some_and(|kth| kth.0 > hope) {
            stats.outranked += 1 + waiting.len() as u64;
            break;
        }
        if !(partition.visible)(hope.set) {
            continue;
        }
        let overlap = if lower == hope.overlap {
            stats.no_em += 1;
            lower
        } else {
            let mut memory = control.reservation();
            let edges = stream.edges_to(partition.index.tokens(hope.set), &mut memory, control)?;
            let Some(overlap) = best_overlap(&Graph::new(&edges, control)?, || theta.get(), control) else {
                stats.em_early_terminated += 1;
                continue;
            };
            stats.em_completed += 1;
            overlap
        };
        if overlap >= theta.get() {
            top.push(Reverse(Hit { set: hope.set, overlap }));
        }
        if top.len() > request.k {
            top.pop();
        }
        if let Some(kth) = top.peek().filter(|_| top.len() == request.k) {
            theta.raise(kth.0.overlap);
        }
    }
    Ok(top.into_sorted_vec().into_iter().map(|hit| hit.0).collect())
}
