//! What the engine asks of the process that it runs in.

use koios_base::{Control, Result};
use koios_jobs::SharedProgress;
use koios_similarity::{Model, ScanOptions};

use crate::image::read::ImageOrigin;
use crate::jobs::description::{Job, JobInputs, JobOutput};
use crate::set::Source;

/// What every step of a call needs from its surroundings.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    /// Has the model, the caller's privileges, and workers.
    pub host: &'a dyn Host,
    /// Cancels the call, and counts its memory.
    pub control: &'a Control<'a>,
}

/// The server, or a test.
pub trait Host {
    /// The model of the call. It is asked for only when needed, since opening one can be slow.
    fn model(&self) -> Result<&Model>;

    /// Whether the caller may see sets from this source.
    fn may_read(&self, source: Source) -> bool;

    /// How to scan a stored segment, or one that was made for this call.
    fn scan_options(&self, origin: ImageOrigin) -> ScanOptions<'_>;

    /// How many workers are worth starting for work that would take one process this long.
    fn workers_for(&self, seconds: f64) -> usize;

    /// Has up to `workers` other processes run [`Job::run`] on a shared copy of `progress`, while this
    /// one runs `leader`. Returns all outputs, in any order.
    fn share(
        &self,
        workers: usize,
        job: &Job,
        inputs: &JobInputs,
        progress: &SharedProgress,
        leader: &dyn Fn(&SharedProgress) -> Result<JobOutput>,
    ) -> Result<Vec<JobOutput>>;
}
