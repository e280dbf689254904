//! The paper's baseline: no bounds, and an exact matching of every candidate.

use koios_base::{Control, Overlap, Result};
use koios_matching::{Graph, kuhn_munkres};

use crate::{Hit, Mode, Partition, Request, Stats, TokenStream};

pub(crate) fn search(
    partition: &Partition,
    stream: &TokenStream,
    request: &Request,
    stats: &mut Stats,
    control: &Control,
) -> Result<Vec<Hit>> {
    let mut is_candidate = vec![false; partition.index.set_count() as usize];
    for &set in stream.edges().iter().flat_map(|edge| partition.index.postings_in(edge.right, &partition.sets)) {
        control.tick();
        is_candidate[set as usize] = true;
    }
    let mut hits = Vec::new();
    for set in partition.sets.clone().filter(|&set| is_candidate[set as usize] && (partition.visible)(set)) {
        let mut memory = control.reservation();
        let mut edges = stream.edges_to(partition.index.tokens(set), &mut memory, control)?;
        let overlap: Overlap = match request.mode {
            Mode::OneToOne => kuhn_munkres(&Graph::new(&edges, control)?, control)?,
            Mode::ManyToOne => {
                control.sort_by(&mut edges, |a, b| a.left.cmp(&b.left).then(b.weight.cmp(&a.weight)));
                edges.chunk_by(|a, b| a.left == b.left).map(|edges| edges[0].weight).sum()
            }
        };
        stats.candidates += 1;
        stats.em_completed += 1;
        if overlap >= request.min_overlap {
            hits.push(Hit { set, overlap });
        }
    }
    control.sort_by(&mut hits, |a, b| b.cmp(a));
    hits.truncate(request.k);
    Ok(hits)
}
