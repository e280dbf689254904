//! One minus the Levenshtein distance over the longer length, in characters.
//!
//! An edit destroys at most q of a value's q-grams, so the grams that two values do not share set
//! a least distance. Values that share no padded bigram are below one half; under that, single
//! characters serve as grams.

use std::ops::Range;

use koios_base::{Control, Proposals, Result, Vocabulary, Writer};
use koios_scan::{IndexPurpose, ScanOptions};
use rapidfuzz::distance::levenshtein::BatchComparator;

use super::index::{self, GramIndex};
use super::{CHAR_BITS, Gram, Scheme, probe};
use crate::Measure;
use crate::measure::{MAX_COMPARED_BYTES, Pairing, Prepared};

/// No pair without a shared bigram is above this.
const BIGRAMS_REACH: f64 = 0.5 - 0.5 / MAX_COMPARED_BYTES as f64;

/// Normalised edit similarity.
pub struct Edit;

/// The q-grams of a value with their repeats numbered, which makes a bag of them a set.
struct Bag<const Q: u32>;

impl<const Q: u32> Scheme for Bag<Q> {
    fn grams(&self, value: &str, out: &mut Vec<Gram>) {
        out.clear();
        // NUL pads both ends; no value holds it.
        let (mut window, padding) = (0, (Q > 1 && !value.is_empty()).then_some('\0'));
        out.extend(value.chars().chain(padding).map(|c| {
            window = (window << CHAR_BITS | Gram::from(c)) & ((1 << (Q * CHAR_BITS)) - 1);
            window << CHAR_BITS
        }));
        out.sort_unstable();
        for repeats in out.chunk_by_mut(|a, b| a == b) {
            repeats.iter_mut().zip(0..).for_each(|(gram, number)| *gram |= number);
        }
    }

    #[inline]
    fn bound(&self, rests: [f32; 2], sizes: [f32; 2]) -> f32 {
        let longer = sizes[0].max(sizes[1]);
        let by_grams = (((longer - rests[0].min(rests[1])) as u32).div_ceil(Q)) as f32;
        1.0 - by_grams.max((sizes[0] - sizes[1]).abs()) / (longer - (Q - 1) as f32)
    }

    fn bound_for_any(&self, rest: f32, size: f32) -> f32 {
        1.0 - (size - rest) / Q as f32 / (size - (Q - 1) as f32)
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
        purpose.map_or(Ok(()), |_| {
            out.folder("bigrams", |out| index::write(&Bag::<2>, values, out, control))?;
            out.folder("characters", |out| index::write(&Bag::<1>, values, out, control))
        })
    }

    fn pairing<'a>(&'a self, left: Prepared<'a>, right: Prepared<'a>) -> Result<Box<dyn Pairing + 'a>> {
        Ok(Box::new(EditPairing { left, right }))
    }
}

struct EditPairing<'a> {
    left: Prepared<'a>,
    right: Prepared<'a>,
}

impl Pairing for EditPairing<'_> {
    fn score(&self, left: u32, rights: &[u32], out: &mut Vec<f64>, control: &Control) -> Result<()> {
        let a = self.left.values.get(left);
        let (comparator, length) = (BatchComparator::new(a.chars()), a.chars().count());
        for b in rights.iter().map(|&right| self.right.values.get(right)) {
            control.spend(b.len() * length.div_ceil(64));
            out.push(1.0 - comparator.distance(b.chars()) as f64 / length.max(b.chars().count()) as f64);
        }
        Ok(())
    }

    fn propose(
        &self,
        lefts: &[u32],
        rights: Range<u32>,
        _: &ScanOptions,
        sink: &mut dyn Proposals,
        control: &Control,
    ) -> Result<()> {
        let index = |name| GramIndex::open(&self.right.archive.folder(name));
        probe::propose(&Bag::<2>, &index("bigrams")?, &self.left, lefts, &rights, sink, control)?;
        let open: Vec<u32> = lefts.iter().copied().filter(|&left| sink.floor(left) <= BIGRAMS_REACH).collect();
        probe::propose(&Bag::<1>, &index("characters")?, &self.left, &open, &rights, sink, control)
    }
}
