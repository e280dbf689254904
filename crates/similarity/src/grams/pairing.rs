//! The pairing of a measure whose similarity follows from the grams alone.

use koios_base::{Control, Proposals, Result};
use koios_scan::ScanOptions;

use super::filters;
use super::gram::Gram;
use super::index::GramIndex;
use super::scheme::GramScheme;
use crate::measure::{PairSpace, Pairing};
use crate::prepared::PreparedPart;

/// Few values have more.
const USUAL_GRAMS: usize = 64;

pub(super) trait GramScoring: GramScheme {
    /// The similarity of the values that have these grams.
    fn similarity(&self, a: &[Gram], b: &[Gram]) -> f64;

    fn similarity_of_texts(&self, a: &str, b: &str) -> f64 {
        let grams_of = |text| {
            let mut grams = Vec::with_capacity(USUAL_GRAMS);
            self.grams(text, &mut grams);
            grams
        };
        self.similarity(&grams_of(a), &grams_of(b))
    }
}

pub(super) struct GramPairing<'a, S> {
    pub scheme: &'a S,
    pub left: PreparedPart<'a>,
    pub right: PreparedPart<'a>,
}

impl<S: GramScoring> Pairing for GramPairing<'_, S> {
    fn score(&self, left: u32, rights: &[u32], out: &mut Vec<f64>, control: &Control) -> Result<()> {
        let mut left_grams = Vec::with_capacity(USUAL_GRAMS);
        let mut right_grams = Vec::with_capacity(USUAL_GRAMS);
        self.scheme.grams(self.left.values.get(left), &mut left_grams);
        for &right in rights {
            self.scheme.grams(self.right.values.get(right), &mut right_grams);
            control.spend(left_grams.len() + right_grams.len());
            out.push(self.scheme.similarity(&left_grams, &right_grams));
        }
        Ok(())
    }

    fn propose(&self, pairs: &PairSpace, _: &ScanOptions, sink: &mut dyn Proposals, control: &Control) -> Result<()> {
        let index = GramIndex::open(&self.right.archive)?;
        filters::propose(self.scheme, &index, self.left.values, pairs, sink, control)
    }
}
