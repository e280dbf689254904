//! What a link is asked for.

use koios_base::Folding;

use crate::bridges::Bridges;
use crate::decisions::Decision;
use crate::table::Table;

/// How many left records may have the same partner.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Cardinality {
    /// Any number.
    ManyToOne,
    /// One, unless the user's decisions say otherwise.
    OneToOne,
}

/// What to link, and how.
pub struct LinkRequest<'a> {
    /// The rows that look for a partner.
    pub left: &'a Table<'a>,
    /// The possible partners. They have as many blocking columns.
    pub right: &'a Table<'a>,
    /// The mean confidence that the result must reach.
    pub min_precision: f64,
    /// How many left records may have the same partner.
    pub cardinality: Cardinality,
    /// One for each column of both sides; none is negative, and one is positive.
    pub weights: Option<&'a [f64]>,
    /// Pairs that always win.
    pub decisions: &'a [Decision],
    /// Of two that pair as many values, the earlier wins.
    pub bridges: &'a [Bridges<'a>],
    /// Values that stand for NULL.
    pub placeholders: &'a [&'a str],
    /// That of the call's model.
    pub folding: Folding,
}
