//! The tasks of a [`RelatedJob`].

use std::sync::atomic::AtomicU64;

use koios_base::{Edge, Overlap, Result};
use koios_search::{Hit, Mode, Partition, PartitionSearch, Request, Stats, Theta, TokenStream, VisibilityCheck, top_k};
use koios_similarity::{Comparison, PairSpace};

use super::collectors::AllPairs;
use super::description::{JobInputs, JobOutput, Partner, RelatedJob, RelatedRequest, SetFilter};
use super::progress::Tasks;
use crate::edges::StreamEdges;
use crate::host::Context;
use crate::image::read::{Image, ImageOrigin};
use crate::visibility::VisibleSets;

pub(super) fn run(job: &RelatedJob, tasks: Tasks, inputs: &JobInputs, context: Context) -> Result<JobOutput> {
    let image = &Image::open(inputs.right.bytes)?;
    let visible = VisibleSets { image, filter: &SetFilter::default(), host: context.host };
    let search = PartnerSearch { image, origin: inputs.right.origin, visible, request: job.request, context };

    let mut output = JobOutput::default();
    let mut memory = context.control.reservation();
    for task in tasks {
        let first = (task * RelatedJob::SETS_PER_TASK) as u32;
        for query_set in (first..job.set_count).take(RelatedJob::SETS_PER_TASK) {
            if !visible.contains(query_set) {
                continue;
            }
            for hit in search.partners_of(query_set, &mut output.stats)? {
                memory.push(&mut output.partners, Partner { query_set, hit })?;
            }
        }
    }
    Ok(output)
}

/// Searches an image with its own sets as the queries.
struct PartnerSearch<'a> {
    image: &'a Image<'a>,
    origin: ImageOrigin,
    visible: VisibleSets<'a>,
    request: RelatedRequest,
    context: Context<'a>,
}

impl<'a> PartnerSearch<'a> {
    fn partners_of(&self, set: u32, stats: &mut Stats) -> Result<Vec<Hit>> {
        let index = &self.image.index;
        let stream = self.token_stream(index.tokens(set))?;
        let request = Request {
            k: self.request.k,
            min_overlap: Overlap::round(self.request.min_containment * f64::from(stream.query_size())),
            mode: Mode::OneToOne,
            algorithm: self.request.algorithm,
            visibility_check: VisibilityCheck::WhenNeeded,
        };
        let may_be_partner = |other| other != set && self.visible.contains(other);
        let search = PartitionSearch {
            partition: &Partition { index, sets: 0..index.set_count(), visible: &may_be_partner },
            stream: &stream,
            request: &request,
            theta: Theta(&AtomicU64::new(0)),
            control: self.context.control,
        };
        top_k(search, stats)
    }

    /// The stream of the query whose elements are these `tokens`.
    fn token_stream(&self, tokens: &[u32]) -> Result<TokenStream<'a>> {
        let alpha = self.request.alpha;
        let equal_tokens: Vec<Option<u32>> = tokens.iter().copied().map(Some).collect();
        let mut edges = StreamEdges::new(self.context.control);
        let unlisted = edges.add_listed(&equal_tokens, self.image.neighbors_down_to(alpha), alpha)?;
        if !unlisted.is_empty() {
            let unlisted_tokens: Vec<u32> = unlisted.iter().map(|&element| tokens[element as usize]).collect();
            let element_of = |token| tokens.partition_point(|&other| other < token) as u32;
            edges.add_found(self.scan(&unlisted_tokens)?, element_of)?;
        }
        TokenStream::new(edges.into_inner(), tokens.len() as u32, self.context.control)
    }

    /// Searches the value index for `tokens`, in this process.
    fn scan(&self, tokens: &[u32]) -> Result<Vec<Edge>> {
        let Context { host, control } = self.context;
        let comparison = Comparison::new(host.model()?, &self.image.prepared, &self.image.prepared)?;
        let pairs = PairSpace { lefts: tokens, rights: 0..self.image.values().len() };
        let mut found = Vec::new();
        let mut all = AllPairs { alpha: self.request.alpha, edges: &mut found, memory: &mut control.reservation() };
        comparison.find(&pairs, &host.scan_options(self.origin), &mut all, control)?;
        Ok(found)
    }
}
