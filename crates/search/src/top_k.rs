//! Runs the phases of a search, and times them.

use std::time::Instant;

use koios_base::Result;

use crate::partition::PartitionSearch;
use crate::request::{Algorithm, Hit, Stats};
use crate::{exhaustive, post_processing, refinement};

/// The partition's share of the top k: best first, and ties by set number.
pub fn top_k(search: PartitionSearch, stats: &mut Stats) -> Result<Vec<Hit>> {
    let start = Instant::now();
    if search.request.algorithm == Algorithm::Exhaustive {
        let hits = exhaustive::match_every_candidate(search, stats);
        stats.post_processing += start.elapsed();
        return hits;
    }

    search.theta.raise(search.request.min_overlap);
    let survivors = refinement::refine(search, stats)?;
    let refined = Instant::now();
    stats.refinement += refined - start;

    let hits = post_processing::verify(search, survivors, stats);
    stats.post_processing += refined.elapsed();
    hits
}
