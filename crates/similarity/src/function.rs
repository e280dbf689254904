//! Measures that have no index: equality, and the user's own function.

use koios_base::{Control, Proposals, Result, Vocabulary, Writer};
use koios_scan::{IndexPurpose, ScanOptions};

use crate::measure::{Measure, PairSpace, Pairing};
use crate::prepared::PreparedPart;

/// Distinct values have no similarity.
pub struct Exact;

impl Measure for Exact {
    fn prepare(&self, _: &Vocabulary, _: Option<IndexPurpose>, _: &mut Writer, _: &Control) -> Result<()> {
        Ok(())
    }

    fn pairing<'a>(&'a self, left: PreparedPart<'a>, right: PreparedPart<'a>) -> Result<Box<dyn Pairing + 'a>> {
        Ok(Box::new(EveryPair {
            similarity: &|pairs| Ok(vec![0.0; pairs.len()]),
            left: left.values,
            right: right.values,
        }))
    }

    fn relates_distinct_values(&self) -> bool {
        false
    }
}

/// A function from pairs of values to a similarity for each. It is asked about every pair.
pub struct SimilarityFunction<F>(pub F);

impl<F: Fn(&[[&str; 2]]) -> Result<Vec<f64>> + Send + Sync> Measure for SimilarityFunction<F> {
    fn prepare(&self, _: &Vocabulary, _: Option<IndexPurpose>, _: &mut Writer, _: &Control) -> Result<()> {
        Ok(())
    }

    fn pairing<'a>(&'a self, left: PreparedPart<'a>, right: PreparedPart<'a>) -> Result<Box<dyn Pairing + 'a>> {
        Ok(Box::new(EveryPair { similarity: &self.0, left: left.values, right: right.values }))
    }

    fn scores_in_host(&self) -> bool {
        true
    }
}

type ScorePairs<'a> = dyn Fn(&[[&str; 2]]) -> Result<Vec<f64>> + Sync + 'a;

struct EveryPair<'a> {
    similarity: &'a ScorePairs<'a>,
    left: &'a Vocabulary<'a>,
    right: &'a Vocabulary<'a>,
}

impl Pairing for EveryPair<'_> {
    fn score(&self, left: u32, rights: &[u32], out: &mut Vec<f64>, control: &Control) -> Result<()> {
        let a = self.left.get(left);
        let mut pairs = Vec::with_capacity(rights.len());
        for &right in rights {
            let b = self.right.get(right);
            // The smaller value always goes first, which makes any function symmetric.
            pairs.push([a.min(b), a.max(b)]);
        }
        control.check();
        out.extend((self.similarity)(&pairs)?);
        Ok(())
    }

    fn propose(&self, pairs: &PairSpace, _: &ScanOptions, sink: &mut dyn Proposals, _: &Control) -> Result<()> {
        pairs.offer_all(sink)
    }
}
