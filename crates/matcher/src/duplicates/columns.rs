//! What the columns of one table are like: which hold its names, and how well unrelated records agree in them.

use koios_analyser::WordClass;
use koios_base::Control;
use xxhash_rust::xxh3::xxh3_64;

use crate::compare::{ByLevel, Level, Probe};
use crate::constants::ColumnKind;
use crate::profile::{Profile, Word};
use crate::records::MISSING;

/// Unrelated records are drawn in so many pairs for each record, up to the second number.
const RANDOM_PAIRS_PER_RECORD: u32 = 4;
const MOST_RANDOM_PAIRS: u32 = 4000;

/// The levels of ten pairs of unrelated values in tables at large.
const USUAL_COUNTS: ByLevel<f32> = [0.0, 0.2, 0.05, 0.1, 0.02, 0.02, 0.05, 0.1, 0.4, 9.0, 0.1, 0.1, 0.3];

/// However small a table is, it counts as one with so many more values.
const UNSEEN_VALUES: f32 = 30.0;

/// A name tells at least this share of what a key would.
const INFORMATION_OF_NAME: f32 = 0.35;

/// A column names people if this share of its words are given names.
const SHARE_OF_GIVEN_NAMES: f32 = 0.25;

/// It holds street addresses if this share of its values have a number and a word.
const SHARE_OF_ADDRESSES: f64 = 0.6;

pub(super) struct Column {
    /// From 0 to 1, how much a value tells, where 1 is as much as a key.
    pub information: f32,
    pub names_people: bool,
    pub holds_addresses: bool,
    /// How many records have a value.
    values: f32,
    /// Those of each level among unrelated records.
    shares: ByLevel<f32>,
}

impl Column {
    pub fn all(profile: &Profile, control: &Control) -> Vec<Self> {
        let counts = levels_of_random_pairs(profile, control);
        counts.into_iter().enumerate().map(|(column, counts)| Self::new(profile, column, counts, control)).collect()
    }

    fn new(profile: &Profile, column: usize, mut counts: ByLevel<f32>, control: &Control) -> Self {
        let mut values = 0.0;
        let mut holders = 0.0;
        let mut given_names = 0.0;
        let mut addresses = 0.0;
        let cells = control.cancellable(0..profile.lefts()).map(|record| profile.record(record)[column]);
        for value in cells.filter(|&value| value != MISSING) {
            let tokens = profile.tokens.get(value);
            let has_given_name = tokens.iter().any(|&token| profile.word(token).class() == WordClass::GivenName);
            let has = |is: fn(&Word) -> bool| tokens.iter().any(|&token| is(profile.word(token)));
            addresses += f64::from(has(Word::is_number) && has(Word::is_word) && profile.focus([value; 2]) == 1.0);
            values += 1.0;
            holders += f64::from(profile.value(value).holders);
            given_names += f64::from(has_given_name) / tokens.len() as f64;
        }
        let records = f64::from(profile.lefts().max(2));
        let distinct_values = (values * values / f64::max(holders, 1.0)).max(1.0);
        counts[Level::Missing as usize] = 0.0;
        let total: f32 = counts.iter().sum();
        Self {
            information: (distinct_values.log(records) * values / records) as f32,
            names_people: given_names > f64::from(SHARE_OF_GIVEN_NAMES) * values,
            holds_addresses: profile.kind_of(column) == ColumnKind::Words && addresses > SHARE_OF_ADDRESSES * values,
            values: values as f32,
            // What the sample has not met may still be as common as a value that is there once.
            shares: counts.map(|count| (count / total).max(0.3 / (values as f32 + 100.0))),
        }
    }

    /// The share of its values that are one which so many records hold.
    pub fn frequency(&self, holders: f32) -> f32 {
        frequency(holders, self.values)
    }

    /// The chance that unrelated records have `level`, where the commoner of the two values has this `frequency`.
    pub fn chance_of(&self, level: Level, frequency: f32) -> f32 {
        match level {
            Level::Missing => 1.0,
            Level::Same => frequency,
            Level::Nearly | Level::Part => self.shares[level as usize].max(frequency),
            _ => self.shares[level as usize],
        }
    }
}

/// The share of `all` that so many `holders` are. The pair that is being judged makes them seem more.
pub(super) fn frequency(holders: f32, all: f32) -> f32 {
    (holders - 0.5).max(0.5) / (all + UNSEEN_VALUES)
}

/// The columns in which relatives differ: the first that may be a name, and those that name people. There is at least one.
pub(super) fn names(columns: &[Column], profile: &Profile) -> Vec<usize> {
    let may_be_name = |&column: &usize| {
        profile.kind_of(column) == ColumnKind::Words && columns[column].information > INFORMATION_OF_NAME
    };
    let first = (0..columns.len()).find(may_be_name).unwrap_or(0);
    let others = (first + 1..columns.len()).filter(may_be_name).filter(|&column| columns[column].names_people);
    [first].into_iter().chain(others).collect()
}

fn levels_of_random_pairs(profile: &Profile, control: &Control) -> Vec<ByLevel<f32>> {
    let records = profile.lefts();
    let mut counts = vec![USUAL_COUNTS; profile.columns()];
    let mut comparisons = Vec::new();
    for draw in 0..records.saturating_mul(RANDOM_PAIRS_PER_RECORD).min(MOST_RANDOM_PAIRS) {
        control.spend(1024 * profile.columns());
        let bits = xxh3_64(&draw.to_le_bytes());
        let [a, b] = [bits as u32, (bits >> 32) as u32].map(|number| number % records);
        if a == b {
            continue;
        }
        comparisons.clear();
        Probe::new(profile, a, records as usize).compare(b, 0.0, &mut comparisons);
        for (comparison, counts) in comparisons.iter().zip(&mut counts) {
            counts[Level::of(comparison) as usize] += 1.0;
        }
    }
    counts
}
