//! Does the slow steps of a search with workers, if they pay.

use koios_base::{Edge, Result};
use koios_jobs::SharedProgress;
use koios_search::Theta;

use super::crew::{Crew, Ranking, Scan};
use crate::host::Context;
use crate::jobs::description::{Job, JobInputs, JobKind, JobOutput, PairLimit, RankJob};
use crate::jobs::rank;
use crate::pair_search::PairSearch;

/// What refinement spends on one posting, in seconds.
const POSTING_COST: f64 = 15e-9;

pub(super) struct WithWorkers<'a>(pub Context<'a>);

impl Crew for WithWorkers<'_> {
    fn scan(&self, scan: Scan) -> Result<Vec<Edge>> {
        let search = PairSearch {
            inputs: JobInputs { left: scan.left, ..JobInputs::of(scan.image.bytes) },
            lefts: scan.lefts,
            rights: scan.rights,
            right_count: scan.image.values().len(),
            alpha: scan.alpha,
            limit: PairLimit::All,
        };
        search.run(self.0)
    }

    fn rank(&self, ranking: Ranking, progress: &SharedProgress) -> Result<JobOutput> {
        let Self(context) = *self;
        let Ranking { sets, stream, request } = ranking;
        let postings: usize = stream.edges().iter().map(|edge| sets.image.index.postings(edge.right).len()).sum();
        let seconds = postings as f64 * POSTING_COST;
        let partitions = 1 + context.host.workers_for(seconds);

        // Alone, this process uses the stream that it has.
        if partitions == 1 {
            return rank::search_partitions(ranking, &mut (0..1), 1, Theta(progress.bound()), context.control);
        }

        // Workers need the edges: the job's copy, and the one that is sent to them.
        let mut job = RankJob {
            edges: Vec::new(),
            query_size: stream.query_size(),
            request,
            mask: sets.mask.clone(),
            own_column: sets.audience.own_column,
            partitions,
        };
        let mut memory = context.control.reservation();
        memory.grow(size_of_val(stream.edges()))?;
        memory.extend(&mut job.edges, stream.edges())?;
        progress.restart_tasks();
        Job(JobKind::Rank(job)).execute(seconds, &JobInputs::of(sets.image.bytes), progress, context)
    }
}
