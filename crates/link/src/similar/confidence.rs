//! The chance that a pair is right: a logistic function of the pair's own evidence and of how well the tables match.
//!
//! The same pair of values deserves more trust where most other left records find a clear partner, and none where the
//! columns have nothing to do with each other. So a first estimate looks at each pair alone, and the second also at
//! what the first says of all the others.

use bytemuck::{Pod, Zeroable};
use koios_base::{Control, Result};

use super::competition::{Contender, Contest};
use super::signals::Signals;

/// What is assumed of the other left records before any is seen, and how many records that belief is worth.
const PRIOR_SHARE: f32 = 0.3;
const PRIOR_SCORE: f32 = 8.0;
const PRIOR_RECORDS: f32 = 2.0;

/// It takes many likely pairs to show that the left column has several names for one thing.
const PRIOR_UNTAKEN_PAIRS: f32 = 10.0;

/// Keeps the logarithm of a share finite.
const LEAST_SHARE: f32 = 0.03;

/// A structure of numbers that is summed with weights of the same structure.
pub trait Weighted: Pod {
    /// The numbers, in the order of their fields.
    fn numbers(&self) -> &[f32] {
        bytemuck::cast_slice(std::slice::from_ref(self))
    }

    /// The sum of each number times its weight.
    fn sum(&self, weights: &Self) -> f32 {
        self.numbers().iter().zip(weights.numbers()).map(|(number, weight)| number * weight).sum()
    }

    /// Adds `other` times `factor`.
    fn add_scaled(&mut self, other: &Self, factor: f32) {
        let numbers: &mut [f32] = bytemuck::cast_slice_mut(std::slice::from_mut(self));
        for (number, added) in numbers.iter_mut().zip(other.numbers()) {
            *number += factor * added;
        }
    }
}

impl Weighted for Signals {}
impl Weighted for Evidence {}
impl Weighted for Context {}

/// What is known of one pair, or the weights of that.
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Evidence {
    /// Its weight is the intercept.
    pub one: f32,
    /// The weighted sum of its signals.
    pub score: f32,
    /// How far its score is below that of having no partner.
    pub weakness: f32,
    /// Its lead over the left record's next candidate.
    pub margin: f32,
    /// The same, up to a clear lead. The first of a lead counts most.
    pub narrow_margin: f32,
    /// Its part of all claims on the right record.
    pub share: f32,
    /// The right record has a sure partner, and this is more than a misspelling of it.
    pub taken: f32,
    /// The logarithm of the number of right records. The more there are, the more look alike by chance.
    pub log_rights: f32,
    /// This and the rest are signals that say more about being right than about being the best.
    pub right_covered: f32,
    /// See [`Signals`].
    pub real_word_replaced: f32,
    /// See [`Signals`].
    pub same_letters: f32,
    /// See [`Signals`].
    pub typing_error: f32,
    /// See [`Signals`].
    pub shared_code: f32,
    /// See [`Signals`].
    pub numbers_clash: f32,
    /// See [`Signals`].
    pub wordless: f32,
    /// See [`Signals`].
    pub usually_kept: f32,
}

/// What is known of the other left records, or the weights of that.
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Context {
    /// The logarithm of the share that have a clear best candidate.
    pub log_clear: f32,
    /// The logarithm of the share that have none.
    pub log_unclear: f32,
    /// The mean score of their best candidates. Where all look alike, a high score says less.
    pub mean_score: f32,
    /// The logarithm of their mean first estimate.
    pub log_matched: f32,
    /// The share of all left records that have a sure partner.
    pub settled: f32,
    /// If this pair's right record is taken, the share of likely pairs of which that is true too.
    pub others_taken: f32,
}

/// The numbers that were fitted to labelled joins.
#[derive(Debug, Clone, Copy)]
pub struct Constants {
    /// How many candidates of a left record enter the competition.
    pub shortlist_length: usize,
    /// Makes a score of a pair's signals.
    pub ranking: Signals,
    /// Makes the log-odds of the first estimate.
    pub alone: Evidence,
    /// With the next, makes the log-odds of the confidence.
    pub evidence: Evidence,
    /// See above.
    pub context: Context,
}

/// A possible partner of a left record.
#[derive(Debug, Clone, Copy)]
pub struct Guess {
    /// The left record's place in the problem.
    pub left: u32,
    /// The right record's place in the problem.
    pub right: u32,
    /// What that right record names.
    pub thing: u32,
    /// What the confidence was made of.
    pub evidence: Evidence,
    /// The rest of that.
    pub context: Context,
    /// The chance that the pair is right.
    pub confidence: f32,
}

/// The chance that has these log-odds.
pub fn logistic(log_odds: f32) -> f32 {
    1.0 / (1.0 + (-log_odds).exp())
}

/// Sums over the best candidates of left records.
#[derive(Clone, Copy, Default)]
struct Tally {
    clear: f64,
    score: f64,
    matched: f64,
    matched_to_taken: f64,
}

impl Tally {
    fn add(&mut self, best: &Contender, constants: &Constants, count: f64) {
        let chance = f64::from(logistic(best.evidence.sum(&constants.alone)));
        self.clear += count * f64::from(best.is_clear);
        self.score += count * f64::from(best.evidence.score);
        self.matched += count * chance;
        self.matched_to_taken += count * chance * f64::from(best.evidence.taken);
    }
}

impl Contest<'_> {
    /// Calls `take` for each left record that has candidates, with these from the best down.
    pub fn guesses(
        &self,
        constants: &Constants,
        control: &Control,
        mut take: impl FnMut(&mut dyn Iterator<Item = Guess>) -> Result<()>,
    ) -> Result<()> {
        let mut all = Tally::default();
        for best in self.rankings().filter_map(|mut ranking| ranking.next()) {
            control.spend(32);
            all.add(&best, constants, 1.0);
        }
        for ranking in self.rankings() {
            control.spend(128);
            let mut ranking = ranking.peekable();
            let mut others = all;
            if let Some(best) = ranking.peek() {
                others.add(best, constants, -1.0);
            }
            take(&mut ranking.map(|contender| self.guess(&contender, &others, constants)))?;
        }
        Ok(())
    }

    fn guess(&self, contender: &Contender, others: &Tally, constants: &Constants) -> Guess {
        let open = self.problem.lefts.len() as f32;
        let settled = self.problem.settled as f32;
        let mean = |sum: f64, prior: f32| (sum as f32 + prior * PRIOR_RECORDS) / (open - 1.0 + PRIOR_RECORDS);
        let clear = mean(others.clear, PRIOR_SHARE);
        let evidence = contender.evidence;
        let context = Context {
            log_clear: (clear + LEAST_SHARE).ln(),
            log_unclear: (1.0 - clear + LEAST_SHARE).ln(),
            mean_score: mean(others.score, PRIOR_SCORE),
            log_matched: (mean(others.matched, PRIOR_SHARE) + LEAST_SHARE).ln(),
            settled: settled / (settled + open + PRIOR_RECORDS),
            others_taken: evidence.taken * others.matched_to_taken as f32
                / (others.matched as f32 + PRIOR_UNTAKEN_PAIRS),
        };
        Guess {
            left: contender.candidate.left,
            right: contender.candidate.right,
            thing: contender.thing,
            evidence,
            context,
            confidence: logistic(evidence.sum(&constants.evidence) + context.sum(&constants.context)),
        }
    }
}
