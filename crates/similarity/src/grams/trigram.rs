//! Jaccard similarity over pg_trgm's trigrams: those of each word, padded on its own.

use koios_base::{Control, Result, Vocabulary, Writer};
use koios_scan::IndexPurpose;

use super::gram::{Gram, push_trigrams, shared, words};
use super::index;
use super::pairing::{GramPairing, GramScoring};
use super::scheme::{GramScheme, GramWeights};
use crate::measure::{LoneValue, Measure, Pairing};
use crate::prepared::PreparedPart;

/// The share of their trigrams that two values have in common.
pub struct Trigram;

impl GramScheme for Trigram {
    fn grams(&self, value: &str, out: &mut Vec<Gram>) {
        out.clear();
        for word in words(value) {
            push_trigrams(word.chars(), out);
        }
        out.sort_unstable();
        out.dedup();
    }

    #[inline]
    fn bound(&self, a: GramWeights, b: GramWeights) -> f32 {
        let overlap = a.shareable.min(b.shareable);
        overlap / (a.size + b.size - overlap)
    }

    fn bound_for_any(&self, value: GramWeights) -> f32 {
        value.shareable / value.size
    }
}

impl GramScoring for Trigram {
    fn similarity(&self, a: &[Gram], b: &[Gram]) -> f64 {
        let overlap = shared(a, b).count();
        let union = a.len() + b.len() - overlap;
        overlap as f64 / union.max(1) as f64
    }
}

impl Measure for Trigram {
    fn prepare(
        &self,
        values: &Vocabulary,
        purpose: Option<IndexPurpose>,
        out: &mut Writer,
        control: &Control,
    ) -> Result<()> {
        if purpose.is_some() {
            index::write(self, values, out, control)?;
        }
        Ok(())
    }

    fn pairing<'a>(&'a self, left: PreparedPart<'a>, right: PreparedPart<'a>) -> Result<Box<dyn Pairing + 'a>> {
        Ok(Box::new(GramPairing { scheme: self, left, right }))
    }

    fn score_pair(&self, a: &LoneValue, b: &LoneValue) -> Option<f64> {
        Some(self.similarity_of_texts(a.text, b.text))
    }
}
