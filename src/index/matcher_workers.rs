//! Lends the matcher the server's parallel workers.

use koios_base::Result;
use koios_engine::Host;
use koios_jobs::{Leader, SharedProgress, Workers};
use koios_matcher::{ShortlistJob, ShortlistPlan, Shortlists};

use super::host::{ServerHost, decode, encode};
use crate::pg::parallel::{self, WorkerRequest};
use crate::session::Session;

/// They start when the host's would.
pub struct MatcherWorkers<'a>(pub &'a ServerHost<'a>);

impl Workers<ShortlistJob<'_>> for MatcherWorkers<'_> {
    fn count_for(&self, seconds: f64) -> usize {
        self.0.workers_for(seconds)
    }

    fn share(
        &self,
        count: usize,
        job: &ShortlistJob,
        progress: &SharedProgress,
        leader: Leader<Shortlists>,
    ) -> Result<Vec<Shortlists>> {
        let request = WorkerRequest { host: &[], job: &encode(job.plan)?, right: job.profile, left: &[] };
        let results = parallel::run(count, request, progress, leader)?;
        let of_workers = results.of_workers.into_iter().map(|answer| decode(&answer));
        of_workers.chain([Ok(results.of_leader)]).collect()
    }
}

/// A worker's side of that.
pub(super) fn serve(request: WorkerRequest, progress: &SharedProgress) -> Result<Vec<u8>> {
    let plan: ShortlistPlan = decode(request.job)?;
    let job = ShortlistJob { plan: &plan, profile: request.right };
    encode(&koios_jobs::work(&job, progress, &Session::matching().control())?)
}
