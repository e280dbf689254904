//! A right column that is worth measuring, and the score of a join on shared values.

use crate::names::Agreement;
use crate::table::{Column, ColumnId, TableColumn};

/// Shared values that say this much make a join as likely meant as not.
pub const CONVINCING_INFORMATION: f64 = 5.0;

/// They count so much more if the names agree and the right column is unique.
const WITH_NAMES: f64 = 1.5;

/// The part of a score that does not depend on coverage.
const WITHOUT_COVERAGE: f64 = 0.25;

/// What is left of a score if the join multiplies rows, and what each e-fold more rows for a value takes from that.
const MULTIPLYING: f64 = 0.85;
const PER_FANOUT: f64 = 0.03;

/// A measured score seldom exceeds its promise by more, unless a link finds more than the index did.
const SURPRISE: f64 = 0.05;

/// Why a column is proposed.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Reason {
    /// The left column refers to it, with this score.
    Parent(f64),
    /// It refers to the left column, with this score.
    Child(f64),
    /// It has the same values, or other spellings of them.
    Values,
    /// It has the same integers, which say this much.
    Integers(f64),
    /// Both are days or years, and it has a row for each.
    Times,
    /// Two columns of a third table lead to it.
    Bridge([ColumnId; 2]),
}

pub struct Proposal {
    pub right: TableColumn,
    pub reason: Reason,
    pub agreement: Agreement,
    /// The share of the left values that seem to have a partner which does not fold alike.
    pub respelled: f64,
    /// A bridge has led to it.
    pub may_be_bridged: bool,
    /// The score that it is expected to get.
    pub promise: f64,
}

/// What a join on shared values is scored by.
pub struct Overlap {
    pub coverage: f64,
    /// How much the shared values say.
    pub information: f64,
    pub multiplies_rows: bool,
}

impl Proposal {
    /// The most that its score is likely to be.
    pub fn hope(&self) -> f64 {
        hope(self.promise, self.respelled)
    }
}

pub fn hope(promise: f64, respelled: f64) -> f64 {
    promise + SURPRISE + respelled * promise
}

impl Overlap {
    /// `right` is `None` while its profile is not known.
    pub fn score(&self, right: Option<&Column>, agreement: Agreement) -> f64 {
        let is_named_lookup = agreement.is_telling() && right.is_none_or(Column::is_unique);
        let information = self.information * if is_named_lookup { WITH_NAMES } else { 1.0 };
        let is_no_chance = information.powi(2) / (information.powi(2) + CONVINCING_INFORMATION.powi(2));
        let by_coverage = WITHOUT_COVERAGE + (1.0 - WITHOUT_COVERAGE) * self.coverage;
        let by_rows = match right {
            Some(right) if self.multiplies_rows => MULTIPLYING - PER_FANOUT * right.rows_per_value().min(1e4).ln(),
            _ => 1.0,
        };
        is_no_chance * by_coverage * by_rows
    }
}
