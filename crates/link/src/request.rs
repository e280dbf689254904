//! What a link is asked for, and what it has to say beside its rows.

use koios_analyser::{Knowledge, Placeholders};
use koios_base::{Control, Folding, Result, Table};
use koios_matcher::{Backend, Constants, Population, Sides};

use crate::bridges::Bridges;
use crate::cut::{Confidence, lowest_kept, withheld};

/// How many left records may have the same partner.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Cardinality {
    /// Any number.
    ManyToOne,
    /// One, unless the user's decisions say otherwise.
    OneToOne,
}

/// How values are compared.
#[derive(Clone, Copy)]
pub struct Matcher<'a> {
    /// That of the call's model.
    pub folding: Folding,
    /// Values that stand for NULL.
    pub placeholders: &'a Placeholders,
    /// Which words mean the same.
    pub knowledge: &'a Knowledge,
    /// Only the tool that fits them passes others than those that ship.
    pub constants: &'a Constants,
    /// The model, and the workers.
    pub backend: Backend<'a>,
    /// If not, only equal and bridged values are paired, which is far quicker.
    pub relates_distinct_values: bool,
}

/// What to link, and how.
pub struct LinkRequest<'a> {
    /// The rows that look for a partner.
    pub left: &'a Table<'a>,
    /// The possible partners. They have as many blocking columns.
    pub right: &'a Table<'a>,
    /// The table from which they were picked, if they are not all of it.
    pub population: Option<&'a dyn Population>,
    /// The mean confidence that the result must reach.
    pub min_precision: f64,
    /// How many left records may have the same partner.
    pub cardinality: Cardinality,
    /// One for each column of both sides; none is negative, and one is positive.
    pub weights: Option<&'a [f64]>,
    /// Of two that pair as many values, the earlier wins.
    pub bridges: &'a [Bridges<'a>],
    /// How values are compared.
    pub matcher: Matcher<'a>,
}

/// What the caller may want to warn of.
#[derive(Debug, Clone, Copy)]
pub struct LinkOutcome {
    /// There are blocking columns, and no block is on both sides.
    pub shares_no_block: bool,
    /// How many guesses that are worth a look `min_precision` has left out, if those are many.
    pub withheld: Option<usize>,
}

impl<'a> LinkRequest<'a> {
    pub(crate) fn sides(&self, control: &'a Control<'a>) -> Result<Sides<'a>> {
        Sides::new([self.left, self.right], self.matcher.folding, self.matcher.placeholders, control)
    }

    /// The lowest confidence that is returned, given that of each left row's partner.
    pub(crate) fn cut(
        &self,
        confidences: &[Confidence],
        sides: &Sides,
        control: &Control,
    ) -> (Confidence, LinkOutcome) {
        let lowest = lowest_kept(confidences.to_vec(), self.min_precision, control);
        let outcome = LinkOutcome {
            shares_no_block: self.left.block_columns() > 0 && !sides.share_a_block(),
            // Who asks for certain rows alone wants no guesses.
            withheld: withheld(confidences.iter().copied(), lowest).filter(|_| self.min_precision < 1.0),
        };
        (lowest, outcome)
    }
}
