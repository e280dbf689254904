//! What a scan is asked.

use std::ops::Range;

use crate::vectors::Vectors;

/// Queries that share one pass over the rows.
pub(crate) const BATCH: usize = 256;

/// The pairs that one scan looks at.
pub struct ScanTask<'a> {
    /// The vectors on the left.
    pub queries: &'a dyn Vectors,
    /// Which of them to scan for.
    pub ids: &'a [u32],
    /// The vectors that the index was built from.
    pub stored: &'a dyn Vectors,
    /// Which of them to look at.
    pub rows: Range<u32>,
}
