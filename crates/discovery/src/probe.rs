//! A sample of a column's values, and the columns that the index finds for it.

use std::ops::RangeInclusive;

use koios_analyser::{Kind, Reading};
use koios_base::Result;

use crate::database::{Database, Likeness, Tally};
use crate::information::{Information, information};
use crate::table::{Column, ColumnId};

/// So many values stand for a column.
pub const SAMPLE: usize = 128;

/// A column is proposed if it has partners for this share of them.
const LEAST_SHARE: f64 = 0.3;

/// Integers are in many columns, and a loose fit of theirs means nothing.
const LEAST_SHARE_OF_INTEGERS: f64 = 0.5;

/// Values that say less than this are not looked for in other spellings.
const LEAST_INFORMATION_TO_RESPELL: f64 = 2.5;

/// Integers that all lie here are taken for years.
const YEARS: RangeInclusive<i64> = 1700..=2100;

pub struct Probe {
    /// Folded, in order of hash, and without placeholders.
    pub values: Vec<String>,
    /// No other value is left out.
    pub is_whole: bool,
    /// All of them are integers.
    pub are_integers: bool,
    /// The least and the largest of them, if so.
    pub span: RangeInclusive<i64>,
    /// 0 or -1 is among them, which often stand for "none". Those are left out of `values` if there are others.
    pub has_zero: bool,
    /// They are days or years.
    pub are_times: bool,
    /// How much they say.
    pub information: f64,
    /// They are text that may be spelled otherwise elsewhere.
    pub can_be_respelled: bool,
    /// The other columns that have partners for a good share of them, in order of column.
    pub holders: Vec<Tally>,
}

impl Probe {
    pub fn of(column: &Column, database: &dyn Database) -> Result<Self> {
        let is_text = column.sql_type.family.is_text() && !column.profile.is_array;
        let likeness = if is_text { Likeness::Similar } else { Likeness::Equal };
        Self::of_sample(sample(column, database)?, column.id, likeness, database)
    }

    /// For up to [`SAMPLE`] folded values that come from `column`. Similar ones are looked for only if that can pay.
    pub fn of_sample(
        mut values: Vec<String>,
        column: ColumnId,
        likeness: Likeness,
        database: &dyn Database,
    ) -> Result<Self> {
        let is_whole = values.len() < SAMPLE;
        let are_integers = values.iter().all(|value| value.parse::<i64>().is_ok());
        let is_none = |value: &String| value == "0" || value == "-1";
        let has_zero = are_integers && values.iter().any(is_none);
        if has_zero && !values.iter().all(is_none) {
            values.retain(|value| !is_none(value));
        }

        let mut of_values = Information::default();
        for value in &values {
            of_values.add(information(value));
        }
        let information = of_values.total();
        let can_be_respelled =
            likeness == Likeness::Similar && !are_integers && information >= LEAST_INFORMATION_TO_RESPELL;
        let numbers = || values.iter().filter_map(|value| value.parse::<i64>().ok());
        let span = numbers().min().unwrap_or(0)..=numbers().max().unwrap_or(0);
        let are_times = if are_integers {
            YEARS.contains(span.start()) && YEARS.contains(span.end())
        } else {
            values.iter().all(|value| Reading::of(value).kind == Kind::Date)
        };
        let holders = Vec::new();
        let mut probe =
            Self { values, is_whole, are_integers, span, has_zero, are_times, information, can_be_respelled, holders };
        if probe.values.is_empty() {
            return Ok(probe);
        }

        let likeness = if can_be_respelled { Likeness::Similar } else { Likeness::Equal };
        let least_share = if are_integers { LEAST_SHARE_OF_INTEGERS } else { LEAST_SHARE };
        let least = (least_share * probe.values.len() as f64).ceil() as u32;
        probe.holders = database.tally(&probe.texts(), likeness, least)?;
        probe.holders.retain(|holder| holder.column != column);
        probe.holders.sort_unstable_by_key(|holder| holder.column);
        probe.holders.shrink_to_fit();
        Ok(probe)
    }

    /// Whether `size` values with this sample leave out hardly a number between the least and the largest.
    pub fn is_dense(&self, size: u32) -> bool {
        let numbers = *self.span.end() as f64 - *self.span.start() as f64 + 1.0;
        self.are_integers && f64::from(size) >= 0.95 * numbers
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
