//! The numbers that a confidence is made of, and their weights.

use bytemuck::{Pod, Zeroable};

use super::signals::Signals;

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

/// The chance that has these log-odds.
pub fn logistic(log_odds: f32) -> f32 {
    1.0 / (1.0 + (-log_odds).exp())
}
