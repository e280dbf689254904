//! The paper's baseline: no bounds, and an exact matching of every candidate.

use koios_base::{Overlap, Result};
use koios_matching::{Graph, kuhn_munkres};

use crate::partition::PartitionSearch;
use crate::request::{Hit, Mode, Stats};

pub(crate) fn match_every_candidate(search: PartitionSearch, stats: &mut Stats) -> Result<Vec<Hit>> {
    let mut hits = Vec::new();
    for set in candidates(search) {
        let overlap = exact_overlap(search, set)?;
        stats.candidates += 1;
        stats.em_completed += 1;
        if overlap >= search.request.min_overlap {
            hits.push(Hit { set, overlap });
        }
    }
    search.control.sort_by(&mut hits, |a, b| b.cmp(a));
    hits.truncate(search.request.k);
    Ok(hits)
}

/// The visible sets that share an edge with the query.
fn candidates(search: PartitionSearch) -> impl Iterator<Item = u32> {
    let partition = search.partition;
    let mut has_edge = vec![false; partition.index.set_count() as usize];
    for edge in search.stream.edges() {
        for &set in partition.postings(edge.right) {
            search.control.tick();
            has_edge[set as usize] = true;
        }
    }
    partition.sets.clone().filter(move |&set| has_edge[set as usize] && partition.is_visible(set))
}

fn exact_overlap(search: PartitionSearch, set: u32) -> Result<Overlap> {
    let control = search.control;
    let mut memory = control.reservation();
    let mut edges = search.stream.edges_to(search.partition.index.tokens(set), &mut memory, control)?;
    match search.request.mode {
        Mode::OneToOne => kuhn_munkres(&Graph::new(&edges, control)?, control),
        Mode::ManyToOne => {
            // Each element takes its best edge.
            control.sort_by(&mut edges, |a, b| a.left.cmp(&b.left).then(b.weight.cmp(&a.weight)));
            Ok(edges.chunk_by(|a, b| a.left == b.left).map(|of_element| of_element[0].weight).sum())
        }
    }
}
