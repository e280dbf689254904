//! The greater of two measures. A pair that reaches a floor does so under one of them, whose index proposes it.

use koios_base::{Control, Proposals, Result, Vocabulary, Writer};
use koios_scan::{IndexPurpose, ScanOptions};

use crate::measure::{LoneValue, Measure, PairSpace, Pairing};
use crate::prepared::PreparedPart;

/// The greater of two similarities.
pub(crate) struct BestOf<A, B>(pub A, pub B);

impl<A: Measure, B: Measure> Measure for BestOf<A, B> {
    fn prepare(
        &self,
        values: &Vocabulary,
        purpose: Option<IndexPurpose>,
        out: &mut Writer,
        control: &Control,
    ) -> Result<()> {
        out.folder("first", |out| self.0.prepare(values, purpose, out, control))?;
        out.folder("second", |out| self.1.prepare(values, purpose, out, control))
    }

    fn pairing<'a>(&'a self, left: PreparedPart<'a>, right: PreparedPart<'a>) -> Result<Box<dyn Pairing + 'a>> {
        let within =
            |side: &PreparedPart<'a>, name| PreparedPart { values: side.values, archive: side.archive.folder(name) };
        Ok(Box::new(BestPairing {
            first: self.0.pairing(within(&left, "first"), within(&right, "first"))?,
            second: self.1.pairing(within(&left, "second"), within(&right, "second"))?,
        }))
    }

    fn score_pair(&self, a: &LoneValue, b: &LoneValue) -> Option<f64> {
        let second = self.1.score_pair(a, b)?;
        Some(self.0.score_pair(a, b)?.max(second))
    }

    fn needs_words(&self) -> bool {
        self.0.needs_words() && self.1.needs_words()
    }

    fn scores_in_host(&self) -> bool {
        self.0.scores_in_host() || self.1.scores_in_host()
    }
}

struct BestPairing<'a> {
    first: Box<dyn Pairing + 'a>,
    second: Box<dyn Pairing + 'a>,
}

impl Pairing for BestPairing<'_> {
    fn score(&self, left: u32, rights: &[u32], out: &mut Vec<f64>, control: &Control) -> Result<()> {
        let start = out.len();
        self.first.score(left, rights, out, control)?;
        self.second.score(left, rights, out, control)?;
        let (firsts, seconds) = out[start..].split_at_mut(rights.len());
        for (first, second) in firsts.iter_mut().zip(seconds) {
            *first = first.max(*second);
        }
        out.truncate(start + rights.len());
        Ok(())
    }

    fn propose(
        &self,
        pairs: &PairSpace,
        options: &ScanOptions,
        sink: &mut dyn Proposals,
        control: &Control,
    ) -> Result<()> {
        self.first.propose(pairs, options, sink, control)?;
        self.second.propose(pairs, options, sink, control)
    }
}
