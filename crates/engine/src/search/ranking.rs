//! Ranks the sets of one image, with workers if they pay.

use koios_base::Result;
use koios_search::{Request, TokenStream};

use crate::host::Context;
use crate::image::read::{Image, ImageBytes};
use crate::jobs::description::{Job, JobInputs, JobKind, JobOutput, RankJob, SetFilter};
use crate::jobs::progress::SharedProgress;
use crate::jobs::rank;

/// What refinement spends on one posting, in seconds.
const POSTING_COST: f64 = 15e-9;

/// A token stream, and the image whose sets it is to rank.
#[derive(Clone)]
pub(super) struct Ranking<'a> {
    pub image: &'a Image<'a>,
    pub image_bytes: ImageBytes<'a>,
    pub stream: &'a TokenStream<'a>,
    pub request: Request,
    pub filter: SetFilter,
}

impl Ranking<'_> {
    /// [`Self::run`], and also every set that ties with the k-th. One more hit tells whether there is any.
    pub fn run_keeping_ties(self, progress: &SharedProgress, context: Context) -> Result<JobOutput> {
        let k = self.request.k;
        let with_one_more = Self { request: Request { k: k + 1, ..self.request }, ..self.clone() };
        let mut output = with_one_more.run(progress, context)?;
        context.control.sort_by(&mut output.hits, |a, b| b.cmp(a));
        if output.hits.len() > k && output.hits[k].overlap == output.hits[k - 1].overlap {
            let every_set = self.image.index.set_count() as usize;
            let request = Request { k: every_set, min_overlap: output.hits[k].overlap, ..self.request };
            output.hits = Self { request, ..self }.run(progress, context)?.hits;
        }
        Ok(output)
    }

    /// The top k of each partition of the image. There is one for each process.
    pub fn run(self, progress: &SharedProgress, context: Context) -> Result<JobOutput> {
        let Self { image, image_bytes, stream, request, filter } = self;
        let postings: usize = stream.edges().iter().map(|edge| image.index.postings(edge.right).len()).sum();
        let seconds = postings as f64 * POSTING_COST;
        let partitions = 1 + context.host.workers_for(seconds);
        let mut job = RankJob { edges: Vec::new(), query_size: stream.query_size(), request, filter, partitions };

        // Alone, this process uses the stream that it has.
        if partitions == 1 {
            return rank::search_partitions(&job, &mut (0..1), image, stream, progress.theta(), context);
        }

        // Workers need the edges: the job's copy, and the one that is sent to them.
        let mut memory = context.control.reservation();
        memory.grow(size_of_val(stream.edges()))?;
        memory.extend(&mut job.edges, stream.edges())?;
        progress.restart_tasks();
        Job(JobKind::Rank(job)).execute(seconds, &JobInputs { right: image_bytes, left: None }, progress, context)
    }
}
