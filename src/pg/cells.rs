//! Where the cells of a table go as it is read.

use std::ops::Range;

use koios_base::Result;

/// Takes the cells of each row, column by column. A column whose elements are read gives any number of them.
pub trait CellSink {
    fn cell(&mut self, column: usize, text: &str) -> Result<()>;
    fn null(&mut self, column: usize);
    fn end_row(&mut self) -> Result<()>;
}

/// Takes the rows of a table, one by one. `None` is NULL.
pub type TakeRow<'a> = &'a mut dyn FnMut(&[Option<&str>]) -> Result<()>;

/// Gathers each row, of columns that are read whole.
pub struct WholeRows<'a> {
    take: TakeRow<'a>,
    text: String,
    cells: Vec<Option<Range<usize>>>,
}

impl<'a> WholeRows<'a> {
    pub fn new(take: TakeRow<'a>) -> Self {
        Self { take, text: String::new(), cells: Vec::new() }
    }
}

impl CellSink for WholeRows<'_> {
    fn cell(&mut self, _: usize, text: &str) -> Result<()> {
        let start = self.text.len();
        self.text.push_str(text);
        self.cells.push(Some(start..self.text.len()));
        Ok(())
    }

    fn null(&mut self, _: usize) {
        self.cells.push(None);
    }

    fn end_row(&mut self) -> Result<()> {
        let row: Vec<Option<&str>> = self.cells.drain(..).map(|cell| Some(&self.text[cell?])).collect();
        (self.take)(&row)?;
        self.text.clear();
        Ok(())
    }
}

impl CellSink for koios_sets::Collector<'_> {
    fn cell(&mut self, column: usize, text: &str) -> Result<()> {
        self.add(column, text)
    }

    fn null(&mut self, column: usize) {
        self.add_null(column);
    }

    fn end_row(&mut self) -> Result<()> {
        Self::end_row(self)
    }
}
