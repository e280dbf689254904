//! A sample of a column's values, and the columns that the index finds for it.

use koios_base::Result;

use crate::database::{Database, Likeness, Tally};
use crate::information::{Information, information};
use crate::table::{Column, ColumnId};

/// So many values stand for a column.
const SAMPLE: usize = 128;

/// A column is proposed if it has partners for this share of them.
const LEAST_SHARE: f64 = 0.3;

/// Integers are in many columns, and a loose fit of theirs means nothing.
const LEAST_SHARE_OF_INTEGERS: f64 = 0.5;

/// Values that say less than this are not looked for in other spellings.
const LEAST_INFORMATION_TO_RESPELL: f64 = 2.5;

pub struct Probe {
    /// Folded, in order of hash, and without placeholders.
    pub values: Vec<String>,
    /// No other value is left out.
    pub is_whole: bool,
    /// All of them are integers.
    pub are_integers: bool,
    /// How much they say.
    pub information: f64,
    /// They are text that may be spelled otherwise elsewhere.
    pub can_be_respelled: bool,
    /// The other columns that have partners for a good share of them, in order of column.
    pub holders: Vec<Tally>,
}

impl Probe {
    pub fn of(column: &Column, database: &dyn Database) -> Result<Self> {
        let mut values = sample(column, database)?;
        let is_whole = values.len() < SAMPLE;
        let are_integers = values.iter().all(|value| value.parse::<i64>().is_ok());
        // 0 and -1 often stand for "none".
        let is_none = |value: &String| value == "0" || value == "-1";
        if are_integers && !values.iter().all(is_none) {
            values.retain(|value| !is_none(value));
        }

        let mut of_values = Information::default();
        for value in &values {
            of_values.add(information(value));
        }
        let information = of_values.total();
        let can_be_respelled = column.sql_type.family.is_text()
            && !column.profile.is_array
            && !are_integers
            && information >= LEAST_INFORMATION_TO_RESPELL;
        let mut probe = Self { values, is_whole, are_integers, information, can_be_respelled, holders: Vec::new() };
        if probe.values.is_empty() {
            return Ok(probe);
        }

        let likeness = if can_be_respelled { Likeness::Similar } else { Likeness::Equal };
        let least_share = if are_integers { LEAST_SHARE_OF_INTEGERS } else { LEAST_SHARE };
        let least = (least_share * probe.values.len() as f64).ceil() as u32;
        probe.holders = database.tally(&probe.texts(), likeness, least)?;
        probe.holders.retain(|holder| holder.column != column.id);
        probe.holders.sort_unstable_by_key(|holder| holder.column);
        probe.holders.shrink_to_fit();
        Ok(probe)
    }

    /// The tally of `column`, if it is among the holders.
    pub fn holder(&self, column: ColumnId) -> Option<&Tally> {
        let place = self.holders.binary_search_by_key(&column, |holder| holder.column).ok()?;
        Some(&self.holders[place])
    }

    pub fn texts(&self) -> Vec<&str> {
        self.values.iter().map(String::as_str).collect()
    }

    /// `count` as a share of the values.
    pub fn share(&self, count: u32) -> f64 {
        f64::from(count) / self.values.len() as f64
    }

    pub fn size_in_bytes(&self) -> usize {
        let texts: usize = self.values.iter().map(String::len).sum();
        size_of::<Self>() + texts + size_of_val(&self.values[..]) + size_of::<Tally>() * self.holders.capacity()
    }
}

/// The values with the lowest hashes are a uniform sample.
fn sample(column: &Column, database: &dyn Database) -> Result<Vec<String>> {
    let pieces = database.pieces(column)?;
    let mut values = Vec::new();
    for number in 0..pieces.count() {
        let piece = pieces.get(number)?;
        let meant = piece.values().filter(|value| !database.is_placeholder(value.text));
        values.extend(meant.take(SAMPLE - values.len()).map(|value| value.text.to_owned()));
        if values.len() == SAMPLE {
            break;
        }
    }
    Ok(values)
}
