//! Finds the stored unit vectors whose cosine with a query may reach a floor, and misses none.
//!
//! Vectors are rotated onto their principal axes. The product of two heads (the first coordinates)
//! plus the product of the lengths of the two tails is at least the cosine, so most rows are ruled
//! out on a few coordinates. Two back ends compute this bound: 8-bit codes, and a Faiss range
//! search. A GPU needs no bound and compares at full width.

mod accelerator;
mod approximate;
mod axes;
mod build;
mod candidates;
mod code_scan;
mod codes;
mod faiss_search;
mod flat_scan;
mod kernel;
mod lanes;
mod lookahead;
mod options;
mod queries;
mod scanner;
mod task;
mod unit;
mod vectors;

pub use accelerator::Accelerator;
pub use approximate::Recall;
pub use build::{IndexPurpose, build};
pub use koios_faiss::Device;
pub use lanes::instruction_set;
pub use options::{Backend, ScanOptions};
pub use scanner::{Scanner, reads_section};
pub use task::ScanTask;
pub use unit::{add_scaled, dot, normalize, prefetch_row};
pub use vectors::Vectors;

#[cfg(test)]
mod tests;
