//! The chance that a pair is right: a logistic function of the pair's own evidence and of how well the tables match.
//!
//! The same pair of values deserves more trust where most other left records find a clear partner, and none where the
//! columns have nothing to do with each other. So a first estimate looks at each pair alone, and the second also at
//! what the first says of all the others.

use koios_base::{Control, Result};

use super::competition::{Contender, Contest};
use super::evidence::{Constants, Context, Evidence, Weighted, logistic};

/// What is assumed of the other left records before any is seen, and how many records that belief is worth.
const PRIOR_SHARE: f32 = 0.3;
const PRIOR_SCORE: f32 = 8.0;
const PRIOR_RECORDS: f32 = 2.0;

/// It takes many likely pairs to show that the left column has several names for one thing.
const PRIOR_UNTAKEN_PAIRS: f32 = 10.0;

/// Keeps the logarithm of a share finite.
const LEAST_SHARE: f32 = 0.03;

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
