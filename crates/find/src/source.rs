//! What a search asks of a table.

use koios_base::Result;

use crate::frequencies::Frequencies;
use crate::row::Row;
use crate::terms::Term;

/// Where a row is, or was.
pub type Place = u64;

/// How many of some terms a row must hold.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Holding {
    /// One will do.
    Any,
    /// It must hold each.
    All,
}

/// Rows, with an index of their terms.
pub trait Source {
    /// How common terms are in the whole table.
    fn frequencies(&self) -> &Frequencies;

    /// The places to which the search is kept, ascending. Nothing if there is no such list.
    fn block(&self) -> Option<&[Place]>;

    /// Drops those of `places` that are not among them.
    fn keep_in_block(&self, places: &mut Vec<Place>) {
        if let Some(block) = self.block() {
            places.retain(|place| block.binary_search(place).is_ok());
        }
    }

    /// The places of the rows that hold `terms`, of which there is at least one. Some may be outside the block.
    fn holders(&self, holding: Holding, terms: &[Term]) -> Vec<Place>;

    /// The places of some rows of the table, and of all if it is small.
    fn some_places(&self) -> Vec<Place>;

    /// Shows `take` the rows at `places`, which ascend. It leaves out those that the caller's snapshot lacks.
    fn fetch(&self, places: &[Place], take: &mut dyn FnMut(Place, Row) -> Result<()>) -> Result<()>;
}

/// Up to `count` of `places`, evenly apart.
pub(crate) fn spread(places: &[Place], count: usize) -> Vec<Place> {
    places.iter().copied().step_by(places.len().div_ceil(count).max(1)).collect()
}
