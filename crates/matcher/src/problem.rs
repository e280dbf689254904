//! What is to be matched.

use std::ops::Range;

use koios_analyser::Knowledge;
use koios_base::{Control, Reservation, Result};

use crate::backend::Backend;
use crate::constants::Constants;
use crate::decide::Outcome;
use crate::duplicates::Duplicates;
use crate::profile::Profile;
use crate::records::{Record, Records, Values};
use crate::shortlist::{NEIGHBORS, SHORTLIST_LENGTH, ShortlistJob, ShortlistPlan, Shortlists};

/// A possible partner.
#[derive(Debug, Clone, Copy)]
pub struct Right<'a> {
    /// Its values.
    pub record: Record<'a>,
    /// Records with the same number are known to name one entity, and so are no rivals.
    pub entity: u32,
    /// Whether that entity has a sure partner already.
    pub is_taken: bool,
}

/// Something that records may have in common, in ASCII and lower case.
#[derive(Debug, Clone, Copy)]
pub enum Feature<'a> {
    /// Three characters of a value's tokens, which have spaces around them.
    Trigram([u8; 3]),
    /// A token.
    Word(&'a str),
    /// A whole value, without its spaces.
    Value(&'a str),
}

/// The table from which the right records of a problem were picked. Its numbers may be estimates.
pub trait Population {
    /// How many records it has.
    fn records(&self) -> usize;
    /// How many of them are in the block of the left records.
    fn records_in_block(&self) -> usize;
    /// How many hold `feature`. The problem's own right records are counted anyway, so zero may stand for a few.
    fn holders(&self, feature: Feature) -> usize;
}

/// Records to match. Both sides are in order of block.
pub struct Problem<'a> {
    /// Those that the records refer to.
    pub values: &'a Values<'a>,
    /// How many of them each record has.
    pub columns: usize,
    /// The records that have no partner yet.
    pub lefts: Vec<Record<'a>>,
    /// All possible partners.
    pub rights: Vec<Right<'a>>,
    /// If they are only the likeliest of a larger table, that says what is rare.
    pub population: Option<&'a dyn Population>,
    /// How many other left records have a sure partner.
    pub settled: usize,
    /// How much each column counts beside the others, if not alike.
    pub weights: Option<&'a [f64]>,
    /// Which words mean the same.
    pub knowledge: &'a Knowledge,
    /// The caller knows that no two left records mean the same right one.
    pub is_one_to_one: bool,
    /// The left records are the right ones, and none is its own candidate.
    pub is_one_table: bool,
    /// How many candidates of each left record the caller wants to see, if there are so many.
    pub guesses_wanted: usize,
    /// Whether a left and a right record, by their places, may be a pair at all.
    pub allows: &'a dyn Fn(u32, u32) -> bool,
}

impl<'a> Problem<'a> {
    /// One in which all columns count alike, any two records may be a pair, and none is settled.
    pub fn new(
        values: &'a Values<'a>,
        columns: usize,
        lefts: Vec<Record<'a>>,
        rights: Vec<Right<'a>>,
        knowledge: &'a Knowledge,
    ) -> Self {
        Self {
            values,
            columns,
            lefts,
            rights,
            population: None,
            settled: 0,
            weights: None,
            knowledge,
            is_one_to_one: false,
            is_one_table: false,
            guesses_wanted: 1,
            allows: &|_, _| true,
        }
    }

    /// Finds and weighs the candidates of every left record, and shows `read` the outcome.
    pub fn solve<T>(
        &self,
        constants: &Constants,
        backend: Backend,
        control: &Control,
        read: impl FnOnce(&Outcome) -> Result<T>,
    ) -> Result<T> {
        self.with_shortlists(constants, backend, control, |profile, shortlists| {
            read(&Outcome::new(profile, shortlists, constants, control)?)
        })
    }

    /// That of finding the duplicates among `records`.
    pub fn within(
        values: &'a Values<'a>,
        records: &'a Records,
        knowledge: &'a Knowledge,
        memory: &mut Reservation,
    ) -> Result<Self> {
        memory.grow(records.len() as usize * (size_of::<Record>() + size_of::<Right>()))?;
        let rights =
            (0..).zip(records.iter()).map(|(entity, record)| Right { record, entity, is_taken: false }).collect();
        let problem = Self::new(values, records.columns(), records.iter().collect(), rights, knowledge);
        Ok(Self { is_one_table: true, guesses_wanted: NEIGHBORS, ..problem })
    }

    /// Finds and weighs the pairs of a problem within one table, and shows them to `read`. See [`Duplicates::new`] for
    /// `is_repeated`.
    pub fn find_duplicates<T>(
        &self,
        is_repeated: &dyn Fn(u32) -> bool,
        constants: &Constants,
        backend: Backend,
        control: &Control,
        read: impl FnOnce(&Duplicates) -> Result<T>,
    ) -> Result<T> {
        self.with_shortlists(constants, backend, control, |profile, shortlists| {
            read(&Duplicates::new(profile, shortlists, is_repeated, constants, control)?)
        })
    }

    fn with_shortlists<T>(
        &self,
        constants: &Constants,
        backend: Backend,
        control: &Control,
        read: impl FnOnce(&Profile, &Shortlists) -> Result<T>,
    ) -> Result<T> {
        let mut memory = control.reservation();
        let bytes = Profile::build(self, backend.meanings, control)?;
        memory.grow(bytes.len())?;
        let plan = ShortlistPlan {
            lefts: self.lefts.len() as u32,
            length: self.guesses_wanted.max(SHORTLIST_LENGTH),
            constants: constants.clone(),
        };
        let mut shortlists = ShortlistJob { plan: &plan, profile: &bytes }.run_all(backend, &mut memory, control)?;
        shortlists.retain(self.allows, control);
        read(&Profile::open(&bytes)?, &shortlists)
    }

    /// How many right records there are, with those of the population.
    pub(crate) fn all_rights(&self) -> usize {
        self.population.map_or(0, Population::records).max(self.rights.len())
    }

    /// How many of all those hold `feature`, given how many of the problem's own do.
    pub(crate) fn all_holders(&self, feature: Feature, own: usize) -> usize {
        self.population.map_or(own, |population| population.holders(feature).clamp(own, self.all_rights()))
    }

    pub(crate) fn rights_in(&self, block: u32) -> Range<u32> {
        let start = self.rights.partition_point(|right| right.record.block < block);
        let end = self.rights.partition_point(|right| right.record.block <= block);
        start as u32..end as u32
    }

    /// What each column's evidence is multiplied by. The mean of those that count is one.
    pub(crate) fn column_factors(&self) -> Vec<f32> {
        let Some(weights) = self.weights else { return vec![1.0; self.columns] };
        let largest = weights.iter().copied().fold(0.0, f64::max);
        let counted = weights.iter().filter(|&&weight| weight > 0.0).count() as f64;
        let total: f64 = weights.iter().map(|weight| weight / largest).sum();
        weights.iter().map(|weight| (weight / largest * counted / total) as f32).collect()
    }
}
