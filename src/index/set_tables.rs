//! The tables of sets and pieces, as the engine reads them for an image.

use koios_base::Result;
use koios_engine::{LargeSet, Listing, SetSize, SetStore, Source, StoredSet};
use koios_sets::Elements;

use crate::catalog::column_ref::ColumnRef;
use crate::catalog::sets::{self, SetOutline};
use crate::catalog::{Catalog, pieces};

/// Which name the set of a column gets.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Naming {
    /// That in its row, as a stored segment has it.
    Stored,
    /// That which the column has now.
    Current,
}

/// It leaves out the sets of dropped columns.
#[derive(Clone, Copy)]
pub(super) struct SetTables {
    pub catalog: Catalog,
    pub naming: Naming,
}

impl SetTables {
    /// Those of these sets that there are.
    pub fn list(self, ids: &[i64]) -> Result<Listing> {
        let mut listing = Listing::default();
        sets::for_each_outline(self.catalog, ids, |SetOutline { id, name, source, size, pieces }| {
            match (self.name(name, source), pieces) {
                (None, _) => {}
                (Some(_), None) => listing.whole.push(SetSize { id, size }),
                (Some(name), Some(pieces)) => listing.large.push(LargeSet { id, name, source, size, pieces }),
            }
        })?;
        Ok(listing)
    }

    fn name(self, stored: String, source: Source) -> Option<String> {
        let column = ColumnRef(source.column);
        if self.naming == Naming::Current && source.column != 0 {
            return column.set_name();
        }
        (!column.is_dropped()).then_some(stored)
    }
}

impl SetStore for SetTables {
    fn read_sets(&self, ids: &[i64], take: &mut dyn FnMut(&StoredSet) -> Result<()>) -> Result<()> {
        sets::for_each(self.catalog, ids, |set| match self.name(set.name.to_owned(), set.source) {
            Some(name) => take(&StoredSet { name: &name, ..*set }),
            None => Ok(()),
        })
    }

    fn read_pieces(&self, ids: &[i64], take: &mut dyn FnMut(i64, &[u8]) -> Result<()>) -> Result<()> {
        let mut packed = Vec::new();
        pieces::for_each(self.catalog, ids, |piece| {
            packed.clear();
            Elements::open(piece.elements)?.write_inline(&mut packed)?;
            take(piece.id, &packed)
        })
    }
}
