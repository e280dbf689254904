//! A set as a search returns it.

use koios_base::Overlap;
use serde::{Deserialize, Serialize};

use crate::segments::snapshot::{Segments, SetFacts, SetPlace};
use crate::set::Source;

/// A set in a result.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct RankedSet {
    /// The set's name.
    pub name: String,
    /// Where it came from.
    pub source: Source,
    /// Its exact overlap with the query.
    pub overlap: Overlap,
    /// How many of its values the query holds.
    pub exact_overlap: u32,
    /// How many values it has.
    pub size: u32,
}

/// The same, by its place in the segments.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) struct ScoredSet {
    pub place: SetPlace,
    pub overlap: Overlap,
    pub exact_overlap: u32,
}

impl ScoredSet {
    pub fn describe(self, segments: &Segments) -> RankedSet {
        let SetFacts { name, source, size } = segments.facts(self.place);
        RankedSet { name: name.to_owned(), source, overlap: self.overlap, exact_overlap: self.exact_overlap, size }
    }
}
