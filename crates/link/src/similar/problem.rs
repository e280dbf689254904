//! What is to be matched, and the steps from there to the shortlists.

use std::ops::Range;

use koios_base::{Control, Edge, Reservation, Result, Vocabulary, Weight};

use super::confidence::Constants;
use super::profile::{self, Profile};
use super::shortlist::{Candidate, ShortlistJob};
use super::vectors::WordMeaning;
use super::{field_weights, habits};

/// What matching asks of the engine.
pub trait Backend {
    /// Whether the model gives words their meanings. Any other is known only by its similarity of whole values.
    fn knows_words(&self) -> bool;

    /// What the model knows of a folded word.
    fn word_meaning(&self, word: &str) -> Option<WordMeaning>;

    /// False if only equal values match under the model.
    fn relates_distinct_values(&self) -> bool;

    /// For each left value, its best `count` right values that reach `alpha` under the model, by left and then best first.
    fn nearest(&self, lefts: &Vocabulary, rights: &Vocabulary, count: usize, alpha: Weight) -> Result<Vec<Edge>>;

    /// Runs every task of `job` on `profile`, here or in other processes. The outputs may come in any order.
    fn run(&self, job: ShortlistJob, profile: &[u8]) -> Result<Vec<Candidate>>;
}

/// The folded values of a row. A missing one is empty.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Record {
    /// Only records of one block are compared.
    pub block: u32,
    /// One for each column.
    pub values: Vec<String>,
}

impl Record {
    /// About how much memory the record takes.
    pub(crate) fn size_in_bytes(&self) -> usize {
        const ALLOCATION: usize = 16;
        ALLOCATION + self.values.iter().map(|value| size_of::<String>() + ALLOCATION + value.len()).sum::<usize>()
    }
}

/// A possible partner.
#[derive(Debug, Clone, Copy)]
pub struct Right<'a> {
    /// Its values.
    pub record: &'a Record,
    /// Records with the same number name the same thing, and so are no rivals. It is less than the number of rights.
    pub thing: u32,
    /// Whether that thing has a sure partner already.
    pub is_taken: bool,
}

/// Records to match. Both sides are in order of block, and all have the same number of columns.
pub struct Problem<'a> {
    /// The records that have no partner yet.
    pub lefts: Vec<&'a Record>,
    /// All possible partners.
    pub rights: Vec<Right<'a>>,
    /// How many other left records have a sure partner.
    pub settled: usize,
    /// How much each column counts. Without them, they are found from the data.
    pub weights: Option<&'a [f64]>,
}

/// The best candidates of every left record.
pub struct Shortlists<'c> {
    /// By left record, and then best first.
    pub candidates: Vec<Candidate>,
    _memory: Reservation<'c>,
}

impl Problem<'_> {
    /// Finds and compares the candidates.
    pub fn shortlists<'c>(
        &self,
        constants: &Constants,
        backend: &dyn Backend,
        control: &'c Control<'c>,
    ) -> Result<Shortlists<'c>> {
        let mut memory = control.reservation();
        if self.lefts.is_empty() || self.rights.is_empty() {
            return Ok(Shortlists { candidates: Vec::new(), _memory: memory });
        }
        let bytes = profile::build(self, backend, control)?;
        memory.grow(bytes.len())?;
        let profile = Profile::open(&bytes)?;
        let weights = match self.weights {
            _ if profile.fields.len() == 1 => vec![1.0],
            Some(given) => field_weights::from_columns(given),
            None => field_weights::estimate(&profile, &constants.ranking, control)?,
        };
        let mut candidates = backend.run(ShortlistJob::new(&profile, weights, constants), &bytes)?;
        memory.grow(size_of_val(&candidates[..]))?;
        control.sort_by(&mut candidates, |a, b| a.left.cmp(&b.left).then_with(|| a.best_first(b, &constants.ranking)));
        habits::add_signals(&mut candidates, &profile, constants, control)?;
        memory.shrink(bytes.len());
        Ok(Shortlists { candidates, _memory: memory })
    }

    pub(super) fn columns(&self) -> usize {
        self.lefts.first().map_or(1, |record| record.values.len())
    }

    pub(super) fn rights_in(&self, block: u32) -> Range<u32> {
        let start = self.rights.partition_point(|right| right.record.block < block);
        let end = self.rights.partition_point(|right| right.record.block <= block);
        start as u32..end as u32
    }

    /// The values of all columns that count, as one text.
    pub(super) fn whole_text(&self, record: &Record) -> String {
        let mut counted = Vec::new();
        for (column, value) in record.values.iter().enumerate() {
            if !value.is_empty() && self.weights.is_none_or(|weights| weights[column] > 0.0) {
                counted.push(value.as_str());
            }
        }
        counted.join(" ")
    }
}
