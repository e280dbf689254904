//! The pairing of a measure whose similarity follows from the grams alone.

use std::ops::Range;

use koios_base::{Control, Proposals, Result};
use koios_scan::ScanOptions;

use super::index::GramIndex;
use super::{Gram, Scheme, probe};
use crate::measure::{Pairing, Prepared};

pub(super) trait Scoring: Scheme {
    /// The similarity of the values that have these grams.
    fn similarity(&self, a: &[Gram], b: &[Gram]) -> f64;
}

pub(super) struct GramPairing<'a, S> {
    pub scheme: &'a S,
    pub left: Prepared<'a>,
    pub right: Prepared<'a>,
}

impl<S: Scoring> Pairing for GramPairing<'_, S> {
    fn score(&self, left: u32, rights: &[u32], out: &mut Vec<f64>, control: &Control) -> Result<()> {
        let (mut a, mut b) = (Vec::with_capacity(64), Vec::with_capacity(64));
        self.scheme.grams(self.left.values.get(left), &mut a);
        for &right in rights {
            self.scheme.grams(self.right.values.get(right), &mut b);
            control.spend(a.len() + b.len());
            out.push(self.scheme.similarity(&a, &b));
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
        probe::propose(self.scheme, &GramIndex::open(&self.right.archive)?, &self.left, lefts, &rights, sink, control)
    }
}
