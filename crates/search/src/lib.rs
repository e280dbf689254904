//! The Koios algorithm, from a token stream to the top k sets. It knows nothing of models or text.
//!
//! [`search`] handles one partition of the sets: refinement bounds the overlap of every candidate,
//! and post-processing computes exact overlaps for the few that can still reach the top k.
//! Partitions share one [`Theta`]. docs/algorithm.md has the proofs.

mod bounds;
mod exhaustive;
mod inverted_index;
mod marks;
mod post_processing;
mod refinement;
mod request;
mod slots;
mod theta;
mod token_stream;

use std::ops::Range;
use std::time::Instant;

use koios_base::{Control, Result};

pub use inverted_index::InvertedIndex;
pub use request::{Hit, Mode, Request, Stats};
pub use theta::Theta;
pub use token_stream::TokenStream;

/// The sets that one call of [`search`] looks at.
pub struct Partition<'a> {
    /// The index over all sets.
    pub index: &'a InvertedIndex<'a>,
    /// The sets of this partition.
    pub sets: Range<u32>,
    /// Whether the caller may see a set. One that they may not has no effect on the result.
    pub visible: &'a dyn Fn(u32) -> bool,
}

/// The partition's share of the top k: best first, and ties by set number.
pub fn search(
    partition: &Partition,
    stream: &TokenStream,
    request: &Request,
    theta: Theta,
    stats: &mut Stats,
    control: &Control,
) -> Result<Vec<Hit>> {
    let start = Instant::now();
    if request.exhaustive {
        let hits = exhaustive::search(partition, stream, request, stats, control);
        stats.post_processing += start.elapsed();
        return hits;
    }
    theta.raise(request.min_overlap);
    let survivors = refinement::refine(partition, stream, request, theta, stats, control)?;
    let refined = Instant::now();
    stats.refinement += refined - start;
    let hits = post_processing::verify(partition, stream, request, theta, survivors, stats, control);
    stats.post_processing += refined.elapsed();
    hits
}

#[cfg(test)]
mod tests;
