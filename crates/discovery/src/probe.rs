//! A sample of a column's values, and the columns that the index finds for it.

use std::ops::RangeInclusive;

use koios_analyser::{Kind, Reading};
use koios_base::Result;

use crate::database::{Among, Database, Tally};
use crate::directory::MOST_HOLDERS;
use crate::explorer::Explorer;
use crate::information::{Information, information};
use crate::look_alikes;
use crate::names::Names;
use crate::proposal::CONVINCING_INFORMATION;
use crate::table::{Column, ColumnId};

/// So many values stand for a column.
pub const SAMPLE: usize = 128;

/// A column is proposed if it has partners for this share of them.
const LEAST_SHARE: f64 = 0.3;

/// Integers are in many columns, and a loose fit of theirs means nothing.
const LEAST_SHARE_OF_INTEGERS: f64 = 0.5;

/// Values that say less than this are not looked for in other spellings.
const LEAST_INFORMATION_TO_RESPELL: f64 = 2.5;

/// With a holder of this share of the values, no better one is looked for among very many.
const GOOD_SHARE: f64 = 0.9;

/// Integers that all lie here are taken for years.
const YEARS: RangeInclusive<i64> = 1700..=2100;

pub struct Probe {
    /// The column that the values come from.
    pub source: ColumnId,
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
    /// They are so like each other that only an equal value is a partner.
    pub are_look_alikes: bool,
    /// The other columns that have partners for a good share of them, in order of column.
    pub holders: Vec<Tally>,
    /// So many columns have, that `holders` are only those which the directory relates to this one.
    pub is_commonplace: bool,
}

impl Probe {
    pub fn of(explorer: &Explorer, column: &Column) -> Result<Self> {
        let mut probe = Self::without_holders(sample(column, explorer.database)?, column.id);
        let is_text = column.sql_type.family.is_text() && !column.profile.is_array;
        probe.can_be_respelled = is_text && !probe.are_integers && probe.information >= LEAST_INFORMATION_TO_RESPELL;
        probe.are_look_alikes = probe.can_be_respelled && look_alikes::are_in(explorer, column, &probe.texts())?;
        probe.with_holders(explorer, explorer.names(column.id)?.as_deref())
    }

    /// For up to [`SAMPLE`] folded values that are derived from `source`. Only equal ones are partners.
    pub fn of_derived(explorer: &Explorer, values: Vec<String>, source: ColumnId, names: &Names) -> Result<Self> {
        Self::without_holders(values, source).with_holders(explorer, Some(names))
    }

    fn without_holders(mut values: Vec<String>, source: ColumnId) -> Self {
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
        let numbers = || values.iter().filter_map(|value| value.parse::<i64>().ok());
        let span = numbers().min().unwrap_or(0)..=numbers().max().unwrap_or(0);
        let are_times = if are_integers {
            YEARS.contains(span.start()) && YEARS.contains(span.end())
        } else {
            values.iter().all(|value| Reading::of(value).kind == Kind::Date)
        };
        Self {
            source,
            values,
            is_whole,
            are_integers,
            span,
            has_zero,
            are_times,
            information: of_values.total(),
            can_be_respelled: false,
            are_look_alikes: false,
            holders: Vec::new(),
            is_commonplace: false,
        }
    }

    fn with_holders(mut self, explorer: &Explorer, names: Option<&Names>) -> Result<Self> {
        if self.values.is_empty() {
            return Ok(self);
        }
        let Some((directory, names)) = explorer.directory()?.zip(names) else {
            self.holders = self.tally(explorer.database, Among::All)?;
            return Ok(self);
        };
        self.holders = self.tally(explorer.database, Among::Any(MOST_HOLDERS + 1))?;
        if self.holders.len() < MOST_HOLDERS {
            return Ok(self);
        }

        let related = directory.related(explorer, &self, names)?;
        self.holders = self.tally(explorer.database, Among::These(&related))?;
        // Values that make a join by themselves need no name to lead to it.
        let is_good =
            |holder: &Tally| holder.column.table != self.source.table && self.share(holder.equal) >= GOOD_SHARE;
        self.is_commonplace = self.information < CONVINCING_INFORMATION || self.holders.iter().any(is_good);
        if !self.is_commonplace {
            self.holders = self.tally(explorer.database, Among::All)?;
        }
        Ok(self)
    }

    fn tally(&self, database: &dyn Database, among: Among) -> Result<Vec<Tally>> {
        let least_share = if self.are_integers { LEAST_SHARE_OF_INTEGERS } else { LEAST_SHARE };
        let least = (least_share * self.values.len() as f64).ceil() as u32;
        let mut holders = if self.can_be_respelled && !self.are_look_alikes {
            database.tally_similar(&self.texts(), self.source, least, among)?
        } else {
            database.tally(&self.texts(), least, among)?
        };
        holders.retain(|holder| holder.column != self.source);
        holders.sort_unstable_by_key(|holder| holder.column);
        holders.shrink_to_fit();
        Ok(holders)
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
pub fn sample(column: &Column, database: &dyn Database) -> Result<Vec<String>> {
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
