//! Hands out the tasks of a job, and decides when workers start.

use std::time::Instant;

use koios_base::{Control, Result};

use crate::progress::SharedProgress;

/// For a job whose length is known only once a task has been timed.
pub const NO_ESTIMATE: f64 = 0.0;

/// The numbers of the tasks that fall to one process.
pub type Tasks<'a> = &'a mut dyn Iterator<Item = usize>;

/// The leader's part of a job, while workers run.
pub type Leader<'a, Output> = &'a dyn Fn(&SharedProgress) -> Result<Output>;

/// Independent tasks, with all that they read.
pub trait Job {
    /// What one process finds.
    type Output;

    /// The name under which its progress is reported.
    fn phase(&self) -> &'static str;

    /// The number of its tasks.
    fn task_count(&self) -> usize;

    /// Does `tasks`.
    fn run(&self, tasks: Tasks, progress: &SharedProgress, control: &Control) -> Result<Self::Output>;
}

/// Other processes that can be given a kind of job.
pub trait Workers<J: Job> {
    /// How many are worth starting for work that would take one process this long.
    fn count_for(&self, seconds: f64) -> usize;

    /// Has up to `count` of them [`work`] on a shared copy of `progress`, while this process runs `leader`. Returns all
    /// outputs, in any order.
    fn share(
        &self,
        count: usize,
        job: &J,
        progress: &SharedProgress,
        leader: Leader<J::Output>,
    ) -> Result<Vec<J::Output>>;
}

/// Runs tasks until none is left.
pub fn work<J: Job>(job: &J, progress: &SharedProgress, control: &Control) -> Result<J::Output> {
    work_while(&mut || true, job, progress, control)
}

/// Does all tasks as the leader, with workers if they pay. There is at least one output.
pub fn lead<J: Job>(
    job: &J,
    estimated_seconds: f64,
    progress: &SharedProgress,
    workers: &(impl Workers<J> + ?Sized),
    control: &Control,
) -> Result<Vec<J::Output>> {
    // Work alone until all is done, or workers are worth starting.
    let mut forecast = Forecast::new(job.task_count(), estimated_seconds);
    let mut count = 0;
    let mut stays_alone = || {
        count = forecast.workers_before_next_task(|seconds| workers.count_for(seconds));
        count == 0
    };
    let mut outputs = vec![work_while(&mut stays_alone, job, progress, control)?];
    if count > 0 {
        outputs.extend(workers.share(count, job, progress, &|progress| work(job, progress, control))?);
    }
    Ok(outputs)
}

/// Asks `goes_on` before each task.
fn work_while<J: Job>(
    goes_on: &mut dyn FnMut() -> bool,
    job: &J,
    progress: &SharedProgress,
    control: &Control,
) -> Result<J::Output> {
    let total = job.task_count();
    let tasks = &mut std::iter::from_fn(|| {
        if !goes_on() {
            return None;
        }
        let task = progress.draw_task();
        control.report(job.phase(), task.min(total) as u64, total as u64);
        (task < total).then_some(task)
    });
    job.run(tasks, progress, control)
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
    fn workers_before_next_task(&mut self, count_for: impl Fn(f64) -> usize) -> usize {
        let done = self.done_tasks;
        let remaining = self.total_tasks - done;
        self.done_tasks += 1;
        if done == 0 {
            // Opening the inputs is not part of any task.
            self.start = Instant::now();
            return count_for(self.estimated_seconds).min(remaining);
        }
        let remaining_seconds = self.start.elapsed().as_secs_f64() * remaining as f64 / done as f64;
        // One of the tasks is the leader's.
        count_for(remaining_seconds).min(remaining.saturating_sub(1))
    }
}
