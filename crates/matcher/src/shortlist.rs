//! The work that processes share: finding the candidates of left records, and the prior weight of each column.

use koios_base::{Control, Reservation, Result};
use koios_jobs::{Job, NO_ESTIMATE, SharedProgress, Tasks};
use serde::{Deserialize, Serialize};

use crate::backend::Backend;
use crate::compare::{Comparison, Level, Probe, Signals, Verdict};
use crate::constants::Constants;
use crate::decide::ColumnEvidence;
use crate::network::logistic;
use crate::profile::{MOST_PROPOSALS, Profile, Proposal};
use crate::retrieval::{Retrieved, Retriever};

/// So many candidates of a left record count in what is learned and decided.
pub const SHORTLIST_LENGTH: usize = 8;

/// Within one table a record may have many duplicates, so more count.
pub const NEIGHBORS: usize = 14;

/// A pair with these prior log-odds is not saved by anything that a table can show.
const HOPELESS: f32 = -9.0;

/// Within one table, no less alike candidates are compared after so many hopeless ones in a row.
const MOST_HOPELESS: usize = 3;

const LEFTS_PER_TASK: u32 = 256;

/// Under any model, unrelated values may reach this similarity.
const CHANCE_SIMILARITY: f32 = 0.5;

/// A candidate that weighs so much less than the first is no rival, so it does not matter whether it is a copy.
const HARMLESS_GAP: f32 = 4.0;

/// So many candidates of a left record are compared with so many others, unless their log-odds are below the third.
const CANDIDATES_WITH_SIBLINGS: usize = 2;
const SIBLINGS: usize = 4;
const UNLIKELY: f32 = -6.0;

/// A left and a right record, by their places in the [`crate::Problem`].
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Candidate {
    pub left: u32,
    pub right: u32,
    /// The chance that the right record is a copy of the left one's first candidate. It is 1 only if that is sure.
    pub is_copy: f32,
    /// What the right record weighs with the most alike of the other candidates, if that has been asked.
    pub sibling_weight: f32,
    /// The place of its first column in the list of those.
    first_column: usize,
}

/// What is kept of a [`Comparison`].
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) struct WeighedColumn {
    pub prior_weight: f32,
    pub verdict: Verdict,
    pub level: Level,
    pub mark: Mark,
    pub own_tokens: [u16; 2],
}

/// Signals that a verdict may hide.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Mark {
    None,
    SameModel,
    OtherModel,
    LetterReplaced,
}

impl Mark {
    fn of(signals: &Signals) -> Self {
        let marks = [
            (signals.same_model, Self::SameModel),
            (signals.codes_differ, Self::OtherModel),
            (signals.letter_replaced, Self::LetterReplaced),
        ];
        marks.into_iter().find(|(signal, _)| *signal > 0.7).map_or(Self::None, |(_, mark)| mark)
    }
}

/// The best candidates of left records, by left record and then by prior weight.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Shortlists {
    pub(crate) candidates: Vec<Candidate>,
    columns: Vec<WeighedColumn>,
}

impl Shortlists {
    pub(crate) fn columns_of(&self, candidate: &Candidate, columns: usize) -> &[WeighedColumn] {
        &self.columns[candidate.first_column..][..columns]
    }

    /// Drops the pairs that `allows` does not.
    pub(crate) fn retain(&mut self, allows: &dyn Fn(u32, u32) -> bool, control: &Control) {
        control.spend(self.candidates.len());
        self.candidates.retain(|candidate| allows(candidate.left, candidate.right));
    }

    fn size_in_bytes(&self) -> usize {
        size_of_val(&self.candidates[..]) + size_of_val(&self.columns[..])
    }
}

/// What a worker needs beside the profile.
#[derive(Debug, Serialize, Deserialize)]
pub struct ShortlistPlan {
    pub(crate) lefts: u32,
    pub(crate) length: usize,
    pub(crate) constants: Constants,
}

/// A task makes the shortlists of a run of left records. No task depends on another.
pub struct ShortlistJob<'a> {
    /// What is to be done.
    pub plan: &'a ShortlistPlan,
    /// The archive of a [`Profile`].
    pub profile: &'a [u8],
}

impl Job for ShortlistJob<'_> {
    type Output = Shortlists;

    fn phase(&self) -> &'static str {
        "ranking candidates"
    }

    fn task_count(&self) -> usize {
        self.plan.lefts.div_ceil(LEFTS_PER_TASK) as usize
    }

    fn run(&self, tasks: Tasks, _: &SharedProgress, control: &Control) -> Result<Shortlists> {
        let profile = Profile::open(self.profile)?;
        let mut comparer = Comparer::new(&profile, control)?;
        let mut shortlists = Shortlists::default();
        for task in tasks {
            for left in (task as u32 * LEFTS_PER_TASK..self.plan.lefts).take(LEFTS_PER_TASK as usize) {
                let candidates = comparer.candidates(left, profile.facts.is_one_table.then_some(&self.plan.constants));
                comparer.add_shortlist(&candidates, &self.plan.constants, self.plan.length, &mut shortlists)?;
            }
        }
        Ok(shortlists)
    }
}

impl ShortlistJob<'_> {
    pub(crate) fn run_all(&self, backend: Backend, memory: &mut Reservation, control: &Control) -> Result<Shortlists> {
        let mut parts = koios_jobs::lead(self, NO_ESTIMATE, &SharedProgress::default(), backend.workers, control)?;
        memory.grow(parts.iter().map(Shortlists::size_in_bytes).sum())?;
        let mut all = parts.pop().unwrap_or_default();
        for mut part in parts {
            for candidate in &mut part.candidates {
                candidate.first_column += all.columns.len();
            }
            memory.extend(&mut all.candidates, &part.candidates)?;
            memory.extend(&mut all.columns, &part.columns)?;
            memory.shrink(part.size_in_bytes());
        }
        // One process made all of a left record's, and in order.
        control.sort_by(&mut all.candidates, |a, b| a.left.cmp(&b.left).then(a.first_column.cmp(&b.first_column)));
        Ok(all)
    }
}

/// All candidates of one left record, before they are weighed.
pub struct Candidates {
    /// Its place in the problem.
    pub left: u32,
    /// Their places.
    pub rights: Vec<u32>,
    /// For each of them, one for each column.
    pub comparisons: Vec<Comparison>,
}

/// Compares left records with their candidates.
pub struct Comparer<'a> {
    profile: &'a Profile<'a>,
    retriever: Retriever<'a>,
    control: &'a Control<'a>,
    memory: Reservation<'a>,
}

impl<'a> Comparer<'a> {
    /// Takes a little memory for each right record.
    pub fn new(profile: &'a Profile<'a>, control: &'a Control<'a>) -> Result<Self> {
        let mut memory = control.reservation();
        Ok(Self { profile, retriever: Retriever::new(profile, &mut memory)?, control, memory })
    }

    /// Finds and compares the candidates of a left record. With `constants`, it stops where they become hopeless.
    pub fn candidates(&mut self, left: u32, constants: Option<&Constants>) -> Candidates {
        let Self { profile, control, .. } = *self;
        let record = profile.record_of_left(left);
        let block = profile.block_of_left(left);
        let proposals = if profile.proposals.is_empty() { &[] } else { profile.proposals.get(left) };
        let Retrieved { by_spelling, mut others } = self.retriever.candidates(record, &block, control);
        others.extend(proposals.iter().map(|proposal| proposal.right));

        let mut probe = Probe::new(profile, record, block.len());
        let mut all = Candidates { left, rights: Vec::new(), comparisons: Vec::new() };
        let mut add = |right: u32, all: &mut Candidates| {
            let is_itself = profile.facts.is_one_table && right == left;
            if is_itself || all.rights.contains(&right) || !probe.admits(right) {
                return false;
            }
            control.spend(profile.present_values(right).map(|value| 64 + 8 * profile.letters.get(value).len()).sum());
            probe.compare(right, sameness_by_model(proposals, right), &mut all.comparisons);
            all.rights.push(right);
            true
        };
        all.comparisons.reserve((by_spelling.len() + others.len()) * profile.columns());
        let mut hopeless = 0;
        for right in by_spelling {
            let first_column = all.comparisons.len();
            if hopeless < MOST_HOPELESS
                && add(right, &mut all)
                && let Some(constants) = constants
            {
                let weight = total_weight(&profile.weigh(&all.comparisons[first_column..], constants));
                hopeless = if profile.starting_odds(left) + weight > HOPELESS { 0 } else { hopeless + 1 };
            }
        }
        for right in others {
            add(right, &mut all);
        }
        all
    }

    /// Appends the best `length` of `candidates`.
    pub fn add_shortlist(
        &mut self,
        candidates: &Candidates,
        constants: &Constants,
        length: usize,
        shortlists: &mut Shortlists,
    ) -> Result<()> {
        let width = self.profile.columns();
        let columns = self.profile.weigh(&candidates.comparisons, constants);
        let mut ranked: Vec<_> = candidates.rights.iter().copied().zip(columns.chunks(width)).collect();
        ranked.sort_by(|a, b| total_weight(b.1).total_cmp(&total_weight(a.1)).then(a.0.cmp(&b.0)));
        ranked.truncate(length);
        let start = self.profile.starting_odds(candidates.left);
        let is_one_table = self.profile.facts.is_one_table;
        if is_one_table {
            ranked.retain(|(_, columns)| start + total_weight(columns) > HOPELESS);
        }
        let Some(&(first, first_columns)) = ranked.first() else { return Ok(()) };

        let block = self.profile.block_of_left(candidates.left);
        let probe = |right: u32| Probe::new(self.profile, right, block.len());
        let entity = |right: u32| self.profile.rights[right as usize].entity;
        // Whoever asks a large table for one record mostly means a row of it, and not one more of a series.
        let has_siblings = !is_one_table && self.profile.facts.all_rights == self.profile.rights.len();
        let mut first_probe = None;
        for (rank, &(right, columns)) in ranked.iter().enumerate() {
            let weight = total_weight(columns);
            let is_copy = if entity(right) == entity(first) {
                1.0
            } else if !is_one_table && weight > total_weight(first_columns).max(-start) - HARMLESS_GAP {
                let likeness = self.likeness(first_probe.get_or_insert_with(|| probe(first)), right, constants);
                likeness.map_or(1.0, |weight| logistic(start + weight).min(1.0 - f32::EPSILON))
            } else {
                0.0
            };
            let mut sibling_weight = f32::MIN;
            if has_siblings && rank < CANDIDATES_WITH_SIBLINGS && start + weight > UNLIKELY {
                let others = ranked.iter().map(|&(other, _)| other).filter(|&other| entity(other) != entity(right));
                let weights =
                    others.take(SIBLINGS).filter_map(|other| self.likeness(&mut probe(other), right, constants));
                sibling_weight = weights.fold(sibling_weight, f32::max);
            }
            let first_column = shortlists.columns.len();
            let candidate = Candidate { left: candidates.left, right, is_copy, sibling_weight, first_column };
            self.memory.push(&mut shortlists.candidates, candidate)?;
            self.memory.extend(&mut shortlists.columns, columns)?;
        }
        Ok(())
    }

    /// What two right records weigh as a pair. Nothing if they say the same.
    fn likeness(&self, probe: &mut Probe, right: u32, constants: &Constants) -> Option<f32> {
        if !probe.admits(right) {
            return Some(f32::MIN);
        }
        let mut comparisons = Vec::new();
        probe.compare(right, 0.0, &mut comparisons);
        let values = self.profile.record(right);
        let is_same = |(column, comparison): (usize, &Comparison)| {
            comparison.verdict.is_same() || probe.values[column] == values[column]
        };
        let are_same = comparisons.iter().enumerate().all(is_same);
        (!are_same).then(|| total_weight(&self.profile.weigh(&comparisons, constants)))
    }
}

impl Profile<'_> {
    /// What the columns of a given pair say, before the tables have shown anything.
    pub fn prior_evidence(&self, left: u32, right: u32, constants: &Constants) -> Vec<ColumnEvidence> {
        let mut comparisons = Vec::new();
        let block = self.block_of_left(left);
        Probe::new(self, self.record_of_left(left), block.len()).compare(right, 0.0, &mut comparisons);
        let evidence = |column: &WeighedColumn| ColumnEvidence { verdict: column.verdict, weight: column.prior_weight };
        self.weigh(&comparisons, constants).iter().map(evidence).collect()
    }

    fn weigh(&self, comparisons: &[Comparison], constants: &Constants) -> Vec<WeighedColumn> {
        let weigh = |(comparison, column): (&Comparison, &crate::profile::Column)| {
            let Comparison { verdict, own_tokens, .. } = *comparison;
            let weight = if verdict == Verdict::Missing { 0.0 } else { constants.prior_weight(comparison) };
            let (level, mark) = (Level::of(comparison), Mark::of(&comparison.signals));
            WeighedColumn { prior_weight: column.factor * weight, verdict, level, mark, own_tokens }
        };
        comparisons.iter().zip(self.facts.columns.iter().cycle()).map(weigh).collect()
    }
}

pub(crate) fn total_weight(columns: &[WeighedColumn]) -> f32 {
    columns.iter().map(|column| column.prior_weight).sum()
}

/// From 0 to 1, how far a model without word vectors takes a right record for the left one.
fn sameness_by_model(proposals: &[Proposal], right: u32) -> f32 {
    let Some(proposal) = proposals.iter().find(|proposal| proposal.right == right) else { return 0.0 };
    // Some models find everything similar. The last of a full list shows that.
    let last = proposals.get(MOST_PROPOSALS - 1).map_or(0.0, |proposal| proposal.similarity);
    let chance = last.max(CHANCE_SIMILARITY);
    ((proposal.similarity - chance) / (1.0 - chance).max(f32::EPSILON)).max(0.0).powi(2)
}
