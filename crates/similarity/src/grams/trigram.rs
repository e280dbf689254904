//! Jaccard similarity over pg_trgm's trigrams: those of each word, padded on its own.

use koios_base::{Control, Result, Vocabulary, Writer};
use koios_scan::IndexPurpose;

use super::pairing::{GramPairing, Scoring};
use super::{Gram, Scheme, index, push_trigrams, shared, words};
use crate::Measure;
use crate::measure::{Pairing, Prepared};

/// The share of their trigrams that two values have in common.
pub struct Trigram;

impl Scheme for Trigram {
    fn grams(&self, value: &str, out: &mut Vec<Gram>) {
        out.clear();
        words(value).for_each(|word| push_trigrams(word.chars(), out));
        out.sort_unstable();
        out.dedup();
    }

    #[inline]
    fn bound(&self, rests: [f32; 2], sizes: [f32; 2]) -> f32 {
        let overlap = rests[0].min(rests[1]);
        overlap / (sizes[0] + sizes[1] - overlap)
    }

    fn bound_for_any(&self, rest: f32, size: f32) -> f32 {
        rest / size
    }
}

impl Scoring for Trigram {
    fn similarity(&self, a: &[Gram], b: &[Gram]) -> f64 {
        let overlap = shared(a, b).count();
        overlap as f64 / (a.len() + b.len() - overlap).max(1) as f64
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
        purpose.map_or(Ok(()), |_| index::write(self, values, out, control))
    }

    fn pairing<'a>(&'a self, left: Prepared<'a>, right: Prepared<'a>) -> Result<Box<dyn Pairing + 'a>> {
        Ok(Box::new(GramPairing { scheme: self, left, right }))
    }
}
