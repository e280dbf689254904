//! The distinct raw rows of one side.

use koios_base::{Cell, Control, Interner, Reservation, Result};

/// Stands before a text in a stored row, so that an empty text is not a NULL.
const PRESENT: &str = "=";

/// One side of a link.
pub struct Table<'c> {
    block_columns: usize,
    columns: usize,
    /// The spelling of each cell, and its form if that differs, each ended by a NUL.
    rows: Interner<'c>,
    scratch: String,
}

impl<'c> Table<'c> {
    /// Starts with no rows.
    pub fn new(block_columns: usize, columns: usize, control: &'c Control<'c>) -> Self {
        Self { block_columns, columns, rows: Interner::new(control), scratch: String::new() }
    }

    /// Adds a row: its blocking cells, and then its values. One with a NULL among the former is in no block.
    /// No text may hold a NUL.
    pub fn add(&mut self, cells: &[Option<Cell>]) -> Result<()> {
        assert_eq!(cells.len(), self.block_columns + self.columns, "a row has a cell for each column");
        if cells[..self.block_columns].contains(&None) {
            return Ok(());
        }
        self.scratch.clear();
        for cell in cells {
            for text in
                [cell.map(|cell| cell.spelling), cell.filter(|cell| cell.form != cell.spelling).map(|cell| cell.form)]
            {
                if let Some(text) = text {
                    self.scratch.extend([PRESENT, text]);
                }
                self.scratch.push('\0');
            }
        }
        self.rows.add(&self.scratch).map(drop)
    }

    /// The number of columns, apart from the blocking ones.
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// Up to `count` distinct values of `column`, spread evenly over them in byte order.
    pub fn sample(&self, column: usize, count: usize, control: &Control) -> Result<Vec<&str>> {
        let mut memory = control.reservation();
        let rows = self.rows(&mut memory, control)?;
        let mut values = Vec::new();
        for cell in control.cancellable(0..rows.len()).filter_map(|row| rows.cells(row)[self.block_columns + column]) {
            memory.push(&mut values, cell.form)?;
        }
        control.sort_by(&mut values, Ord::cmp);
        values.dedup();
        Ok(values.iter().copied().step_by(values.len().div_ceil(count).max(1)).collect())
    }

    /// The rows in byte order, which does not depend on the order in which they came.
    pub(crate) fn rows(&self, memory: &mut Reservation, control: &Control) -> Result<Rows<'_>> {
        let mut stored = Vec::new();
        let mut stored_memory = control.reservation();
        for row in control.cancellable(0..self.rows.count()) {
            stored_memory.push(&mut stored, self.rows.get(row))?;
        }
        control.sort_by(&mut stored, Ord::cmp);
        let mut cells = Vec::new();
        memory.reserve(&mut cells, stored.len() * (self.block_columns + self.columns))?;
        for row in control.cancellable(stored) {
            let mut texts = row.split_terminator('\0').map(|text| text.strip_prefix(PRESENT));
            while let (Some(spelling), Some(form)) = (texts.next(), texts.next()) {
                cells.push(spelling.map(|spelling| Cell { spelling, form: form.unwrap_or(spelling) }));
            }
        }
        Ok(Rows { block_columns: self.block_columns, columns: self.columns, cells })
    }
}

/// A table's rows, numbered.
pub(crate) struct Rows<'a> {
    pub block_columns: usize,
    pub columns: usize,
    cells: Vec<Option<Cell<'a>>>,
}

impl<'a> Rows<'a> {
    pub fn len(&self) -> u32 {
        (self.cells.len() / (self.block_columns + self.columns)) as u32
    }

    /// The blocking cells, and then the values.
    pub fn cells(&self, row: u32) -> &[Option<Cell<'a>>] {
        let width = self.block_columns + self.columns;
        &self.cells[row as usize * width..][..width]
    }

    pub fn block_spellings(&self, row: u32) -> impl Iterator<Item = &'a str> {
        self.cells(row)[..self.block_columns].iter().flatten().map(|cell| cell.spelling)
    }

    pub fn spellings(&self, row: u32) -> impl Iterator<Item = Option<&'a str>> {
        self.cells(row)[self.block_columns..].iter().map(|cell| cell.map(|cell| cell.spelling))
    }
}
