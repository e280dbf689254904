//! From shortlists to guesses: the tables correct the prior weights, and each pair gets its confidence.

mod contest;
mod habits;
mod support;

use std::cell::RefCell;
use std::ops::Range;

use koios_base::{Control, Reservation, Result};

use self::contest::{Contest, Front, WEAKEST_RIVAL};
use self::habits::Habits;
pub use self::habits::Lessons;
use self::support::Agreement;
pub use self::support::Support;
pub(crate) use self::support::WEIGHT_SCALE;
use crate::compare::{LOG_RIGHTS_SCALE, Verdict};
use crate::constants::{ColumnKind, Constants};
use crate::network::{Inputs, log_odds, logistic};
use crate::profile::Profile;
use crate::shortlist::{Candidate, Shortlists, total_weight};

/// How often the habits are learned from the chances, and the chances from the habits.
const ROUNDS: usize = 3;

/// It takes so many left records to show what a pair usually weighs.
const MANY_RECORDS: f32 = 20.0;

/// Beyond this lead, more of it says nothing new.
const DECISIVE_LEAD: f32 = 8.0;

/// In log-odds. Labelled tables are rich in wrong names and dates, and poor in twins and namesakes, unlike most.
const COST_OF_RELATIVE: f32 = 0.7;

/// From this logarithm, the verdicts of a pair are rarer among the other likely pairs than in tables at large.
const UNUSUAL: f32 = -0.5;

/// What one column says of a pair.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct ColumnEvidence {
    /// How its values differ.
    pub verdict: Verdict,
    /// The logarithm of how much likelier that is for a true pair than for a look-alike.
    pub weight: f32,
}

/// A possible partner of a left record.
#[derive(Debug, Clone)]
pub struct Guess {
    /// The left record's place in the problem.
    pub left: u32,
    /// The right record's place in the problem.
    pub right: u32,
    /// The chance that the pair is right.
    pub confidence: f32,
    /// One for each column.
    pub columns: Vec<ColumnEvidence>,
    /// What the confidence was made of.
    pub support: Support,
    /// What corrected the prior weights, summed over the columns.
    pub lessons: Lessons,
    /// The log-odds of the pair against having no partner, without those.
    pub log_odds_without_lessons: f32,
}

/// Sums over the best candidates of left records.
#[derive(Clone, Copy, Default)]
struct Fronts {
    /// How many seem to have a copy.
    copied: f64,
    /// How many are well ahead, and what those weigh together.
    clear: f64,
    clear_weight: f64,
}

/// What has been decided about all left records.
pub struct Outcome<'a> {
    profile: &'a Profile<'a>,
    shortlists: &'a Shortlists,
    constants: &'a Constants,
    contest: Contest<'a>,
    /// Those of the contest as it stands. A record's own part is taken out while it is judged.
    habits: RefCell<Habits<'a>>,
    fronts: Fronts,
    control: &'a Control<'a>,
    memory: Reservation<'a>,
}

impl<'a> Outcome<'a> {
    /// Learns from the shortlists.
    pub fn new(
        profile: &'a Profile<'a>,
        shortlists: &'a Shortlists,
        constants: &'a Constants,
        control: &'a Control<'a>,
    ) -> Result<Self> {
        let mut memory = control.reservation();
        let contest = Contest::new(profile, &shortlists.candidates, &mut memory, control)?;
        let habits = RefCell::new(Habits::new(profile, shortlists, constants, &mut memory)?);
        let mut outcome =
            Self { profile, shortlists, constants, contest, habits, fronts: Fronts::default(), control, memory };
        outcome.learn()?;
        Ok(outcome)
    }

    fn learn(&mut self) -> Result<()> {
        let mut weights = self.memory.filled(0.0, self.contest.candidates.len())?;
        for round in 0..ROUNDS {
            self.control.report("weighing evidence", round as u64, ROUNDS as u64);
            for shortlist in &self.contest.shortlists {
                let candidates = &self.contest.candidates[shortlist.clone()];
                let start = self.profile.starting_odds(candidates[0].left);
                let own_weights = weights[shortlist.clone()].iter_mut().zip(candidates);
                if round == 0 {
                    self.control.spend(candidates.len());
                    own_weights.for_each(|(weight, candidate)| *weight = start + self.prior_weight(candidate));
                    continue;
                }
                self.without_own_part(shortlist, |habits| {
                    for (weight, candidate) in own_weights {
                        let (columns, _) = habits.evidence(candidate, &self.constants.lessons);
                        *weight = start + columns.iter().map(|column| column.weight).sum::<f32>();
                    }
                });
            }
            for (standing, &weight) in self.contest.standings.iter_mut().zip(&weights) {
                standing.weight = weight;
            }
            self.contest.settle();
            let habits = self.habits.get_mut();
            habits.forget();
            for shortlist in &self.contest.shortlists {
                self.control.spend(32 * self.profile.columns());
                habits.count(&self.contest, shortlist, 1.0);
            }
        }
        for shortlist in self.control.cancellable(&self.contest.shortlists) {
            self.fronts = self.fronts_with(shortlist, 1.0);
        }
        Ok(())
    }

    fn prior_weight(&self, candidate: &Candidate) -> f32 {
        total_weight(self.shortlists.columns_of(candidate, self.profile.columns()))
    }

    fn without_own_part<T>(&self, shortlist: &Range<usize>, judge: impl FnOnce(&Habits) -> T) -> T {
        self.control.spend(32 * shortlist.len() * self.profile.columns());
        let mut habits = self.habits.borrow_mut();
        habits.count(&self.contest, shortlist, -1.0);
        let judgement = judge(&habits);
        habits.count(&self.contest, shortlist, 1.0);
        judgement
    }

    /// The sums with one left record added, or with a `sign` of -1 taken away.
    fn fronts_with(&self, shortlist: &Range<usize>, sign: f32) -> Fronts {
        let contest = &self.contest;
        let Front { first, clarity, .. } = contest.front(shortlist);
        let others = Contest::entrants(shortlist).filter(|&place| place != first);
        let is_copied = others.map(|place| contest.are_copies(first, place)).fold(0.0, f32::max);
        let weight = contest.standings[first].weight.clamp(-DECISIVE_LEAD, DECISIVE_LEAD);
        Fronts {
            copied: self.fronts.copied + f64::from(sign * is_copied),
            clear: self.fronts.clear + f64::from(sign * clarity),
            clear_weight: self.fronts.clear_weight + f64::from(sign * clarity * weight),
        }
    }

    /// For each left record that has candidates, its first `count` guesses, the best first.
    pub fn guesses(&self, count: usize) -> impl Iterator<Item = Vec<Guess>> {
        self.contest.shortlists.iter().map(move |shortlist| {
            let mut guesses: Vec<Guess> = self.without_own_part(shortlist, |habits| {
                shortlist.clone().map(|place| self.weighed(place, habits)).collect()
            });
            let merit = |place: usize| {
                guesses[place - shortlist.start].support.weight * WEIGHT_SCALE
                    + self.contest.standings[place].availability.ln()
            };
            let mut ranking: Vec<(usize, f32)> = shortlist.clone().map(|place| (place, merit(place))).collect();
            let entrants = Contest::entrants(shortlist).len();
            ranking[..entrants].sort_by(|a, b| b.1.total_cmp(&a.1));

            let context = self.context(shortlist);
            let mut ranked: Vec<Guess> = Vec::new();
            for &(place, merit) in ranking.iter().take(count) {
                let guess = &mut guesses[place - shortlist.start];
                self.add_rivalry(guess, (place, merit), &ranking[..entrants], &context);
                guess.confidence =
                    logistic(self.constants.confidence.apply(guess.support.numbers()) - self.caution(guess));
                // Only a copy can be right beside the best.
                if let Some(best) = ranked.first() {
                    let beside_best = self.contest.are_copies(ranking[0].0, place).floor().max(1.0 - best.confidence);
                    guess.confidence = guess.confidence.min(beside_best).min(ranked[ranked.len() - 1].confidence);
                }
                ranked.push(guess.clone());
            }
            ranked
        })
    }

    /// What is taken off the fitted log-odds of a pair that may be twins or namesakes, or that has another word where
    /// the other pairs have none.
    fn caution(&self, guess: &Guess) -> f32 {
        let is_other_date = |(number, column): (usize, &ColumnEvidence)| {
            column.verdict == Verdict::Differs && self.profile.kind_of(number) == ColumnKind::Dates
        };
        let has = |verdict: Verdict| guess.columns.iter().any(|column| column.verdict == verdict);
        let is_relative = if self.profile.kind_of(0) == ColumnKind::Only {
            has(Verdict::OtherWord) && guess.lessons.partner_loss < UNUSUAL
        } else {
            has(Verdict::OtherName) || guess.columns.iter().enumerate().any(is_other_date)
        };
        COST_OF_RELATIVE * f32::from(is_relative)
    }

    /// A guess with all that the pair shows by itself.
    fn weighed(&self, place: usize, habits: &Habits) -> Guess {
        let candidate = &self.contest.candidates[place];
        let (columns, lessons) = habits.evidence(candidate, &self.constants.lessons);
        let agreement = Agreement::of(&columns, self.profile);
        let start = self.profile.starting_odds(candidate.left);
        let prior_weight = start + self.prior_weight(candidate);
        let support = Support {
            weight: (start + agreement.weight) / WEIGHT_SCALE,
            prior_weight: prior_weight / WEIGHT_SCALE,
            lead_over_siblings: (prior_weight - start - candidate.sibling_weight).clamp(-DECISIVE_LEAD, DECISIVE_LEAD)
                / WEIGHT_SCALE,
            weakest_column: agreement.weakest_column / WEIGHT_SCALE,
            is_same: f32::from(agreement.is_same),
            is_mistyped: f32::from(agreement.is_mistyped),
            contradiction: lessons.contradiction.min(1.0),
            unusual: -lessons.partner_loss / WEIGHT_SCALE,
            usual: lessons.lead_gain / WEIGHT_SCALE,
            is_taken: f32::from(self.contest.is_taken(place) && !agreement.is_mistyped),
            missing_columns: agreement.missing_share,
            ..Support::default()
        };
        let Candidate { left, right, .. } = *candidate;
        Guess { left, right, confidence: 0.0, columns, support, lessons, log_odds_without_lessons: prior_weight }
    }

    /// What the other left records show.
    fn context(&self, shortlist: &Range<usize>) -> Support {
        let contest = &self.contest;
        let others = self.profile.lefts() as f32 - 1.0;
        let settled = self.profile.facts.settled as f32;
        let fronts = self.fronts_with(shortlist, -1.0);
        let has_several_columns = f32::from(self.profile.kind_of(0) != ColumnKind::Only);
        let shown = contest.others(shortlist);
        let left = contest.candidates[shortlist.start].left;
        let block = self.profile.block_of_left(left);
        Support {
            one: 1.0,
            sharing: contest.sharing.ln() / WEIGHT_SCALE,
            others_matched: shown.log_odds_of_partner(),
            has_several_columns,
            is_transliterated: f32::from(self.profile.is_transliterated(left)),
            others_clear: shown.clear,
            others_unclear: (1.0 - shown.clear).max(0.05).ln(),
            usual_weight: has_several_columns * fronts.clear_weight as f32 / (others + MANY_RECORDS) / WEIGHT_SCALE,
            others_copied: fronts.copied as f32 / (others + 2.0),
            settled: settled / (settled + others + 2.0),
            others: others / (others + 2.0),
            log_others: others.ln_1p() / LOG_RIGHTS_SCALE,
            log_rights: self.profile.whole_block(block.len()).ln() / LOG_RIGHTS_SCALE,
            ..Support::default()
        }
    }

    /// Completes the support of a guess, given the place and the merit of itself and of all entrants.
    fn add_rivalry(
        &self,
        guess: &mut Guess,
        (place, merit): (usize, f32),
        entrants: &[(usize, f32)],
        context: &Support,
    ) {
        let contest = &self.contest;
        let mut rival = WEAKEST_RIVAL;
        let mut stranger = WEAKEST_RIVAL;
        let mut copy_of_rival = 0.0;
        for &(other, other_merit) in entrants.iter().filter(|(other, _)| *other != place) {
            let are_copies = contest.are_copies(place, other);
            if are_copies < 1.0 && other_merit > rival {
                rival = other_merit;
                copy_of_rival = are_copies;
            }
            stranger = stranger.max(other_merit + (1.0 - are_copies).ln());
        }
        let margin = |other_merit: f32| (merit - other_merit).clamp(-DECISIVE_LEAD, DECISIVE_LEAD) / WEIGHT_SCALE;
        let standing = contest.standings[place];
        let support = &mut guess.support;
        support.add(context);
        support.margin = margin(rival);
        support.margin_over_strangers = margin(stranger);
        support.odds = log_odds(standing.chance.clamp(1e-3, 1.0 - 1e-3)) / WEIGHT_SCALE;
        support.availability = standing.availability.ln() / WEIGHT_SCALE;
        support.fellows = (contest.demands[guess.right as usize] - standing.chance).max(0.0).ln_1p().min(2.0);
        support.others_copied *= copy_of_rival;
        guess.log_odds_without_lessons += standing.availability.ln() + context.others_matched;
    }
}
