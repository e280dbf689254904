//! One minus the Levenshtein distance over the longer length, in characters.
//!
//! An edit destroys at most q of a value's q-grams, so the grams that two values do not share set
//! a least distance. Values that share no padded bigram are below one half; under that, single
//! characters serve as grams.

use koios_base::{Control, Proposals, Result, Vocabulary, Writer};
use koios_scan::{IndexPurpose, ScanOptions};
use rapidfuzz::distance::levenshtein::{self, BatchComparator};

use super::filters;
use super::gram::{CHAR_BITS, Gram, slide};
use super::index::{self, GramIndex};
use super::scheme::{GramScheme, GramWeights};
use crate::measure::{LoneValue, MAX_COMPARED_BYTES, Measure, PairSpace, Pairing};
use crate::prepared::PreparedPart;

/// No pair without a shared bigram is above this.
const BIGRAMS_REACH: f64 = 0.5 - 0.5 / MAX_COMPARED_BYTES as f64;

/// The Levenshtein distances from `from` to other values, in characters.
pub fn edit_distances(from: &str) -> impl Fn(&str) -> usize + use<> {
    let comparator = BatchComparator::new(from.chars());
    move |to| comparator.distance(to.chars())
}

/// Normalised edit similarity.
pub struct Edit;

/// The q-grams of a value with their repeats numbered, which makes a bag of them a set.
struct Bag<const Q: u32>;

impl<const Q: u32> GramScheme for Bag<Q> {
    fn grams(&self, value: &str, out: &mut Vec<Gram>) {
        out.clear();
        // NUL pads both ends; no value holds it.
        let mut window = 0;
        let padding = (Q > 1 && !value.is_empty()).then_some('\0');
        out.extend(value.chars().chain(padding).map(|c| {
            window = slide(window, c, Q);
            window << CHAR_BITS
        }));

        // The low bits, which are still free, number the repeats.
        out.sort_unstable();
        for repeats in out.chunk_by_mut(|a, b| a == b) {
            for (number, gram) in (0..).zip(repeats) {
                *gram |= number;
            }
        }
    }

    #[inline]
    fn bound(&self, a: GramWeights, b: GramWeights) -> f32 {
        let larger_size = a.size.max(b.size);
        let unshared = (larger_size - a.shareable.min(b.shareable)) as u32;
        let edits_by_grams = unshared.div_ceil(Q) as f32;
        let edits_by_length = (a.size - b.size).abs();
        1.0 - edits_by_grams.max(edits_by_length) / Self::length(larger_size)
    }

    fn bound_for_any(&self, value: GramWeights) -> f32 {
        let edits = (value.size - value.shareable) / Q as f32;
        1.0 - edits / Self::length(value.size)
    }
}

impl<const Q: u32> Bag<Q> {
    /// The characters of a value that has `size` grams.
    #[inline]
    fn length(size: f32) -> f32 {
        size - (Q - 1) as f32
    }
}

impl Measure for Edit {
    fn prepare(
        &self,
        values: &Vocabulary,
        purpose: Option<IndexPurpose>,
        out: &mut Writer,
        control: &Control,
    ) -> Result<()> {
        if purpose.is_some() {
            out.folder("bigrams", |out| index::write(&Bag::<2>, values, out, control))?;
            out.folder("characters", |out| index::write(&Bag::<1>, values, out, control))?;
        }
        Ok(())
    }

    fn pairing<'a>(&'a self, left: PreparedPart<'a>, right: PreparedPart<'a>) -> Result<Box<dyn Pairing + 'a>> {
        Ok(Box::new(EditPairing { left, right }))
    }

    fn score_pair(&self, a: &LoneValue, b: &LoneValue) -> Option<f64> {
        let distance = levenshtein::distance(a.text.chars(), b.text.chars());
        Some(similarity(distance, a.text.chars().count(), b.text))
    }
}

/// Of a value with `length` characters and `other`, which are `distance` apart.
fn similarity(distance: usize, length: usize, other: &str) -> f64 {
    1.0 - distance as f64 / length.max(other.chars().count()) as f64
}

struct EditPairing<'a> {
    left: PreparedPart<'a>,
    right: PreparedPart<'a>,
}

impl Pairing for EditPairing<'_> {
    fn score(&self, left: u32, rights: &[u32], out: &mut Vec<f64>, control: &Control) -> Result<()> {
        let a = self.left.values.get(left);
        let comparator = BatchComparator::new(a.chars());
        let length = a.chars().count();
        for &right in rights {
            let b = self.right.values.get(right);
            control.spend(b.len() * length.div_ceil(64));
            out.push(similarity(comparator.distance(b.chars()), length, b));
        }
        Ok(())
    }

    fn propose(&self, pairs: &PairSpace, _: &ScanOptions, sink: &mut dyn Proposals, control: &Control) -> Result<()> {
        let bigrams = GramIndex::open(&self.right.archive.folder("bigrams"))?;
        filters::propose(&Bag::<2>, &bigrams, self.left.values, pairs, sink, control)?;

        // Where the floor is still low, a value without a shared bigram may reach it.
        let lefts: Vec<u32> = pairs.lefts.iter().copied().filter(|&left| sink.floor(left) <= BIGRAMS_REACH).collect();
        let low_pairs = PairSpace { lefts: &lefts, rights: pairs.rights.clone() };
        let characters = GramIndex::open(&self.right.archive.folder("characters"))?;
        filters::propose(&Bag::<1>, &characters, self.left.values, &low_pairs, sink, control)
    }
}
