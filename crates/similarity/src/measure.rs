//! The interface that every kind of similarity implements.

use std::cell::OnceCell;
use std::ops::Range;

use koios_base::text::Terms;
use koios_base::{Control, Proposals, Result, Vocabulary, Writer};
use koios_scan::{IndexPurpose, ScanOptions};

use crate::prepared::PreparedPart;

/// Longer values match by equality only, and no measure ever sees them.
pub const MAX_COMPARED_BYTES: usize = 1000;

/// How many of `values` are too long to compare.
pub fn count_too_long(values: &Vocabulary) -> usize {
    (0..values.len()).filter(|&id| values.bytes(id).len() > MAX_COMPARED_BYTES).count()
}

/// The value numbered `id`, or the empty string if it is too long to compare.
pub(crate) fn comparable<'a>(values: &'a Vocabulary, id: u32) -> &'a str {
    if values.bytes(id).len() > MAX_COMPARED_BYTES { "" } else { values.get(id) }
}

/// The pairs that a search looks at: each of some left values with each of a range of right ones.
#[derive(Debug, Clone)]
pub struct PairSpace<'a> {
    /// Ids on the left side, ascending.
    pub lefts: &'a [u32],
    /// Ids on the right side.
    pub rights: Range<u32>,
}

impl PairSpace<'_> {
    /// Proposes every pair, with no index.
    pub(crate) fn offer_all(&self, sink: &mut dyn Proposals) -> Result<()> {
        const AT_ONCE: usize = 256;
        for start in self.rights.clone().step_by(AT_ONCE) {
            let rights: Vec<u32> = (start..self.rights.end).take(AT_ONCE).collect();
            for &left in self.lefts {
                sink.offer(left, &rights)?;
            }
        }
        Ok(())
    }
}

/// A folded value that has not been prepared, and is short enough to compare.
pub struct LoneValue<'a> {
    pub(crate) text: &'a str,
    terms: OnceCell<Terms<'a>>,
}

impl<'a> LoneValue<'a> {
    pub(crate) fn new(text: &'a str) -> Self {
        Self { text, terms: OnceCell::new() }
    }

    pub(crate) fn terms(&self) -> &Terms<'a> {
        self.terms.get_or_init(|| Terms::of(self.text))
    }
}

/// A symmetric similarity between distinct folded values.
pub trait Measure: Send + Sync {
    /// Writes what scoring needs to know about `values`, and their index if there is a `purpose`.
    fn prepare(
        &self,
        values: &Vocabulary,
        purpose: Option<IndexPurpose>,
        out: &mut Writer,
        control: &Control,
    ) -> Result<()>;

    /// Gets ready to compare two prepared lists.
    fn pairing<'a>(&'a self, left: PreparedPart<'a>, right: PreparedPart<'a>) -> Result<Box<dyn Pairing + 'a>>;

    /// What a pairing would give two distinct values, to the bit. `None` if they must be prepared for that.
    fn score_pair(&self, _a: &LoneValue, _b: &LoneValue) -> Option<f64> {
        None
    }

    /// False if distinct values are never similar.
    fn relates_distinct_values(&self) -> bool {
        true
    }

    /// True if a value without words is never like one with words, nor like one with other numbers.
    /// The numbers rule then has nothing to say about it.
    fn needs_words(&self) -> bool {
        false
    }

    /// True if scoring calls back into the host, so that only the caller's own thread may do it,
    /// and no score may be kept.
    fn scores_in_host(&self) -> bool {
        false
    }
}

/// A measure applied to a left and a right list.
pub trait Pairing: Sync {
    /// Appends the raw similarity of `left` to each of `rights`.
    fn score(&self, left: u32, rights: &[u32], out: &mut Vec<f64>, control: &Control) -> Result<()>;

    /// Offers `sink` every one of `pairs` that may reach its floor. The right list must have been
    /// prepared with an index.
    fn propose(
        &self,
        pairs: &PairSpace,
        options: &ScanOptions,
        sink: &mut dyn Proposals,
        control: &Control,
    ) -> Result<()>;
}
