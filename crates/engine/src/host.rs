//! What the engine asks of the process that it runs in.

use koios_base::Result;
use koios_similarity::{Model, ScanOptions};

use crate::{Board, Inputs, Job, Output, Source};

/// The server, or a test.
pub trait Host {
    /// The model of the call. It is asked for only when needed, since opening one can be slow.
    fn model(&self) -> Result<&Model>;

    /// Whether the caller may see sets from this source.
    fn may_read(&self, source: Source) -> bool;

    /// How to scan the stored image, or one that was made for this call.
    fn scan_options(&self, stored: bool) -> ScanOptions<'_>;

    /// How many workers are worth starting for work that would take one process this long.
    fn workers_for(&self, seconds: f64) -> usize;

    /// Has up to `workers` other processes run [`Job::run`] on a shared copy of `board`, while this
    /// one runs `leader`. Returns all outputs, in any order.
    fn share(
        &self,
        workers: usize,
        job: &Job,
        inputs: &Inputs,
        board: &Board,
        leader: &dyn Fn(&Board) -> Result<Output>,
    ) -> Result<Vec<Output>>;
}
