//! Learns from the likely pairs how the two tables differ: by typing errors only, by a few days, by a dropped word.
//!
//! A verdict speaks for a pair if it is commoner among the likely pairs of these tables than in tables at large, and
//! against it if it is commoner among their look-alikes. A record never vouches for itself.

use std::ops::Range;

use koios_base::{Reservation, Result};

use super::ColumnEvidence;
use super::contest::{Contest, Front};
use crate::compare::Verdict;
use crate::constants::Constants;
use crate::network::{Inputs, inputs};
use crate::profile::{Profile, Token};
use crate::shortlist::{Candidate, Shortlists, WeighedColumn};

/// How many pairs the shares of tables at large are worth.
const PRIOR_PAIRS: f32 = 3.0;

/// No verdict is rarer than this in tables at large.
const LEAST_SHARE: f32 = 0.002;

inputs! {
    /// What the other records say about one column of a pair. The gains and losses are logarithms of ratios of shares.
    Lessons {
        /// From 0 to 1, how many pairs there are to learn from, if the column was compared.
        experience: Free,
        /// The prior weight, if it is positive, times that.
        prior_gain: Free,
        /// The same if it is negative.
        prior_loss: Free,
        /// The verdict is commoner among the likely pairs than expected.
        partner_gain: For,
        /// It is rarer.
        partner_loss: For,
        /// The same among the pairs that are well ahead of their rivals, whatever their chances.
        clear_gain: For,
        /// See above.
        clear_loss: For,
        /// It is rarer among look-alikes than expected.
        look_alike_gain: For,
        /// It is commoner.
        look_alike_loss: For,
        /// It is commoner among the best candidates than among the second best, whatever their chances.
        lead_gain: For,
        /// It is rarer.
        lead_loss: For,
        /// The verdict is a contradiction, and other likely pairs hardly ever have it.
        contradiction: Against,
        /// How much the words say that only one value has, as far as other pairs drop them too.
        dropped_words: For,
        /// Other pairs drop all such words, as they do "inc".
        all_dropped: For,
        /// Other pairs agree on one of them, as they do on "women".
        kept_word: Against,
    }
}

/// How often a verdict is given.
#[derive(Clone, Copy, Default)]
struct VerdictCounts {
    /// Among pairs, each by its chance.
    partners: f64,
    /// Among best pairs that are well ahead.
    clear: f64,
    look_alikes: f64,
    /// Among the best pairs of records, and among their rivals.
    firsts: f64,
    seconds: f64,
}

impl VerdictCounts {
    fn add(&mut self, more: &Self) {
        self.partners += more.partners;
        self.clear += more.clear;
        self.look_alikes += more.look_alikes;
        self.firsts += more.firsts;
        self.seconds += more.seconds;
    }
}

/// How often a word is in both records of a likely pair, and how often in one only.
#[derive(Clone, Copy, Default)]
struct WordCounts {
    kept: f32,
    dropped: f32,
}

/// The counts of all left records.
pub(super) struct Habits<'a> {
    profile: &'a Profile<'a>,
    shortlists: &'a Shortlists,
    constants: &'a Constants,
    /// For each column, those of each verdict. The place of `Missing` has their sums.
    verdicts: Vec<Vec<VerdictCounts>>,
    words: Vec<WordCounts>,
}

impl<'a> Habits<'a> {
    pub fn new(
        profile: &'a Profile<'a>,
        shortlists: &'a Shortlists,
        constants: &'a Constants,
        memory: &mut Reservation,
    ) -> Result<Self> {
        let verdicts = vec![vec![VerdictCounts::default(); Verdict::ALL.len()]; profile.columns()];
        let words = memory.filled(WordCounts::default(), profile.words.len())?;
        Ok(Self { profile, shortlists, constants, verdicts, words })
    }

    pub fn forget(&mut self) {
        self.words.fill(WordCounts::default());
        for column in &mut self.verdicts {
            column.fill(VerdictCounts::default());
        }
    }

    /// Adds what one left record of a contest shows, or with a `sign` of -1 takes it away again.
    pub fn count(&mut self, contest: &Contest, shortlist: &Range<usize>, sign: f32) {
        let Front { first, second, clarity } = contest.front(shortlist);
        let chance_of_first = contest.standings[first].chance;
        for place in Contest::entrants(shortlist) {
            let chance = contest.standings[place].chance;
            let is_first = f32::from(place == first);
            let is_second = f32::from(Some(place) == second);
            if chance <= LEAST_SHARE && is_first + is_second == 0.0 {
                continue;
            }
            let counts = VerdictCounts {
                partners: f64::from(sign * chance),
                clear: f64::from(sign * is_first * clarity),
                // The best stranger is what the record would be taken for, had it no partner.
                look_alikes: f64::from(sign * (is_first * (1.0 - chance_of_first) + is_second * chance_of_first)),
                firsts: f64::from(sign * is_first),
                seconds: f64::from(sign * is_second),
            };
            self.count_verdicts(&contest.candidates[place], &counts);
        }
        self.count_words(&contest.candidates[first], sign * chance_of_first);
    }

    fn count_verdicts(&mut self, candidate: &Candidate, more: &VerdictCounts) {
        for (column, counts) in
            self.shortlists.columns_of(candidate, self.verdicts.len()).iter().zip(&mut self.verdicts)
        {
            if column.verdict != Verdict::Missing {
                counts[column.verdict as usize].add(more);
                counts[Verdict::Missing as usize].add(more);
            }
        }
    }

    /// `chance` is that of the pair, or its negative.
    fn count_words(&mut self, candidate: &Candidate, chance: f32) {
        if chance.abs() <= LEAST_SHARE {
            return;
        }
        for column in 0..self.profile.columns() {
            for (side, token, is_own) in self.tokens(candidate, column) {
                let counts = &mut self.words[token.word() as usize];
                if is_own {
                    counts.dropped += chance;
                } else if side == 0 {
                    counts.kept += chance;
                }
            }
        }
    }

    /// What each column of a candidate says when its lessons have these `weights`, and the sum of those lessons.
    pub fn evidence(&self, candidate: &Candidate, weights: &[f32]) -> (Vec<ColumnEvidence>, Lessons) {
        let mut all = Lessons::default();
        let columns = self.shortlists.columns_of(candidate, self.verdicts.len()).iter().enumerate();
        let evidence = |(number, column): (usize, &WeighedColumn)| {
            let lessons = self.lessons(candidate, number);
            all.add(&lessons);
            ColumnEvidence {
                verdict: column.verdict,
                weight: column.prior_weight + self.factor(number) * lessons.weighted(weights),
            }
        };
        (columns.map(evidence).collect(), all)
    }

    /// The first tokens of both values, each with its side and whether the other value lacks it.
    fn tokens(&self, candidate: &Candidate, column: usize) -> impl Iterator<Item = (usize, Token, bool)> + use<'a> {
        let profile = self.profile;
        let WeighedColumn { verdict, own_tokens, .. } =
            self.shortlists.columns_of(candidate, profile.columns())[column];
        let records = [profile.record_of_left(candidate.left), candidate.right];
        let sides = if verdict == Verdict::Missing { 0 } else { 2 };
        (0..sides).flat_map(move |side| {
            let tokens = profile.tokens.get(profile.record(records[side])[column]);
            (0..u16::BITS).zip(tokens).map(move |(place, &token)| (side, token, (own_tokens[side] >> place) & 1 == 1))
        })
    }

    /// What is left of the counts says this about one column of a candidate.
    fn lessons(&self, candidate: &Candidate, column: usize) -> Lessons {
        let WeighedColumn { prior_weight, verdict, own_tokens, .. } =
            self.shortlists.columns_of(candidate, self.verdicts.len())[column];
        if verdict == Verdict::Missing {
            return Lessons::default();
        }
        let own = self.verdicts[column][verdict as usize];
        let all = self.verdicts[column][Verdict::Missing as usize];
        let expected = &self.constants.shares[self.profile.kind_of(column) as usize];
        let of_partners = expected.of_partners[verdict as usize];
        let of_look_alikes = expected.of_look_alikes[verdict as usize];
        let partner = log_ratio([own.partners, all.partners], of_partners);
        let clear = log_ratio([own.clear, all.clear], of_partners);
        let look_alike = -log_ratio([own.look_alikes, all.look_alikes], of_look_alikes);
        let lead = ((own.firsts as f32 + PRIOR_PAIRS) / (own.seconds as f32 + PRIOR_PAIRS)).ln();
        let experience = all.partners as f32 / (all.partners as f32 + PRIOR_PAIRS);
        let prior_weight = prior_weight / self.factor(column);
        let share_clear = all.clear as f32 / (all.firsts as f32 + PRIOR_PAIRS);
        let mut lessons = Lessons {
            experience,
            prior_gain: experience * prior_weight.max(0.0),
            prior_loss: experience * prior_weight.min(0.0),
            contradiction: if verdict.contradicts() { (-partner).exp().min(1.0) } else { 0.0 },
            partner_gain: partner.max(0.0),
            partner_loss: partner.min(0.0),
            clear_gain: share_clear * clear.max(0.0),
            clear_loss: share_clear * clear.min(0.0),
            look_alike_gain: look_alike.max(0.0),
            look_alike_loss: look_alike.min(0.0),
            lead_gain: lead.max(0.0),
            lead_loss: lead.min(0.0),
            ..Lessons::default()
        };
        if own_tokens != [0; 2] {
            self.add_lessons_of_words(candidate, column, &mut lessons);
        }
        lessons
    }

    fn add_lessons_of_words(&self, candidate: &Candidate, column: usize, lessons: &mut Lessons) {
        lessons.all_dropped = 1.0;
        for (side, token, _) in self.tokens(candidate, column).filter(|(.., is_own)| *is_own) {
            let WordCounts { kept, dropped } = self.words[token.word() as usize];
            // One more than was seen, so that a single sighting proves little.
            let sightings = kept + dropped + 1.0;
            lessons.dropped_words += self.profile.word(token).surplus[side] * dropped / sightings;
            lessons.all_dropped = lessons.all_dropped.min(dropped / sightings);
            lessons.kept_word = lessons.kept_word.max(kept / sightings);
        }
        lessons.dropped_words = lessons.dropped_words.max(0.0).ln_1p();
    }

    /// What the caller multiplies a column's evidence by.
    fn factor(&self, column: usize) -> f32 {
        self.profile.facts.columns[column].factor
    }
}

/// The logarithm of how much commoner something is than `expected`, given its count and that of all.
fn log_ratio([own, all]: [f64; 2], expected: f32) -> f32 {
    let expected = expected.max(LEAST_SHARE);
    ((own.max(0.0) as f32 / expected + PRIOR_PAIRS) / (all.max(0.0) as f32 + PRIOR_PAIRS)).ln()
}
