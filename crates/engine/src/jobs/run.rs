//! Gives the engine's jobs to [`koios_jobs`].

use koios_base::{Control, Result};
use koios_jobs::{Leader, SharedProgress, Tasks, Workers};
use koios_search::Theta;

use super::description::{Job, JobInputs, JobKind, JobOutput};
use super::{pairs, rank, related};
use crate::host::{Context, Host};

/// A job in one process.
struct HostedJob<'a> {
    job: &'a Job,
    inputs: &'a JobInputs<'a>,
    host: &'a dyn Host,
}

impl koios_jobs::Job for HostedJob<'_> {
    type Output = JobOutput;

    fn phase(&self) -> &'static str {
        self.job.phase()
    }

    fn task_count(&self) -> usize {
        self.job.task_count()
    }

    fn run(&self, tasks: Tasks, progress: &SharedProgress, control: &Control) -> Result<JobOutput> {
        let context = Context { host: self.host, control };
        match &self.job.0 {
            JobKind::Pairs(job) => pairs::run(job, tasks, self.inputs, context),
            JobKind::Rank(job) => rank::run(job, tasks, self.inputs, Theta(progress.bound()), context),
            JobKind::Related(job) => related::run(job, tasks, self.inputs, context),
        }
    }
}

impl Workers<HostedJob<'_>> for dyn Host + '_ {
    fn count_for(&self, seconds: f64) -> usize {
        self.workers_for(seconds)
    }

    fn share(
        &self,
        count: usize,
        job: &HostedJob,
        progress: &SharedProgress,
        leader: Leader<JobOutput>,
    ) -> Result<Vec<JobOutput>> {
        Host::share(self, count, job.job, job.inputs, progress, leader)
    }
}

impl Job {
    /// Runs tasks until none is left.
    pub fn run(&self, inputs: &JobInputs, progress: &SharedProgress, context: Context) -> Result<JobOutput> {
        koios_jobs::work(&HostedJob { job: self, inputs, host: context.host }, progress, context.control)
    }

    /// Does all tasks as the leader, with workers if they pay.
    pub(crate) fn execute(
        &self,
        estimated_seconds: f64,
        inputs: &JobInputs,
        progress: &SharedProgress,
        context: Context,
    ) -> Result<JobOutput> {
        let job = HostedJob { job: self, inputs, host: context.host };
        let mut parts = koios_jobs::lead(&job, estimated_seconds, progress, context.host, context.control)?.into_iter();
        let mut output = parts.next().unwrap_or_default();
        let mut memory = context.control.reservation();
        for part in parts {
            memory.extend(&mut output.edges, &part.edges)?;
            memory.extend(&mut output.hits, &part.hits)?;
            memory.extend(&mut output.partners, &part.partners)?;
            output.stats += part.stats;
        }
        Ok(output)
    }
}
