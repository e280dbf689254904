//! What a search is asked, and what it tells about its work.

use std::time::Duration;

use koios_base::{Vocabulary, Weight};
use koios_search::{Request, Stats};

/// What to search for.
pub struct Query<'a> {
    /// The folded values.
    pub values: &'a Vocabulary<'a>,
    /// The least weight of a pair.
    pub alpha: Weight,
    /// The other arguments.
    pub request: Request,
    /// A [`crate::Source::column`] to leave out.
    pub own_column: Option<i64>,
}

/// The bytes of each of `values`.
pub(super) fn texts_of<'a>(values: &'a Vocabulary) -> Vec<&'a [u8]> {
    (0..values.len()).map(|id| values.bytes(id)).collect()
}

/// How a search went. Values and edges are counted only with [`crate::VisibilityCheck::OnSight`], and then no count
/// includes a set that is hidden.
#[derive(Debug, Clone, Copy, Default)]
pub struct SearchReport {
    /// Query values that the neighbour lists cover.
    pub listed: u64,
    /// Pairs in the token stream.
    pub edges: u64,
    /// Time spent on the token stream.
    pub token_stream: Duration,
    /// What became of the candidates.
    pub stats: Stats,
}
