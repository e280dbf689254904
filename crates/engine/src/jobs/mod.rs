//! Work that several processes can share.
//!
//! A job is a number of independent tasks. Every process runs the same [`Job::run`], which draws
//! task numbers from a shared [`Board`] until none is left. The leader starts alone and times its
//! tasks, so workers start only when the work that remains will repay them, under any model.

mod collectors;
mod pairs;
mod refine;

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Instant;

use koios_base::{Control, Edge, Result};
use koios_search::{Hit, Stats};
use serde::{Deserialize, Serialize};

pub(crate) use collectors::{All, Keep, best_first};
pub(crate) use pairs::Pairs;
pub(crate) use refine::{Refine, Screen};

use crate::Host;
use crate::related::Related;

/// What the processes of a job share while it runs.
#[derive(Debug, Default)]
#[repr(C)]
pub struct Board {
    next_task: AtomicU64,
    pub(crate) theta: AtomicU64,
}

impl Board {
    /// Gets ready for another job of the same search, which keeps θ.
    pub(crate) fn restart(&self) -> &Self {
        self.next_task.store(0, Relaxed);
        self
    }
}

impl Clone for Board {
    fn clone(&self) -> Self {
        Self { next_task: self.next_task.load(Relaxed).into(), theta: self.theta.load(Relaxed).into() }
    }
}

/// The archives that a job reads.
#[derive(Debug, Clone, Copy)]
pub struct Inputs<'a> {
    /// An image, or just an indexed side in the image's format.
    pub right: &'a [u8],
    /// Whether that is the collection's stored image, which workers can open themselves.
    pub stored: bool,
    /// The query's side; empty if the query's values are those of `right`.
    pub left: &'a [u8],
}

/// A description of work, small enough to send to each worker.
#[derive(Serialize, Deserialize)]
pub struct Job(Work);

#[derive(Serialize, Deserialize)]
pub(crate) enum Work {
    Pairs(Pairs),
    Refine(Refine),
    Related(Related),
}

/// What one process found.
#[derive(Default, Serialize, Deserialize)]
pub struct Output {
    pub(crate) edges: Vec<Edge>,
    /// Each with the number of the set that was the query, where there are several.
    pub(crate) hits: Vec<(u32, Hit)>,
    pub(crate) stats: Stats,
}

/// Hands out task numbers.
pub(crate) type Tasks<'a> = &'a mut dyn Iterator<Item = usize>;

impl Job {
    /// Runs tasks until the board has none left.
    pub fn run(&self, inputs: &Inputs, board: &Board, host: &dyn Host, control: &Control) -> Result<Output> {
        self.run_while(&mut |_| true, inputs, board, host, control)
    }

    fn run_while(
        &self,
        goes_on: &mut dyn FnMut(usize) -> bool,
        inputs: &Inputs,
        board: &Board,
        host: &dyn Host,
        control: &Control,
    ) -> Result<Output> {
        let ((phase, total), mut done) = (self.0.outline(), 0..);
        let tasks = &mut std::iter::from_fn(|| {
            let task = goes_on(done.next()?).then(|| board.next_task.fetch_add(1, Relaxed))?;
            control.report(phase, task.min(total as u64), total as u64);
            Some(task as usize).filter(|&task| task < total)
        });
        match &self.0 {
            Work::Pairs(pairs) => pairs.run(tasks, inputs, host, control),
            Work::Refine(refine) => refine.run(tasks, inputs, board, host, control),
            Work::Related(related) => related.run(tasks, inputs, host, control),
        }
    }
}

impl Work {
    /// The name of the phase, and the number of tasks.
    fn outline(&self) -> (&'static str, usize) {
        match self {
            Self::Pairs(pairs) => ("comparing values", pairs.tasks()),
            Self::Refine(refine) => ("ranking sets", refine.partitions as usize),
            Self::Related(related) => ("relating sets", related.tasks()),
        }
    }

    /// Does all tasks, with workers if they pay. `estimate` is in seconds, and serves until a task
    /// has been timed.
    pub fn execute(
        self,
        estimate: f64,
        inputs: &Inputs,
        board: &Board,
        host: &dyn Host,
        control: &Control,
    ) -> Result<Output> {
        let (total, job) = (self.outline().1, Job(self));
        let (mut start, mut workers) = (Instant::now(), 0);
        let mut stays_alone = |done: usize| {
            let left = total - done;
            workers = if done == 0 {
                start = Instant::now();
                host.workers_for(estimate).min(left)
            } else {
                host.workers_for(start.elapsed().as_secs_f64() * left as f64 / done as f64).min(left.saturating_sub(1))
            };
            workers == 0
        };
        let mut output = job.run_while(&mut stays_alone, inputs, board, host, control)?;
        if workers > 0 {
            let mut memory = control.reservation();
            for part in host.share(workers, &job, inputs, board, &|board| job.run(inputs, board, host, control))? {
                memory.extend(&mut output.edges, &part.edges)?;
                memory.extend(&mut output.hits, &part.hits)?;
                output.stats += part.stats;
            }
        }
        Ok(output)
    }
}
