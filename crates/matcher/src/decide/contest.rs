//! Turns weights into chances. That takes two estimates: how many left records have a partner at all, and how often
//! several of them mean the same one.

use std::ops::Range;

use koios_base::{Control, Reservation, Result};

use crate::network::{log_odds, logistic};
use crate::profile::Profile;
use crate::shortlist::{Candidate, SHORTLIST_LENGTH};

/// Before any left record is seen, every other one is taken to have a partner. That belief is worth so many records.
const PRIOR_RECORDS: f32 = 2.0;

/// However few partners there are, or however many, the odds of having one stay within this logarithm.
const MOST_LOG_ODDS: f32 = 3.0;

/// How likely a right record is to be meant once another left one means it, compared to one that is free: before any
/// record is seen, and at the least.
const PRIOR_SHARING: f32 = 0.3;
const LEAST_SHARING: f32 = 0.02;

/// What a sure partner claims, as odds. No weight counts for more than their logarithm.
const SURE_CLAIM: f32 = 1e6;

/// The weight of the rival that is assumed where there is no better one, as in a tiny table.
pub(super) const WEAKEST_RIVAL: f32 = -9.0;

/// The lead from which a best candidate is well ahead.
const CLEAR_LEAD: f32 = 3.0;

/// How often the left records hear of each other's claims.
const EXCHANGES: usize = 2;

/// How a candidate stands.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Standing {
    /// The sum of its columns' weights.
    pub weight: f32,
    /// From 0 to 1, how far the other left records leave its right one to it.
    pub availability: f32,
    /// What ranks the candidates of a left record: the weight, and the logarithm of the availability.
    merit: f32,
    /// Its odds, were the right record free.
    claim: f32,
    /// Of several sure copies, one has it all.
    pub chance: f32,
}

/// What the other left records show, as shares.
pub(super) struct Others {
    pub matched: f32,
    pub clear: f32,
}

impl Others {
    /// The log-odds that a left record has a partner. In tables whose true pairs all weigh little, only the leads show it.
    pub fn log_odds_of_partner(&self) -> f32 {
        log_odds(self.matched.max(self.matched.midpoint(self.clear))).clamp(-MOST_LOG_ODDS, MOST_LOG_ODDS)
    }
}

/// The head of a shortlist.
pub(super) struct Front {
    /// The place of the best candidate.
    pub first: usize,
    /// That of the best one that is no copy of it.
    pub second: Option<usize>,
    /// From 0 to 1, how far the first is well ahead.
    pub clarity: f32,
}

/// The candidates of all left records, with their chances.
pub(super) struct Contest<'a> {
    profile: &'a Profile<'a>,
    pub candidates: &'a [Candidate],
    /// For each left record that has candidates, their places.
    pub shortlists: Vec<Range<usize>>,
    /// For each candidate.
    pub standings: Vec<Standing>,
    /// For each right record, the sum of the chances that it is meant. A sure partner does not count.
    pub demands: Vec<f32>,
    /// The sum of all chances.
    pub matched: f64,
    /// How many left records have a best candidate that is well ahead.
    clear: f64,
    /// See [`PRIOR_SHARING`].
    pub sharing: f32,
    claims: Vec<f64>,
    control: &'a Control<'a>,
}

impl<'a> Contest<'a> {
    pub fn new(
        profile: &'a Profile<'a>,
        candidates: &'a [Candidate],
        memory: &mut Reservation,
        control: &'a Control<'a>,
    ) -> Result<Self> {
        let mut shortlists: Vec<Range<usize>> = Vec::new();
        for shortlist in control.cancellable(candidates.chunk_by(|a, b| a.left == b.left)) {
            let start = shortlists.last().map_or(0, |last| last.end);
            memory.push(&mut shortlists, start..start + shortlist.len())?;
        }
        Ok(Self {
            profile,
            candidates,
            shortlists,
            standings: memory.filled(Standing { availability: 1.0, ..Standing::default() }, candidates.len())?,
            demands: memory.filled(0.0, profile.rights.len())?,
            matched: f64::from(profile.lefts()) / 2.0,
            clear: f64::from(profile.lefts()) / 2.0,
            sharing: if profile.facts.is_one_to_one { LEAST_SHARING } else { 1.0 },
            claims: memory.filled(0.0, profile.rights.len())?,
            control,
        })
    }

    /// The candidates of a shortlist that take part. Those after them are only shown.
    pub fn entrants(shortlist: &Range<usize>) -> Range<usize> {
        shortlist.start..shortlist.end.min(shortlist.start + SHORTLIST_LENGTH)
    }

    /// The chance that a left record has a partner among its candidates.
    pub fn chance_of_partner(&self, shortlist: &Range<usize>) -> f32 {
        self.standings[Self::entrants(shortlist)].iter().map(|standing| standing.chance).sum()
    }

    /// The shares of the other left records that have a partner, and that have a candidate well ahead.
    pub fn others(&self, shortlist: &Range<usize>) -> Others {
        let is_first_look = self.standings[shortlist.start].claim == 0.0;
        let own =
            if is_first_look { [0.5; 2] } else { [self.chance_of_partner(shortlist), self.front(shortlist).clarity] };
        let others = self.profile.lefts() as f32 - 1.0;
        let share = |all: f64, own: f32| {
            ((all as f32 - own).clamp(0.0, others) + PRIOR_RECORDS / 2.0) / (others + PRIOR_RECORDS)
        };
        Others { matched: share(self.matched, own[0]), clear: share(self.clear, own[1]) }
    }

    pub fn is_taken(&self, candidate: usize) -> bool {
        self.profile.rights[self.candidates[candidate].right as usize].is_taken != 0
    }

    /// Works out the chances from the weights.
    pub fn settle(&mut self) {
        for exchange in 0..=EXCHANGES {
            if exchange > 0 {
                self.hear_claims();
            }
            self.make_claims();
            if !self.profile.facts.is_one_to_one {
                self.sharing = self.estimate_sharing();
            }
        }
    }

    fn make_claims(&mut self) {
        self.demands.fill(0.0);
        self.claims.fill(0.0);
        let mut matched = 0.0;
        let mut clear = 0.0;
        for number in 0..self.shortlists.len() {
            self.control.spend(32);
            let shortlist = self.shortlists[number].clone();
            let prior = self.others(&shortlist).log_odds_of_partner();
            let entrants = Self::entrants(&shortlist);
            for standing in &mut self.standings[entrants.clone()] {
                standing.merit = standing.weight + standing.availability.ln();
            }
            clear += f64::from(self.front(&shortlist).clarity);
            let is_copy = |place: &usize| self.candidates[*place].is_copy == 1.0;
            let by_merit =
                |a: &usize, b: &usize| self.standings[*a].merit.total_cmp(&self.standings[*b].merit).then(b.cmp(a));
            let best_copy = entrants.clone().filter(is_copy).max_by(by_merit);

            // The odds against having no partner.
            let mut odds = [0.0; SHORTLIST_LENGTH];
            for (place, odds) in
                entrants.clone().zip(&mut odds).filter(|(place, _)| !is_copy(place) || Some(*place) == best_copy)
            {
                *odds = (self.standings[place].merit + prior).min(60.0).exp();
            }
            let total = 1.0 + odds.iter().sum::<f32>();
            for (rank, place) in entrants.enumerate() {
                let rivals: f32 = 1.0 + odds[..rank].iter().chain(&odds[rank + 1..]).sum::<f32>();
                let standing = &mut self.standings[place];
                standing.chance = odds[rank] / total;
                standing.claim = (odds[rank] / standing.availability / rivals).clamp(f32::MIN_POSITIVE, SURE_CLAIM);
                let right = self.candidates[place].right as usize;
                self.claims[right] += f64::from(standing.claim);
                self.demands[right] += standing.chance;
                matched += f64::from(standing.chance);
            }
        }
        self.matched = matched;
        self.clear = clear;
    }

    fn hear_claims(&mut self) {
        for place in self.control.cancellable(0..self.candidates.len()) {
            let sure_claim = if self.is_taken(place) { SURE_CLAIM } else { 0.0 };
            let standing = &mut self.standings[place];
            let all = self.claims[self.candidates[place].right as usize];
            let of_others = sure_claim + (all - f64::from(standing.claim)).max(0.0) as f32;
            standing.availability = (1.0 + self.sharing * of_others) / (1.0 + of_others);
        }
    }

    /// Compares how often a likely pair has a right record that is meant already with how often chance would have it so.
    fn estimate_sharing(&self) -> f32 {
        let rights = self.profile.rights;
        let is_meant =
            |right: usize, own: f32| (rights[right].is_taken as f32 + self.demands[right] - own).clamp(0.0, 1.0);
        let mut likely = 0.0;
        let mut repeats = 0.0;
        for (candidate, standing) in self.control.cancellable(self.candidates.iter().zip(&self.standings)) {
            // Many a doubtful record is drawn to the same short and general one.
            let sure = standing.chance.powi(4);
            likely += f64::from(sure);
            repeats += f64::from(sure * is_meant(candidate.right as usize, standing.chance));
        }
        let meant: f64 = self.control.cancellable(0..rights.len()).map(|right| f64::from(is_meant(right, 0.0))).sum();
        // A record does not compete with itself.
        let own_part = self.matched / self.shortlists.len().max(1) as f64;
        let share_meant = ((meant - own_part).max(0.0) / rights.len().max(1) as f64) as f32;
        let firsts = (likely - repeats).max(0.0) as f32;
        let sharing =
            (repeats as f32 * (1.0 - share_meant).max(LEAST_SHARING) + PRIOR_SHARING) / (firsts * share_meant + 1.0);
        sharing.clamp(LEAST_SHARING, 1.0)
    }

    /// The best entrants of a shortlist.
    pub fn front(&self, shortlist: &Range<usize>) -> Front {
        let merit = |place: usize| self.standings[place].merit;
        let by_merit = |a: &usize, b: &usize| merit(*a).total_cmp(&merit(*b)).then(b.cmp(a));
        let first = Self::entrants(shortlist).max_by(by_merit).expect("a shortlist has an entrant");
        let is_rival = |place: &usize| *place != first && self.are_copies(first, *place) < 1.0;
        let second = Self::entrants(shortlist).filter(is_rival).max_by(by_merit);
        let lead = merit(first) - second.map_or(WEAKEST_RIVAL, merit).max(WEAKEST_RIVAL);
        Front { first, second, clarity: logistic(lead - CLEAR_LEAD) }
    }

    /// The chance that two candidates of one left record name the same thing.
    pub fn are_copies(&self, a: usize, b: usize) -> f32 {
        self.candidates[a].is_copy.min(self.candidates[b].is_copy)
    }
}
