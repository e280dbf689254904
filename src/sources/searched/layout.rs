//! The columns that are read of each row.

use koios_base::TextRules;
use koios_find::Row;

use crate::pg::relation::Column;
use crate::sources::read::CellColumns;

/// The compared columns, and then those of the key.
#[derive(Clone)]
pub struct Layout {
    cells: CellColumns,
    compared: usize,
}

impl Layout {
    pub fn new(columns: &[Column], compared: usize) -> Self {
        Self { cells: CellColumns::new(columns, TextRules::V2), compared }
    }

    /// Those whose texts make a row.
    pub fn columns(&self) -> &[Column] {
        &self.cells.read
    }

    pub fn row(&self, texts: &[Option<&str>]) -> Row {
        let cells = self.cells.of(texts);
        let (values, key) = cells.split_at(self.compared);
        Row::new(values, key)
    }
}
