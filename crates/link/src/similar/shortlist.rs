//! The work that processes share: finding the candidates of left records, and their signals.

use std::cmp::Ordering;

use koios_base::{Control, Reservation, Result};
use serde::{Deserialize, Serialize};

use super::alignment::Alignment;
use super::evidence::{Constants, Weighted};
use super::profile::{FEW_RIGHTS, MODEL_ALONE, Profile, Proposal};
use super::retrieval::Retriever;
use super::signals::{Probe, Signals};

const LEFTS_PER_TASK: u32 = 256;

/// The candidates that the whole record finds by its spelling, and those that each of several columns adds.
const CANDIDATES_OF_RECORD: usize = 20;
const CANDIDATES_OF_COLUMN: usize = 4;

/// Under any model, unrelated values may reach this similarity.
const CHANCE_SIMILARITY: f32 = 0.5;

/// A left and a right record, by their places in the [`super::Problem`].
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Candidate {
    /// The left record.
    pub left: u32,
    /// The right record.
    pub right: u32,
    /// The mean over the fields, by their weights.
    pub signals: Signals,
}

impl Candidate {
    /// Orders the candidates of one left record by their scores.
    pub fn best_first(&self, other: &Self, ranking: &Signals) -> Ordering {
        other.signals.sum(ranking).total_cmp(&self.signals.sum(ranking)).then(self.right.cmp(&other.right))
    }
}

/// A task makes the shortlists of a run of left records. No task depends on another.
#[derive(Debug, Serialize, Deserialize)]
pub struct ShortlistJob {
    lefts: u32,
    field_weights: Vec<f32>,
    ranking: Signals,
    length: usize,
}

impl ShortlistJob {
    pub(super) fn new(profile: &Profile, field_weights: Vec<f32>, constants: &Constants) -> Self {
        Self { lefts: profile.lefts(), field_weights, ranking: constants.ranking, length: constants.shortlist_length }
    }

    /// The number of tasks.
    pub fn tasks(&self) -> usize {
        self.lefts.div_ceil(LEFTS_PER_TASK) as usize
    }

    /// The shortlists of the given tasks.
    pub fn run(
        &self,
        tasks: &mut dyn Iterator<Item = usize>,
        profile: &[u8],
        control: &Control,
    ) -> Result<Vec<Candidate>> {
        let profile = Profile::open(profile)?;
        let mut memory = control.reservation();
        let mut comparer = Comparer::new(&profile, &mut memory)?;
        let mut candidates = Vec::new();
        for task in tasks {
            for left in (task as u32 * LEFTS_PER_TASK..self.lefts).take(LEFTS_PER_TASK as usize) {
                let mut shortlist = Vec::new();
                for pair in comparer.compare(left, control) {
                    if let Some(signals) = pair.mean(&self.field_weights) {
                        shortlist.push(Candidate { left, right: pair.right, signals });
                    }
                }
                shortlist.sort_by(|a, b| a.best_first(b, &self.ranking));
                shortlist.truncate(self.length);
                memory.extend(&mut candidates, &shortlist)?;
            }
        }
        Ok(candidates)
    }
}

/// A candidate before its fields are weighed.
pub(super) struct ComparedPair {
    pub right: u32,
    /// The signals of each field that both records have.
    pub by_field: Vec<Option<Signals>>,
    /// What a model without word vectors says of the pair.
    verdict: Option<Verdict>,
}

#[derive(Clone, Copy)]
struct Verdict {
    similarity: f32,
    /// How far that is above the similarity of unrelated values, from 0 to 1.
    above_chance: f32,
}

impl ComparedPair {
    /// The mean of the fields' signals, unless no field that counts can be compared.
    pub fn mean(&self, field_weights: &[f32]) -> Option<Signals> {
        let mut compared_weight = 0.0;
        for (signals, weight) in self.by_field.iter().zip(field_weights) {
            compared_weight += if signals.is_some() { *weight } else { 0.0 };
        }
        if compared_weight == 0.0 {
            return None;
        }
        // A missing column leaves less evidence. The whole record's signals show that, where they count.
        let completeness = if field_weights[0] > 0.0 { 1.0 } else { f32::sqrt(compared_weight) };
        let mut mean = Signals::default();
        for (signals, weight) in self.by_field.iter().zip(field_weights) {
            if let Some(signals) = signals {
                mean.add_scaled(signals, completeness * weight / compared_weight);
            }
        }
        if let Some(verdict) = self.verdict {
            mean.meaning = mean.meaning.max(verdict.similarity);
            mean.raise_to(verdict.above_chance.powi(2));
        }
        Some(mean)
    }
}

/// Compares left records with their candidates.
pub(super) struct Comparer<'a> {
    profile: &'a Profile<'a>,
    retriever: Retriever,
    alignment: Alignment,
}

impl<'a> Comparer<'a> {
    pub fn new(profile: &'a Profile<'a>, memory: &mut Reservation) -> Result<Self> {
        Ok(Self { profile, retriever: Retriever::new(profile.rights, memory)?, alignment: Alignment::default() })
    }

    pub fn compare(&mut self, left: u32, control: &Control) -> Vec<ComparedPair> {
        let profile = self.profile;
        let record = profile.record_of_left(left);
        let probes: Vec<Probe> = profile.fields.iter().map(|field| Probe::new(field, record)).collect();
        let mut pairs = Vec::new();
        for right in self.candidates(left, control) {
            control.spend(64 * probes.len() + 8 * profile.fields[0].letters.get(right).len());
            let verdict = profile.model_gives_meaning.then(|| verdict(profile.proposals.get(left), right)).flatten();
            if probes.len() == 1 && probes[0].is_other_number(right) {
                continue;
            }
            let by_field = probes.iter().map(|probe| probe.signals(right, &mut self.alignment)).collect();
            pairs.push(ComparedPair { right, by_field, verdict });
        }
        pairs
    }

    fn candidates(&mut self, left: u32, control: &Control) -> Vec<u32> {
        let profile = self.profile;
        let block = profile.block_of_left(left);
        if block.len() <= FEW_RIGHTS {
            return block.collect();
        }
        let mut rights: Vec<u32> = profile.proposals.get(left).iter().map(|proposal| proposal.right).collect();
        for (number, field) in profile.fields.iter().enumerate() {
            let count = if number == 0 { CANDIDATES_OF_RECORD } else { CANDIDATES_OF_COLUMN };
            rights.extend(self.retriever.nearest(field, profile.record_of_left(left), &block, count, control));
        }
        rights.sort_unstable();
        rights.dedup();
        rights
    }
}

fn verdict(proposals: &[Proposal], right: u32) -> Option<Verdict> {
    let similarity = proposals.iter().find(|proposal| proposal.right == right)?.similarity;
    // Some models find everything similar. The last of a full list shows that.
    let last = proposals.get(MODEL_ALONE.count - 1).map_or(0.0, |proposal| proposal.similarity);
    let chance = last.max(CHANCE_SIMILARITY);
    Some(Verdict { similarity, above_chance: ((similarity - chance) / (1.0 - chance).max(f32::EPSILON)).max(0.0) })
}
