//! The cosine of IDF-weighted trigrams.
//!
//! The trigrams run across word boundaries, so word order counts for something. One that occurs in
//! `df` of the `n` values that were learned from weighs ln(1 + n / df); an unknown one has df = 1.

use koios_base::{Control, ErrorKind, Result, Vocabulary, Writer};
use koios_scan::IndexPurpose;

use super::gram::{Gram, push_trigrams, shared, words};
use super::index;
use super::pairing::{GramPairing, GramScoring};
use super::scheme::{GramScheme, GramWeights};
use crate::measure::{LoneValue, Measure, Pairing};
use crate::model_archive::{ModelBytes, open_model};
use crate::prepared::PreparedPart;

/// Learned weights. Its archive holds `grams`, the square of the IDF of each, and that of an `unknown` one.
pub struct TfIdf {
    squares: foldhash::HashMap<Gram, f32>,
    unknown: f32,
}

fn trigrams(value: &str, out: &mut Vec<Gram>) {
    out.clear();
    let mut text = words(value).flat_map(|word| [' '].into_iter().chain(word.chars()));
    // One space between words. That before the first is dropped, and is missing only if there are none.
    let has_words = text.next().is_some();
    if has_words {
        push_trigrams(text, out);
    }
    out.sort_unstable();
    out.dedup();
}

impl TfIdf {
    /// Writes the weights learned from `values`, and returns how many trigrams they cover.
    pub fn learn(values: &Vocabulary, out: &mut Writer, control: &Control) -> Result<u32> {
        let counts = index::frequencies(values, trigrams, control)?;
        if counts.is_empty() {
            return Err(ErrorKind::InvalidArgument
                .with("there is no text to learn from")
                .hint("query must return some values that hold letters or digits."));
        }
        let square = |count: u32| (f64::from(values.len()) / f64::from(count)).ln_1p().powi(2) as f32;
        out.slice("grams", &counts.iter().map(|frequency| frequency.gram).collect::<Vec<_>>())?;
        out.slice("squares", &counts.iter().map(|frequency| square(frequency.count)).collect::<Vec<_>>())?;
        out.value("unknown", &square(1))?;
        Ok(counts.len() as u32)
    }

    /// The weights in this archive.
    pub fn new(bytes: &ModelBytes) -> Result<Self> {
        let archive = open_model(bytes)?;
        let grams: &[Gram] = archive.slice("grams")?;
        let squares: &[f32] = archive.slice("squares")?;
        let squares = grams.iter().copied().zip(squares.iter().copied()).collect();
        Ok(Self { squares, unknown: archive.value("unknown")? })
    }

    fn total_weight(&self, grams: impl Iterator<Item = Gram>) -> f64 {
        grams.map(|gram| f64::from(self.weight(gram))).sum()
    }
}

impl GramScheme for TfIdf {
    fn grams(&self, value: &str, out: &mut Vec<Gram>) {
        trigrams(value, out);
    }

    fn weight(&self, gram: Gram) -> f32 {
        self.squares.get(&gram).copied().unwrap_or(self.unknown)
    }

    #[inline]
    fn bound(&self, a: GramWeights, b: GramWeights) -> f32 {
        a.shareable.min(b.shareable) / (a.size * b.size).sqrt()
    }

    fn bound_for_any(&self, value: GramWeights) -> f32 {
        (value.shareable / value.size).sqrt()
    }
}

impl GramScoring for TfIdf {
    fn similarity(&self, a: &[Gram], b: &[Gram]) -> f64 {
        let overlap = self.total_weight(shared(a, b));
        if overlap == 0.0 {
            return 0.0;
        }
        let size_of_a = self.total_weight(a.iter().copied());
        let size_of_b = self.total_weight(b.iter().copied());
        overlap / (size_of_a * size_of_b).sqrt()
    }
}

impl Measure for TfIdf {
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
