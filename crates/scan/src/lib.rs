//! Finds the stored unit vectors whose cosine with a query may reach a floor, and misses none.
//!
//! Vectors are rotated onto their principal axes. The product of two heads (the first coordinates)
//! plus the product of the lengths of the two tails is at least the cosine, so most rows are ruled
//! out on a few coordinates. Two back ends compute this bound: 8-bit codes, and a Faiss range
//! search. A GPU needs no bound and compares at full width.

mod accelerator;
mod axes;
mod build;
mod code_scan;
mod codes;
mod faiss_scan;
mod kernel;
mod lanes;
mod outbox;
mod probe;
mod unit;

use std::ops::Range;

use koios_base::{Archive, Control, Proposals, Result};
use serde::{Deserialize, Serialize};

pub use accelerator::Accelerator;
pub use build::{Purpose, build};
pub use koios_faiss::Device;
pub use unit::{add_scaled, dot, normalize};

use crate::axes::Axes;
use crate::codes::Codes;
use crate::faiss_scan::Segments;

/// Queries that share one pass over the rows.
const BATCH: usize = 256;

/// Below this many rows, Faiss and the GPU cost more to call than the codes take to scan.
const FEW_ROWS: usize = 512;

/// Numbered vectors, computed on demand.
pub trait Vectors: Sync {
    /// The length of each vector.
    fn dims(&self) -> usize;

    /// How many there are.
    fn count(&self) -> u32;

    /// Writes vector `id`, of length one, to `out`. If there is none, writes zeros and returns false.
    fn unit(&self, id: u32, out: &mut [f32]) -> bool;

    /// The vectors `ids`, one after another.
    fn matrix(&self, ids: &mut dyn Iterator<Item = u32>) -> Vec<f32> {
        let mut matrix = Vec::with_capacity(ids.size_hint().0 * self.dims());
        for id in ids {
            let start = matrix.len();
            matrix.resize(start + self.dims(), 0.0);
            self.unit(id, &mut matrix[start..]);
        }
        matrix
    }
}

/// What computes the bound on the CPU. All three give the same results.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Backend {
    /// 8-bit codes, with AVX2 if this CPU has it.
    #[default]
    Codes,
    /// 8-bit codes in plain Rust.
    Portable,
    /// A Faiss range search, where the index has a Faiss part.
    Faiss,
}

/// How to scan.
#[derive(Clone, Copy, Default)]
pub struct Options<'a> {
    /// The back end on the CPU.
    pub backend: Backend,
    /// The lists that an approximate index visits. With `None` it is scanned exactly.
    pub probes: Option<usize>,
    /// Scans on a device instead.
    pub accelerator: Option<&'a Accelerator>,
}

/// Whether a scan with `options` reads the archive section called `name`.
pub fn reads_section(options: &Options, name: &str) -> bool {
    !name.ends_with(faiss_scan::SECTION) || options.backend == Backend::Faiss || options.probes.is_some()
}

/// An index that [`build`] wrote, read in place.
pub struct Scanner<'a> {
    axes: Axes<'a>,
    codes: Codes<'a>,
    segments: Option<Segments<'a>>,
}

/// The pairs that one scan looks at.
pub struct Task<'a> {
    /// The vectors on the left.
    pub queries: &'a dyn Vectors,
    /// Which of them to scan for.
    pub ids: &'a [u32],
    /// The vectors that the index was built from.
    pub stored: &'a dyn Vectors,
    /// Which of them to look at.
    pub rows: Range<u32>,
}

impl<'a> Scanner<'a> {
    /// Opens the index in `archive`.
    pub fn open(archive: &Archive<'a>) -> Result<Self> {
        let axes = Axes::open(archive)?;
        Ok(Self { codes: Codes::open(archive, axes.width())?, segments: Segments::open(archive)?, axes })
    }

    /// Offers `sink` every pair of the task whose cosine may reach its floor.
    pub fn scan(&self, task: &Task, options: &Options, sink: &mut dyn Proposals, control: &Control) -> Result<()> {
        let many_rows = task.rows.len() >= FEW_ROWS;
        let crowded;
        let mut ids = task.ids;
        if let Some(accelerator) = options.accelerator.filter(|_| many_rows) {
            crowded = accelerator.scan(self.codes.identity(), task, sink, control)?;
            ids = &crowded;
        }
        let wants_faiss = |segments: &&Segments| {
            many_rows
                && if segments.is_approximate() { options.probes.is_some() } else { options.backend == Backend::Faiss }
        };
        for ids in ids.chunks(BATCH) {
            let mut batch = probe::Batch::new(&self.axes, task.queries, ids);
            match self.segments.as_ref().filter(wants_faiss) {
                Some(segments) => segments.scan(&self.codes, &mut batch, &task.rows, options, sink, control)?,
                None => code_scan::scan(&self.codes, &mut batch, &task.rows, options.backend, sink, control)?,
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests;
