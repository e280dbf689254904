//! The pairs of one table, and how they rank among those of their records.

use koios_base::{Control, Reservation, Result};

use super::columns::{self, Column};
use crate::profile::Profile;
use crate::shortlist::{Shortlists, WeighedColumn, total_weight};

/// Second duplicates count as rare only where they are rarer than first ones by more than this logarithm.
const USUAL_RARITY_OF_SECONDS: f32 = -0.5;

/// Two records of one table.
#[derive(Debug, Clone, Copy)]
pub struct RecordPair {
    /// Their places in the problem. The verdicts call the first one left.
    pub records: [u32; 2],
    /// The chance that they are one entity.
    pub chance: f32,
    /// Its place in the shortlists.
    candidate: u32,
}

/// One table as it has been compared.
pub(super) struct Pairs<'a> {
    /// Each two records at most once, in order.
    pub list: Vec<RecordPair>,
    pub profile: &'a Profile<'a>,
    pub columns: Vec<Column>,
    /// See [`columns::names`].
    pub names: Vec<usize>,
    shortlists: &'a Shortlists,
    pub control: &'a Control<'a>,
}

impl<'a> Pairs<'a> {
    /// Two records that have each found the other are one pair, with the greater of the two weights.
    pub fn new(
        profile: &'a Profile<'a>,
        shortlists: &'a Shortlists,
        memory: &mut Reservation,
        control: &'a Control<'a>,
    ) -> Result<Self> {
        let columns = Column::all(profile, control);
        let names = columns::names(&columns, profile);
        let mut all = Self { list: Vec::new(), profile, columns, names, shortlists, control };
        let mut list = Vec::new();
        memory.reserve(&mut list, shortlists.candidates.len())?;
        for (place, candidate) in control.cancellable((0..).zip(&shortlists.candidates)) {
            list.push(RecordPair { records: [candidate.left, candidate.right], chance: 0.0, candidate: place });
        }
        let unordered = |&RecordPair { records: [a, b], .. }: &RecordPair| [a.min(b), a.max(b)];
        control.sort_by(&mut list, |a, b| {
            let by_weight = || all.prior_odds(b).total_cmp(&all.prior_odds(a));
            unordered(a).cmp(&unordered(b)).then_with(by_weight).then(a.records.cmp(&b.records))
        });
        list.dedup_by_key(|pair| unordered(pair));
        all.list = list;
        Ok(all)
    }

    pub fn iter(&self) -> impl Iterator<Item = &RecordPair> {
        self.list.iter().inspect(|_| self.control.spend(8 * self.columns.len()))
    }

    pub fn records(&self) -> usize {
        self.profile.lefts() as usize
    }

    pub fn columns_of(&self, pair: &RecordPair) -> &'a [WeighedColumn] {
        self.shortlists.columns_of(&self.shortlists.candidates[pair.candidate as usize], self.columns.len())
    }

    pub fn values(&self, pair: &RecordPair, column: usize) -> [u32; 2] {
        pair.records.map(|record| self.profile.record(record)[column])
    }

    /// Its log-odds before the table has shown anything.
    pub fn prior_odds(&self, pair: &RecordPair) -> f32 {
        self.profile.starting_odds(pair.records[0]) + total_weight(self.columns_of(pair))
    }

    /// For each record, the two highest `scores` of its pairs. None is taken to be below `least`.
    pub fn best_two(&self, scores: &[f32], least: f32, memory: &mut Reservation) -> Result<Vec<[f32; 2]>> {
        let mut all = memory.filled([least; 2], self.records())?;
        for (pair, &score) in self.iter().zip(scores) {
            for record in pair.records {
                let [best, second] = all[record as usize];
                all[record as usize] = [best.max(score), second.max(best.min(score))];
            }
        }
        Ok(all)
    }

    /// How many records have a duplicate, and how many a second one, by the `chances` of the pairs.
    pub fn count_duplicated(&self, chances: &[f32]) -> Result<Duplicated> {
        let best = self.best_two(chances, 0.0, &mut self.control.reservation())?;
        let [once, twice] = [0, 1].map(|rank| best.iter().map(|two| f64::from(two[rank])).sum::<f64>() as f32);
        Ok(Duplicated { once, twice })
    }
}

/// Numbers of records.
pub(super) struct Duplicated {
    pub once: f32,
    twice: f32,
}

impl Duplicated {
    /// What it costs a pair, in log-odds, that one of its records has a better one. That is much where two lists without
    /// duplicates were put together, and nothing where entities come many times.
    pub fn cost_of_second_place(&self) -> f32 {
        let rarity = ((self.twice + 2.0) / (self.once + 3.0)).ln();
        (USUAL_RARITY_OF_SECONDS - rarity).max(0.0)
    }
}

impl RecordPair {
    /// For how many of its two records it is not the best, if it has `score`.
    pub(super) fn second_places(&self, score: f32, best: &[[f32; 2]]) -> f32 {
        self.records.iter().map(|&record| f32::from(best[record as usize][0] > score)).sum()
    }
}
