//! The numbers rule of version 2: two values clash when each has a number that the other lacks.
//!
//! So a value's partners are those whose numbers are a superset or a subset of its own. A superset holds the value's
//! rarest number, and the rarest number of a subset is one of the value's. Both are looked up, which keeps a column of
//! identifiers from being compared pair by pair.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use koios_base::text::Terms;
use koios_base::{Archive, Control, Lists, Result, Vocabulary, Writer};
use koios_scan::IndexPurpose;

use crate::measure::{Measure, comparable};

/// A measure's index passes over this many values in the time that it takes to check one run's numbers, and to score
/// one pair. Where more would be needed, that index is asked instead.
const VALUES_PER_CHECK: usize = 32;
const VALUES_PER_SCORE: usize = 1024;

/// This many checks or scores cost less than asking an index at all.
const ALWAYS_CHEAP: usize = 16;

/// Asking a measure's index about one run costs about as much as scoring this many pairs.
const SCORES_PER_RUN: usize = 8;

/// Consecutive values that have the same numbers, filed under one of them.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
struct Run {
    number: u64,
    start: u32,
    end: u32,
}

/// The numbers of each value of a list.
pub(crate) struct NumberSets<'a> {
    sets: Lists<'a, u64>,
    /// Each run of values with digits under each of its numbers, and under its rarest one. Both ascend.
    by_every_number: &'a [Run],
    by_rarest_number: &'a [Run],
    /// The values that have digits. The others may hold Roman numerals, but are not filed.
    with_digits: Range<u32>,
}

impl<'a> NumberSets<'a> {
    /// Writes the numbers of those `values` that `measure` can relate, and their index if there is a `purpose`.
    pub fn write(
        values: &Vocabulary,
        measure: &dyn Measure,
        purpose: Option<IndexPurpose>,
        out: &mut Writer,
        control: &Control,
    ) -> Result<()> {
        let mut memory = control.reservation();
        let mut sets = Lists::default();
        for id in 0..values.len() {
            let value = comparable(values, id);
            control.spend(1 + value.len());
            sets.push(&that_count(&Terms::of(value), measure), &mut memory)?;
        }
        sets.write(out, "sets")?;

        let filed = if purpose.is_some() { with_digits(values) } else { 0..0 };
        let mut by_every_number = Vec::new();
        for run in runs(&sets, filed.clone(), control) {
            for &number in sets.get(run.start) {
                memory.push(&mut by_every_number, Run { number, start: run.start, end: run.end })?;
            }
        }
        control.sort_by(&mut by_every_number, Ord::cmp);
        let mut by_rarest_number = Vec::new();
        for run in runs(&sets, filed, control) {
            let rarest = sets.get(run.start).iter().min_by_key(|&&number| filed_under(&by_every_number, number).len());
            if let Some(&number) = rarest {
                memory.push(&mut by_rarest_number, Run { number, start: run.start, end: run.end })?;
            }
        }
        control.sort_by(&mut by_rarest_number, Ord::cmp);
        out.slice("by_every_number", &by_every_number)?;
        out.slice("by_rarest_number", &by_rarest_number)
    }

    pub fn open(archive: &Archive<'a>, values: &Vocabulary) -> Result<Self> {
        Ok(Self {
            sets: Lists::open(archive, "sets")?,
            by_every_number: archive.slice("by_every_number")?,
            by_rarest_number: archive.slice("by_rarest_number")?,
            with_digits: with_digits(values),
        })
    }

    /// The numbers of the value `id`, ascending.
    pub fn of(&self, id: u32) -> &[u64] {
        self.sets.get(id)
    }

    pub fn with_digits(&self) -> Range<u32> {
        self.with_digits.clone()
    }

    /// The runs of values with digits that agree with `numbers`, or `None` if there may be too many to list.
    pub fn partners(&self, numbers: &[u64], control: &Control) -> Option<Vec<Range<u32>>> {
        let holders = numbers.iter().map(|&number| filed_under(self.by_every_number, number));
        let supersets = holders.min_by_key(|runs| runs.len())?;
        let subsets: Vec<&[Run]> = numbers.iter().map(|&number| filed_under(self.by_rarest_number, number)).collect();
        let checks = supersets.len() + subsets.iter().map(|runs| runs.len()).sum::<usize>();
        if checks > ALWAYS_CHEAP + self.with_digits.len() / VALUES_PER_CHECK {
            return None;
        }
        control.spend(checks + numbers.len());

        let is_superset = |run: &&Run| is_subset(numbers, self.of(run.start));
        let is_smaller =
            |run: &&Run| self.of(run.start).len() < numbers.len() && is_subset(self.of(run.start), numbers);
        let agreeing = supersets.iter().filter(is_superset).chain(subsets.into_iter().flatten().filter(is_smaller));
        let partners: Vec<Range<u32>> = agreeing.map(|run| run.start..run.end).collect();
        let scores: usize = partners.iter().map(|run| run.len().min(SCORES_PER_RUN)).sum();
        (scores <= ALWAYS_CHEAP + self.with_digits.len() / VALUES_PER_SCORE).then_some(partners)
    }
}

/// The numbers of a value, ascending, or none if the rule has nothing to say about it under `measure`.
pub(crate) fn that_count(terms: &Terms, measure: &dyn Measure) -> Vec<u64> {
    let mut numbers = terms.numbers();
    if !numbers.is_empty() && measure.needs_words() && !terms.has_words() {
        numbers.clear();
    }
    numbers
}

/// Whether values with these numbers may match.
pub(crate) fn agree(a: &[u64], b: &[u64]) -> bool {
    if a.len() <= b.len() { is_subset(a, b) } else { is_subset(b, a) }
}

fn is_subset(few: &[u64], many: &[u64]) -> bool {
    few.iter().all(|number| many.binary_search(number).is_ok())
}

fn with_digits(values: &Vocabulary) -> Range<u32> {
    values.with_digit_key(0).end..values.len()
}

fn filed_under(runs: &[Run], number: u64) -> &[Run] {
    &runs[runs.partition_point(|run| run.number < number)..runs.partition_point(|run| run.number <= number)]
}

/// Cuts `ids` where the numbers change. A vocabulary keeps values with the same digits together, so runs are long.
fn runs<'a>(sets: &'a Lists<u64>, mut ids: Range<u32>, control: &'a Control) -> impl Iterator<Item = Range<u32>> + 'a {
    std::iter::from_fn(move || {
        let start = ids.next()?;
        ids.start = ids.clone().find(|&id| sets.get(id) != sets.get(start)).unwrap_or(ids.end);
        control.spend((ids.start - start) as usize);
        Some(start..ids.start)
    })
}
