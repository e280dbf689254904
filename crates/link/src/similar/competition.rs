//! Left records compete for the right ones: a right record that suits another left one better is seldom meant.

use koios_base::{Control, Reservation, Result};

use super::evidence::{Evidence, Weighted};
use super::problem::Problem;
use super::shortlist::Candidate;
use super::signals::Signals;

/// A candidate with this score is as likely as there being no partner at all.
const SCORE_OF_NO_PARTNER: f32 = 7.0;

/// The score of the rival that is assumed where there is no better one, as in a tiny table.
const SCORE_OF_WEAKEST_RIVAL: f32 = 2.0;

/// What a candidate's score loses when its right record has a sure partner.
const TAKEN_PENALTY: f32 = 1.5;

/// One error in five letters, or two in ten.
const LIKELY_TYPING_ERROR: f32 = 0.35;

/// How much a candidate's share of the claims on its right record counts beside its score.
const SHARE_FACTOR: f32 = 1.25;

/// Claims much weaker than this do not contest each other.
const NEGLIGIBLE_CLAIM: f32 = 0.02;

/// The lead in score from which a best candidate is clear, and beyond which more of it says nothing new.
const CLEAR_LEAD: f32 = 2.5;
const DECISIVE_LEAD: f32 = 8.0;

/// The chance of each candidate of one left record, from their scores alone.
pub(super) fn chances(scores: &[f32]) -> Vec<f32> {
    let odds = |score: &f32| (score - SCORE_OF_NO_PARTNER).exp();
    let total = 1.0 + scores.iter().map(odds).sum::<f32>();
    scores.iter().map(|score| odds(score) / total).collect()
}

/// A candidate in the competition.
#[derive(Clone, Copy)]
struct Entry<'a> {
    candidate: &'a Candidate,
    thing: u32,
    is_taken: bool,
    score: f32,
    /// Its chance, before the other left records are heard.
    claim: f32,
    /// Its part of all claims on the right record.
    share: f32,
}

impl Entry<'_> {
    fn penalized_score(&self) -> f32 {
        self.score - if self.is_taken { TAKEN_PENALTY } else { 0.0 }
    }

    /// What ranks the candidates of a left record in the end.
    fn standing(&self) -> f32 {
        self.penalized_score() + SHARE_FACTOR * self.share.ln()
    }
}

/// What all left records want of one right record.
#[derive(Clone, Copy, Default)]
struct Demand {
    claims: f32,
    best_score: f32,
}

/// The outcome of the competition.
pub struct Contest<'a> {
    pub(super) problem: &'a Problem<'a>,
    /// By left record, and then by standing.
    entries: Vec<Entry<'a>>,
    demands: Vec<Demand>,
    _memory: Reservation<'a>,
}

/// A candidate with the evidence for it.
pub(super) struct Contender<'a> {
    pub candidate: &'a Candidate,
    pub thing: u32,
    pub evidence: Evidence,
    /// It leads its rivals clearly, and no other left record has or suits the right one better.
    pub is_clear: bool,
}

impl<'a> Contest<'a> {
    /// Holds the competition among `candidates`, which are in order of left record.
    pub fn new(
        problem: &'a Problem<'a>,
        candidates: &'a [Candidate],
        ranking: &Signals,
        control: &'a Control<'a>,
    ) -> Result<Self> {
        let mut memory = control.reservation();
        let mut demands = memory.filled(Demand::default(), problem.rights.len())?;
        let mut entries = Vec::new();
        memory.reserve(&mut entries, candidates.len())?;
        for shortlist in candidates.chunk_by(|a, b| a.left == b.left) {
            control.spend(16 * shortlist.len());
            for entry in enter(shortlist, problem, ranking) {
                let demand = &mut demands[entry.thing as usize];
                demand.claims += entry.claim;
                demand.best_score = demand.best_score.max(entry.score);
                entries.push(entry);
            }
        }
        for own in entries.chunk_by_mut(|a, b| a.candidate.left == b.candidate.left) {
            control.spend(16 * own.len());
            for entry in own.iter_mut() {
                let all_claims = demands[entry.thing as usize].claims;
                entry.share = (entry.claim + NEGLIGIBLE_CLAIM) / (all_claims + NEGLIGIBLE_CLAIM);
            }
            own.sort_by(|a, b| b.standing().total_cmp(&a.standing()).then(a.thing.cmp(&b.thing)));
        }
        Ok(Self { problem, entries, demands, _memory: memory })
    }

    /// For each left record that has candidates, these in order of standing.
    pub(super) fn rankings(&self) -> impl Iterator<Item = impl Iterator<Item = Contender<'a>>> {
        let shortlists = self.entries.chunk_by(|a, b| a.candidate.left == b.candidate.left);
        shortlists.map(move |own| own.iter().map(move |entry| self.contender(entry, own)))
    }

    fn contender(&self, entry: &Entry<'a>, own: &[Entry]) -> Contender<'a> {
        let rivals = || own.iter().filter(|rival| rival.thing != entry.thing);
        let lead = entry.score - rivals().map(|rival| rival.score).fold(SCORE_OF_WEAKEST_RIVAL, f32::max);
        let margin = entry.standing() - rivals().map(Entry::standing).fold(SCORE_OF_WEAKEST_RIVAL, f32::max);
        let signals = entry.candidate.signals;
        let block = self.problem.rights_in(self.problem.lefts[entry.candidate.left as usize].block);
        // A misspelling may well stand beside the right spelling.
        let is_taken = entry.is_taken && signals.typing_error < LIKELY_TYPING_ERROR;
        let evidence = Evidence {
            one: 1.0,
            score: entry.score,
            weakness: (SCORE_OF_NO_PARTNER - entry.score).max(0.0),
            margin: margin.min(DECISIVE_LEAD),
            narrow_margin: margin.min(CLEAR_LEAD),
            share: entry.share,
            taken: f32::from(is_taken),
            log_rights: (block.len() as f32).ln(),
            right_covered: signals.right_covered,
            real_word_replaced: signals.real_word_replaced,
            same_letters: signals.same_letters,
            typing_error: signals.typing_error,
            shared_code: signals.shared_code,
            numbers_clash: signals.numbers_clash,
            wordless: signals.wordless,
            usually_kept: signals.usually_kept,
        };
        let is_clear = !is_taken && lead >= CLEAR_LEAD && entry.score >= self.demands[entry.thing as usize].best_score;
        Contender { candidate: entry.candidate, thing: entry.thing, evidence, is_clear }
    }
}

/// The entries of one left record: its best candidate for each thing.
fn enter<'a>(shortlist: &'a [Candidate], problem: &Problem, ranking: &Signals) -> Vec<Entry<'a>> {
    let mut entries = Vec::with_capacity(shortlist.len());
    for candidate in shortlist {
        let right = problem.rights[candidate.right as usize];
        let score = candidate.signals.sum(ranking);
        entries.push(Entry { candidate, thing: right.thing, is_taken: right.is_taken, score, claim: 0.0, share: 0.0 });
    }
    entries.sort_by(|a, b| a.thing.cmp(&b.thing).then(b.score.total_cmp(&a.score)));
    entries.dedup_by_key(|entry| entry.thing);
    let claims = chances(&entries.iter().map(Entry::penalized_score).collect::<Vec<_>>());
    for (entry, claim) in entries.iter_mut().zip(claims) {
        entry.claim = claim;
    }
    entries
}
