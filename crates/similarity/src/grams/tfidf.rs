//! The cosine of IDF-weighted trigrams.
//!
//! The trigrams run across word boundaries, so word order counts for something. One that occurs in
//! `df` of the `n` values that were learned from weighs ln(1 + n / df); an unknown one has df = 1.

use koios_base::{Control, ErrorKind, Result, Vocabulary, Writer};
use koios_scan::IndexPurpose;

use super::pairing::{GramPairing, Scoring};
use super::{Gram, Scheme, index, push_trigrams, shared, words};
use crate::measure::{Pairing, Prepared};
use crate::{Measure, ModelBytes, open_model};

/// Learned weights. Its archive holds `grams`, the square of the IDF of each, and that of an `unknown` one.
pub struct TfIdf {
    squares: foldhash::HashMap<Gram, f32>,
    unknown: f32,
}

fn trigrams(value: &str, out: &mut Vec<Gram>) {
    out.clear();
    let mut text = words(value).flat_map(|word| [' '].into_iter().chain(word.chars()));
    if text.next().is_some() {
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
        out.slice("grams", &counts.iter().map(|&(gram, _)| gram).collect::<Vec<_>>())?;
        out.slice("squares", &counts.iter().map(|&(_, count)| square(count)).collect::<Vec<_>>())?;
        out.value("unknown", &square(1))?;
        Ok(counts.len() as u32)
    }

    /// The weights in this archive.
    pub fn new(bytes: &ModelBytes) -> Result<Self> {
        let archive = open_model(bytes)?;
        let squares = archive.slice::<Gram>("grams")?.iter().copied().zip(archive.slice("squares")?.iter().copied());
        Ok(Self { squares: squares.collect(), unknown: archive.value("unknown")? })
    }

    fn mass(&self, grams: impl Iterator<Item = Gram>) -> f64 {
        grams.map(|gram| f64::from(self.weight(gram))).sum()
    }
}

impl Scheme for TfIdf {
    fn grams(&self, value: &str, out: &mut Vec<Gram>) {
        trigrams(value, out);
    }

    fn weight(&self, gram: Gram) -> f32 {
        self.squares.get(&gram).map_or(self.unknown, |&square| square)
    }

    #[inline]
    fn bound(&self, rests: [f32; 2], sizes: [f32; 2]) -> f32 {
        rests[0].min(rests[1]) / (sizes[0] * sizes[1]).sqrt()
    }

    fn bound_for_any(&self, rest: f32, size: f32) -> f32 {
        (rest / size).sqrt()
    }
}

impl Scoring for TfIdf {
    fn similarity(&self, a: &[Gram], b: &[Gram]) -> f64 {
        match self.mass(shared(a, b)) {
            0.0 => 0.0,
            overlap => overlap / (self.mass(a.iter().copied()) * self.mass(b.iter().copied())).sqrt(),
        }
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
        purpose.map_or(Ok(()), |_| index::write(self, values, out, control))
    }

    fn pairing<'a>(&'a self, left: Prepared<'a>, right: Prepared<'a>) -> Result<Box<dyn Pairing + 'a>> {
        Ok(Box::new(GramPairing { scheme: self, left, right }))
    }
}
