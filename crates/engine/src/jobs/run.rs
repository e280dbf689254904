//! Hands out the tasks of a job, and decides when workers start.

use std::time::Instant;

use koios_base::Result;

use super::description::{Job, JobInputs, JobKind, JobOutput};
use super::progress::SharedProgress;
use super::{pairs, rank, related};
use crate::host::{Context, Host};

/// For a job whose length is known only once a task has been timed.
pub(crate) const NO_ESTIMATE: f64 = 0.0;

impl Job {
    /// Runs tasks until none is left.
    pub fn run(&self, inputs: &JobInputs, progress: &SharedProgress, context: Context) -> Result<JobOutput> {
        self.run_while(&mut || true, inputs, progress, context)
    }

    /// Does all tasks as the leader, with workers if they pay.
    pub(crate) fn execute(
        &self,
        estimated_seconds: f64,
        inputs: &JobInputs,
        progress: &SharedProgress,
        context: Context,
    ) -> Result<JobOutput> {
        // Work alone until all is done, or workers are worth starting.
        let mut forecast = Forecast::new(self.task_count(), estimated_seconds);
        let mut workers = 0;
        let mut stays_alone = || {
            workers = forecast.workers_before_next_task(context.host);
            workers == 0
        };
        let mut output = self.run_while(&mut stays_alone, inputs, progress, context)?;
        if workers == 0 {
            return Ok(output);
        }

        // Share the rest, and put the outputs together.
        let leader = |progress: &SharedProgress| self.run(inputs, progress, context);
        let mut memory = context.control.reservation();
        for part in context.host.share(workers, self, inputs, progress, &leader)? {
            memory.extend(&mut output.edges, &part.edges)?;
            memory.extend(&mut output.hits, &part.hits)?;
            memory.extend(&mut output.partners, &part.partners)?;
            memory.extend(&mut output.candidates, &part.candidates)?;
            output.stats += part.stats;
        }
        Ok(output)
    }

    /// Asks `goes_on` before each task.
    fn run_while(
        &self,
        goes_on: &mut dyn FnMut() -> bool,
        inputs: &JobInputs,
        progress: &SharedProgress,
        context: Context,
    ) -> Result<JobOutput> {
        let total = self.task_count();
        let tasks = &mut std::iter::from_fn(|| {
            if !goes_on() {
                return None;
            }
            let task = progress.draw_task();
            context.control.report(self.phase(), task.min(total) as u64, total as u64);
            (task < total).then_some(task)
        });
        match &self.0 {
            JobKind::Pairs(job) => pairs::run(job, tasks, inputs, context),
            JobKind::Rank(job) => rank::run(job, tasks, inputs, progress.theta(), context),
            JobKind::Related(job) => related::run(job, tasks, inputs, context),
            JobKind::Shortlist(job) => {
                let candidates = job.run(tasks, inputs.right.bytes, context.control)?;
                Ok(JobOutput { candidates, ..JobOutput::default() })
            }
        }
    }
}

/// How long the rest of a job would take the leader alone.
struct Forecast {
    total_tasks: usize,
    done_tasks: usize,
    /// Serves until a task has been timed.
    estimated_seconds: f64,
    start: Instant,
}

impl Forecast {
    fn new(total_tasks: usize, estimated_seconds: f64) -> Self {
        Self { total_tasks, done_tasks: 0, estimated_seconds, start: Instant::now() }
    }

    /// How many workers are worth starting now. It is asked once before each task.
    fn workers_before_next_task(&mut self, host: &dyn Host) -> usize {
        let done = self.done_tasks;
        let remaining = self.total_tasks - done;
        self.done_tasks += 1;
        if done == 0 {
            // Opening the inputs is not part of any task.
            self.start = Instant::now();
            return host.workers_for(self.estimated_seconds).min(remaining);
        }
        let remaining_seconds = self.start.elapsed().as_secs_f64() * remaining as f64 / done as f64;
        // One of the tasks is the leader's.
        host.workers_for(remaining_seconds).min(remaining.saturating_sub(1))
    }
}
