//! A set as a search returns it.

use koios_base::{Control, Overlap};
use koios_search::Hit;

use crate::image::read::Image;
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

impl RankedSet {
    /// `query_tokens` are the query's values that the image holds, ascending.
    pub(crate) fn new(image: &Image, hit: Hit, query_tokens: &[u32], control: &Control) -> Self {
        let tokens = image.index.tokens(hit.set);
        Self {
            name: image.name(hit.set).to_owned(),
            source: image.source(hit.set),
            overlap: hit.overlap,
            exact_overlap: count_shared(tokens, query_tokens, control),
            size: tokens.len() as u32,
        }
    }
}

/// How many tokens two ascending lists have in common. It goes through the shorter one.
fn count_shared(a: &[u32], b: &[u32], control: &Control) -> u32 {
    if a.len() > b.len() {
        return count_shared(b, a, control);
    }
    control.spend(a.len());
    a.iter().filter(|token| b.binary_search(token).is_ok()).count() as u32
}
