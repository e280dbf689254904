//! A suggested join, and what is measured of it.

use crate::information::Information;
use crate::join::{Aliases, Join};
use crate::table::TableColumn;

/// So many pairs are shown for a join.
pub(crate) const EXAMPLES: usize = 3;

/// An example shows so many characters of a value.
const EXAMPLE_CHARS: usize = 80;

/// What makes two sides join.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    /// The left columns refer to the unique right ones, as a foreign key would.
    Key,
    /// They share values, if need be as text.
    Equal,
    /// They spell the same things differently.
    Semantic,
    /// A third table pairs their values.
    Bridge,
    /// The left column refers to the right one in those rows where another column names the right table.
    Polymorphic,
    /// The left column refers to the unique right one, but only after a cast or through a field of its JSON.
    Expression,
}

/// How many rows of each side a matching row meets.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Cardinality {
    /// Some right row meets several left rows.
    pub many_left: bool,
    /// Some left row meets several right rows, so the join multiplies rows.
    pub many_right: bool,
}

/// One side of a join.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Side {
    /// With its schema, and quoted where SQL needs it.
    pub table: String,
    /// As they are stored.
    pub columns: Vec<String>,
}

/// Another parent that the left columns of a key might have.
#[derive(Debug, Clone)]
pub struct RunnerUp {
    /// Its table and columns.
    pub right: Side,
    /// The chance that it is the one.
    pub score: f64,
}

/// A join that is worth writing.
#[derive(Debug, Clone)]
pub struct Suggestion {
    /// The side whose values look for partners.
    pub left: Side,
    /// The side that has the partners.
    pub right: Side,
    /// What makes them join.
    pub kind: Kind,
    /// From 0 to 1: how likely it is a join that a person means.
    pub score: f64,
    /// The share of the left values that find a partner; `None` if there are no values.
    pub coverage: Option<f64>,
    /// Among the rows that match.
    pub cardinality: Cardinality,
    /// Those two come from a sample, or from the index in place of a link.
    pub is_estimate: bool,
    /// A foreign key says so.
    pub is_declared: bool,
    /// It adds nothing to a key of the left column, and a drawing is clearer without it.
    pub is_implied: bool,
    /// A few pairs, those that differ first.
    pub examples: Vec<String>,
    /// What speaks for it and then what against it, in plain words.
    pub reasons: Vec<String>,
    /// Best first.
    pub runners_up: Vec<RunnerUp>,
    /// What follows `ON`, with the aliases `l` and `r`. It is set where the columns do not tell how they join: for a
    /// cast, a field of JSON or some of the rows.
    pub condition: Option<String>,
    /// A whole SELECT.
    pub sql: String,
}

/// A suggestion, with what it takes to write its join into other statements.
pub(crate) struct Found {
    pub suggestion: Suggestion,
    pub join: Join,
}

/// What a join does with the values of its two sides.
#[derive(Debug, Clone, Default)]
pub(crate) struct Measured {
    /// How many distinct values the left side has.
    pub lefts: u64,
    /// How many of them find a partner.
    pub matched: u64,
    /// How much those say.
    pub information: Information,
    pub cardinality: Cardinality,
    pub is_estimate: bool,
    pub examples: Vec<String>,
}

impl Kind {
    /// The name that results show.
    pub fn name(self) -> &'static str {
        match self {
            Self::Key => "key",
            Self::Equal => "equal",
            Self::Semantic => "semantic",
            Self::Bridge => "bridge",
            Self::Polymorphic => "polymorphic",
            Self::Expression => "expression",
        }
    }

    /// Whether a left value refers to one row of the right table.
    pub fn is_reference(self) -> bool {
        matches!(self, Self::Key | Self::Polymorphic | Self::Expression)
    }
}

impl Cardinality {
    /// The name that results show.
    pub fn name(self) -> &'static str {
        match (self.many_left, self.many_right) {
            (false, false) => "one_to_one",
            (true, false) => "many_to_one",
            (false, true) => "one_to_many",
            (true, true) => "many_to_many",
        }
    }
}

impl Side {
    pub(crate) fn of(columns: &[TableColumn]) -> Self {
        let names = columns.iter().map(|column| column.name.clone());
        Self { table: columns[0].table.sql_name.clone(), columns: names.collect() }
    }
}

impl Found {
    /// One that is neither declared nor implied.
    pub fn new(join: Join, kind: Kind, score: f64, measured: Measured, mut reasons: Vec<String>) -> Self {
        let kind = if kind == Kind::Key && join.needs_expression() { Kind::Expression } else { kind };
        let about = if measured.is_estimate { "in a sample, " } else { "" };
        reasons.push(format!("{about}{} of {} values find a partner", measured.matched, measured.lefts));
        let suggestion = Suggestion {
            left: join.left_side(),
            right: Side::of(join.right()),
            kind,
            score: rounded(score),
            coverage: (measured.lefts > 0).then(|| measured.coverage()),
            cardinality: measured.cardinality,
            is_estimate: measured.is_estimate,
            is_declared: false,
            is_implied: false,
            examples: measured.examples,
            reasons,
            runners_up: Vec::new(),
            condition: join.condition(Aliases::PLAIN).filter(|_| join.needs_expression()),
            sql: join.select(),
        };
        Self { suggestion, join }
    }

    pub fn implied_if(mut self, is_implied: bool) -> Self {
        self.suggestion.is_implied = is_implied;
        self
    }
}

/// Further digits would mean nothing.
pub(crate) fn rounded(score: f64) -> f64 {
    (score * 1000.0).round() / 1000.0
}

impl Measured {
    pub fn coverage(&self) -> f64 {
        self.matched as f64 / self.lefts.max(1) as f64
    }
}

/// `left = right`, or `left ~ right` if they differ.
pub(crate) fn example(left: &str, right: &str) -> String {
    let sign = if left == right { '=' } else { '~' };
    format!("{} {sign} {}", shortened(left), shortened(right))
}

fn shortened(value: &str) -> String {
    match value.char_indices().nth(EXAMPLE_CHARS) {
        Some((end, _)) => format!("{}...", &value[..end]),
        None => value.to_owned(),
    }
}
