//! A model applied to two lists of values: indexes propose pairs, and one routine scores them.
//!
//! A blend is at most its largest part, so every pair that reaches a threshold is proposed by some
//! part at that same threshold.

use koios_base::{Control, Edge, Proposals, Result, Vocabulary, Weight};
use koios_scan::ScanOptions;

use crate::measure::{MAX_COMPARED_BYTES, PairSpace, Pairing};
use crate::model::Model;
use crate::number_filter::NumberFilter;
use crate::prepared::PreparedValues;

/// Scoring this many rights costs no more than asking an index about them.
const FEW_RIGHTS: usize = 6;

/// Takes the pairs that [`Comparison::find`] finds. The same pair may come more than once.
pub trait Collector {
    /// The lowest weight that is still wanted for `left`. It is above zero and never falls.
    fn threshold(&self, left: u32) -> Weight;

    /// False for a pair that need not be scored.
    fn wants(&self, _left: u32, _right: u32) -> bool {
        true
    }

    /// Takes a pair that reached the threshold.
    fn accept(&mut self, edge: Edge) -> Result<()>;
}

/// A part of the model, applied to the two lists.
struct PairedPart<'a> {
    pairing: Box<dyn Pairing + 'a>,
    numbers: NumberFilter<'a>,
    share: f64,
}

/// Scores and finds pairs of a left and a right value.
pub struct Comparison<'a> {
    left: &'a Vocabulary<'a>,
    right: &'a Vocabulary<'a>,
    right_is_indexed: bool,
    parts: Vec<PairedPart<'a>>,
}

impl<'a> Comparison<'a> {
    /// Both sides must have been prepared by `model`.
    pub fn new(model: &'a Model, left: &'a PreparedValues<'a>, right: &'a PreparedValues<'a>) -> Result<Self> {
        let mut parts = Vec::new();
        for (number, part) in model.parts_that_score() {
            let pairing = part.measure.pairing(left.part(number), right.part(number))?;
            let numbers =
                NumberFilter::new(part.numbers_rule, model.text_rules(), left.part(number), right.part(number))?;
            parts.push(PairedPart { pairing, numbers, share: part.share });
        }
        Ok(Self { left: &left.values, right: &right.values, right_is_indexed: right.is_indexed()?, parts })
    }

    /// The weight of `left` with each of `rights`. One below `threshold` may come out too low.
    pub fn score(&self, left: u32, rights: &[u32], threshold: Weight, control: &Control) -> Result<Vec<Weight>> {
        control.spend(8 * rights.len());
        let text = self.left.bytes(left);
        let floor = threshold.floor();
        let mut sums = vec![0.0; rights.len()];
        let mut unscored_share = 1.0;

        // What one part is asked about, as places in `rights` and as ids, and what it answers.
        let mut places = Vec::new();
        let mut ids = Vec::new();
        let mut similarities = Vec::new();
        for part in &self.parts {
            // Leave out the pairs to which this part adds nothing, and those that are lost already.
            places.clear();
            ids.clear();
            for (place, &right) in rights.iter().enumerate() {
                if sums[place] + unscored_share >= floor
                    && part.numbers.allows(left, right)
                    && is_for_measures(text, self.right.bytes(right))
                {
                    places.push(place);
                    ids.push(right);
                }
            }
            unscored_share -= part.share;
            if places.is_empty() {
                continue;
            }

            similarities.clear();
            part.pairing.score(left, &ids, &mut similarities, control)?;
            for (&place, similarity) in places.iter().zip(&similarities) {
                sums[place] += part.share * similarity.clamp(0.0, 1.0);
            }
        }

        let weight =
            |right: u32, sum: f64| if self.right.bytes(right) == text { Weight::ONE } else { Weight::round(sum) };
        Ok(rights.iter().zip(sums).map(|(&right, sum)| weight(right, sum)).collect())
    }

    /// Gives `collector` every one of `pairs` that reaches its threshold.
    pub fn find(
        &self,
        pairs: &PairSpace,
        options: &ScanOptions,
        collector: &mut dyn Collector,
        control: &Control,
    ) -> Result<()> {
        self.find_equal_values(pairs, collector, control)?;
        if self.parts.is_empty() {
            return Ok(());
        }

        // All other pairs are proposed, and then scored.
        let is_short = |&left: &u32| self.left.bytes(left).len() <= MAX_COMPARED_BYTES;
        let lefts: Vec<u32> = pairs.lefts.iter().copied().filter(is_short).collect();
        let pairs = PairSpace { lefts: &lefts, rights: pairs.rights.clone() };
        let mut scorer = Scorer { comparison: self, collector, control, wanted: Vec::new() };
        if !self.right_is_indexed {
            return pairs.offer_all(&mut scorer);
        }
        for part in &self.parts {
            let propose = |pairs: &PairSpace| {
                if pairs.lefts.is_empty() || pairs.rights.len() <= FEW_RIGHTS {
                    pairs.offer_all(&mut scorer)
                } else {
                    part.pairing.propose(pairs, options, &mut scorer, control)
                }
            };
            part.numbers.split(&pairs, control, propose)?;
        }
        Ok(())
    }

    fn find_equal_values(&self, pairs: &PairSpace, collector: &mut dyn Collector, control: &Control) -> Result<()> {
        for &left in pairs.lefts {
            control.tick();
            if let Some(right) = self.right.find(self.left.bytes(left))
                && pairs.rights.contains(&right)
                && collector.wants(left, right)
            {
                collector.accept(Edge { left, right, weight: Weight::ONE })?;
            }
        }
        Ok(())
    }
}

/// Measures see only pairs of distinct values that are not too long.
#[inline]
fn is_for_measures(a: &[u8], b: &[u8]) -> bool {
    a.len().max(b.len()) <= MAX_COMPARED_BYTES && a != b
}

/// Turns proposals into scored pairs.
struct Scorer<'a> {
    comparison: &'a Comparison<'a>,
    collector: &'a mut dyn Collector,
    control: &'a Control<'a>,
    wanted: Vec<u32>,
}

impl Proposals for Scorer<'_> {
    fn floor(&self, left: u32) -> f64 {
        self.collector.threshold(left).floor()
    }

    fn offer(&mut self, left: u32, rights: &[u32]) -> Result<()> {
        self.control.spend(rights.len());
        let text = self.comparison.left.bytes(left);
        self.wanted.clear();
        for &right in rights {
            // The equal value has been delivered already.
            if self.collector.wants(left, right) && self.comparison.right.bytes(right) != text {
                self.wanted.push(right);
            }
        }
        if self.wanted.is_empty() {
            return Ok(());
        }
        let weights = self.comparison.score(left, &self.wanted, self.collector.threshold(left), self.control)?;
        for (&right, weight) in self.wanted.iter().zip(weights) {
            // Each pair that is accepted may raise the threshold.
            if weight >= self.collector.threshold(left) {
                self.collector.accept(Edge { left, right, weight })?;
            }
        }
        Ok(())
    }
}
