//! Every set's best partners: one search for each set of an image, with the set as the query.

use std::sync::atomic::AtomicU64;

use koios_base::{Control, Overlap, Result, Weight};
use koios_search::{Algorithm, Mode, Partition, PartitionSearch, Request, Theta, TokenStream, VisibilityCheck};
use koios_similarity::Comparison;
use serde::{Deserialize, Serialize};

use crate::edges::Edges;
use crate::jobs::{All, Screen, Tasks, Work};
use crate::{Board, Host, Image, Inputs, Output, Row};

const SETS_PER_TASK: usize = 32;

/// The arguments of [`related_sets`].
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct RelatedRequest {
    /// Partners for each set, at least one.
    pub k: usize,
    /// The least weight of a pair.
    pub alpha: Weight,
    /// The least overlap, as a share of the query set's size.
    pub min_containment: f64,
    /// Whether candidates are pruned.
    pub algorithm: Algorithm,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Related {
    request: RelatedRequest,
    sets: u32,
}

/// Calls `emit(set, partners)` for each visible set of `image` that has partners, in order of name.
/// It is fast only if the image has neighbour lists down to alpha.
pub fn related_sets(
    (image, stored): (&[u8], bool),
    request: RelatedRequest,
    host: &dyn Host,
    control: &Control,
    emit: &mut dyn FnMut(&Row, &[Row]) -> Result<()>,
) -> Result<()> {
    let (inputs, image) = (Inputs { right: image, stored, left: &[] }, Image::open(image)?);
    let work = Work::Related(Related { request, sets: image.index.set_count() });
    let mut hits = work.execute(0.0, &inputs, &Board::default(), host, control)?.hits;
    control.sort_by(&mut hits, |a, b| a.0.cmp(&b.0).then(b.1.cmp(&a.1)));
    for hits in hits.chunk_by(|a, b| a.0 == b.0) {
        let (set, tokens) = (hits[0].0, image.index.tokens(hits[0].0));
        let itself = koios_search::Hit { set, overlap: Weight::ONE.times(tokens.len() as u32) };
        let partners: Vec<Row> = hits.iter().map(|&(_, hit)| Row::new(&image, hit, tokens, control)).collect();
        emit(&Row::new(&image, itself, tokens, control), &partners)?;
    }
    Ok(())
}

impl Related {
    pub fn tasks(&self) -> usize {
        (self.sets as usize).div_ceil(SETS_PER_TASK)
    }

    pub fn run(&self, tasks: Tasks, inputs: &Inputs, host: &dyn Host, control: &Control) -> Result<Output> {
        let RelatedRequest { k, alpha, min_containment, algorithm } = self.request;
        let (image, screen) = (Image::open(inputs.right)?, Screen::default());
        let (mut output, mut memory) = (Output::default(), control.reservation());
        let sets = tasks.flat_map(|task| ((task * SETS_PER_TASK) as u32..self.sets).take(SETS_PER_TASK));
        for set in sets.filter(|&set| screen.passes(set, &image, host)) {
            let stream = stream_of(set, &image, alpha, inputs.stored, host, control)?;
            let min_overlap = Overlap::round(min_containment * f64::from(stream.query_size()));
            let request = Request {
                k,
                min_overlap,
                mode: Mode::OneToOne,
                algorithm,
                visibility_check: VisibilityCheck::WhenNeeded,
            };
            let visible = &|other| other != set && screen.passes(other, &image, host);
            let partition = Partition { index: &image.index, sets: 0..self.sets, visible };
            let theta = Theta(&AtomicU64::new(0));
            let search = PartitionSearch { partition: &partition, stream: &stream, request: &request, theta, control };
            for hit in koios_search::top_k(search, &mut output.stats)? {
                memory.push(&mut output.hits, (set, hit))?;
            }
        }
        Ok(output)
    }
}

fn stream_of<'c>(
    set: u32,
    image: &Image,
    alpha: Weight,
    stored: bool,
    host: &dyn Host,
    control: &'c Control<'c>,
) -> Result<TokenStream<'c>> {
    let (tokens, mut edges) = (image.index.tokens(set), Edges::new(control));
    let as_query: Vec<Option<u32>> = tokens.iter().copied().map(Some).collect();
    let unlisted = edges.add_listed(&as_query, image.neighbors_down_to(alpha), alpha)?;
    if !unlisted.is_empty() {
        let lefts: Vec<u32> = unlisted.iter().map(|&element| tokens[element as usize]).collect();
        let (comparison, mut found) = (Comparison::new(host.model()?, &image.side, &image.side)?, Vec::new());
        let mut all = All { alpha, edges: &mut found, memory: &mut control.reservation() };
        comparison.find(
            &koios_similarity::PairSpace { lefts: &lefts, rights: 0..image.side.values.len() },
            &host.scan_options(stored),
            &mut all,
            control,
        )?;
        edges.add(found, |token| tokens.partition_point(|&other| other < token) as u32)?;
    }
    TokenStream::new(edges.into_inner(), tokens.len() as u32, control)
}
