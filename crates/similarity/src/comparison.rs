//! A model applied to two lists of values: indexes propose pairs, and one routine scores them.
//!
//! A blend is at most its largest part, so every pair that reaches a threshold is proposed by some
//! part at that same threshold.

use std::ops::Range;

use koios_base::{Control, Edge, Proposals, Result, Weight, numbers};
use koios_scan::ScanOptions;

use crate::measure::{MAX_COMPARED_BYTES, Pairing, propose_all};
use crate::model::Part;
use crate::{Model, Side};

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

/// Scores and finds pairs of a left and a right value.
pub struct Comparison<'a> {
    left: &'a Side<'a>,
    right: &'a Side<'a>,
    indexed: bool,
    /// Largest share first, since that part raises thresholds and rules out pairs soonest.
    parts: Vec<(&'a Part, Box<dyn Pairing + 'a>)>,
}

impl<'a> Comparison<'a> {
    /// Both sides must have been prepared by `model`.
    pub fn new(model: &'a Model, left: &'a Side<'a>, right: &'a Side<'a>) -> Result<Self> {
        let mut parts = Vec::new();
        for (number, part) in model.parts.iter().enumerate() {
            if part.share > 0.0 && part.measure.relates_distinct_values() {
                parts.push((part, part.measure.pairing(left.part(number), right.part(number))?));
            }
        }
        parts.sort_by(|a, b| b.0.share.total_cmp(&a.0.share));
        Ok(Self { left, right, indexed: right.archive.value("indexed")?, parts })
    }

    /// The weight of `left` with each of `rights`. One below `threshold` may come out too low.
    pub fn score(&self, left: u32, rights: &[u32], threshold: Weight, control: &Control) -> Result<Vec<Weight>> {
        let (lefts, values) = (&self.left.values, &self.right.values);
        let (text, key) = (lefts.bytes(left), lefts.digit_key(left));
        let is_compared =
            |right| text.len().max(values.bytes(right).len()) <= MAX_COMPARED_BYTES && values.bytes(right) != text;
        let numbers_agree = |right| match values.digit_key(right) {
            other if key == 0 || other == 0 => true,
            other => other == key && numbers::agree(lefts.get(left), values.get(right)),
        };
        control.spend(8 * rights.len());

        let (mut sums, mut unscored) = (vec![0.0; rights.len()], 1.0);
        let (mut places, mut ids, mut raw) = (Vec::new(), Vec::new(), Vec::new());
        for (part, pairing) in &self.parts {
            places.clear();
            places.extend((0..rights.len()).filter(|&at| {
                let may_reach = sums[at] + unscored >= threshold.floor();
                may_reach && (!part.numbers_must_agree || numbers_agree(rights[at])) && is_compared(rights[at])
            }));
            unscored -= part.share;
            if !places.is_empty() {
                ids.clear();
                ids.extend(places.iter().map(|&at| rights[at]));
                pairing.score(left, &ids, &mut raw, control)?;
                places.iter().zip(raw.drain(..)).for_each(|(&at, raw)| sums[at] += part.share * raw.clamp(0.0, 1.0));
            }
        }
        let weight = |(&right, sum)| if values.bytes(right) == text { Weight::ONE } else { Weight::round(sum) };
        Ok(rights.iter().zip(sums).map(weight).collect())
    }

    /// Gives `collector` every pair of `lefts`, which ascend, and `rights` that reaches its threshold.
    pub fn find(
        &self,
        lefts: &[u32],
        rights: Range<u32>,
        options: &ScanOptions,
        collector: &mut dyn Collector,
        control: &Control,
    ) -> Result<()> {
        let (left_values, right_values) = (&self.left.values, &self.right.values);
        for &left in lefts {
            control.tick();
            let equal = right_values.find(left_values.bytes(left));
            if let Some(right) = equal.filter(|right| rights.contains(right) && collector.wants(left, *right)) {
                collector.accept(Edge { left, right, weight: Weight::ONE })?;
            }
        }
        let lefts: Vec<u32> =
            lefts.iter().copied().filter(|&left| left_values.bytes(left).len() <= MAX_COMPARED_BYTES).collect();
        let mut sink = Scorer { comparison: self, collector, control, wanted: Vec::new() };
        if !self.indexed {
            return if self.parts.is_empty() { Ok(()) } else { propose_all(&lefts, rights, &mut sink) };
        }
        for (part, pairing) in &self.parts {
            let mut propose = |lefts: &[u32], partners: Range<u32>| {
                let partners = partners.start.max(rights.start)..partners.end.min(rights.end);
                if lefts.is_empty() || partners.len() <= FEW_RIGHTS {
                    return propose_all(lefts, partners, &mut sink);
                }
                pairing.propose(lefts, partners, options, &mut sink, control)
            };
            if !part.numbers_must_agree {
                propose(&lefts, rights.clone())?;
                continue;
            }
            // A value with digits can only match one with the same digits, or with none.
            let (plain, numbered) = lefts.split_at(lefts.partition_point(|&left| left_values.digit_key(left) == 0));
            let plain_rights = right_values.with_digit_key(0);
            for group in numbered.chunk_by(|&a, &b| left_values.digit_key(a) == left_values.digit_key(b)) {
                propose(group, right_values.with_digit_key(left_values.digit_key(group[0])))?;
            }
            propose(&lefts, plain_rights.clone())?;
            propose(plain, plain_rights.end..right_values.len())?;
        }
        Ok(())
    }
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
        let (text, values) = (self.comparison.left.values.bytes(left), &self.comparison.right.values);
        self.control.spend(rights.len());
        self.wanted.clear();
        // The equal value has been delivered already.
        self.wanted
            .extend(rights.iter().filter(|&&right| self.collector.wants(left, right) && values.bytes(right) != text));
        if self.wanted.is_empty() {
            return Ok(());
        }
        let weights = self.comparison.score(left, &self.wanted, self.collector.threshold(left), self.control)?;
        for (&right, weight) in self.wanted.iter().zip(weights) {
            if weight >= self.collector.threshold(left) {
                self.collector.accept(Edge { left, right, weight })?;
            }
        }
        Ok(())
    }
}
