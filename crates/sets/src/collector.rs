//! Collects the cells of several columns at once, within one budget of memory.

use std::cmp::Reverse;
use std::rc::Rc;

use koios_base::{Control, Folding, Result};

use crate::cutter::Cutter;
use crate::merge::Merger;
use crate::packed::Collected;
use crate::profile::Profile;
use crate::run::Run;
use crate::spool::{Spool, Workspace};
use crate::tally::{CellSums, Tally};

/// Takes cells row by row, and makes a set of each column. The result does not depend on the budget or on the order
/// of the rows.
pub struct Collector<'c> {
    columns: Vec<Column<'c>>,
    rows: u64,
    /// The sum of the tallies' bytes.
    tally_bytes: usize,
    has_full_tally: bool,
    folding: Folding,
    workspace: Workspace,
    spool: Spool,
    control: &'c Control<'c>,
}

struct Column<'c> {
    tally: Tally<'c>,
    runs: Vec<Run>,
    nulls: u64,
    sums: CellSums,
}

impl<'c> Collector<'c> {
    /// For this many columns.
    pub fn new(columns: usize, folding: Folding, workspace: Workspace, control: &'c Control<'c>) -> Self {
        let column = |_| Column { tally: Tally::new(control), runs: Vec::new(), nulls: 0, sums: CellSums::default() };
        Self {
            columns: (0..columns).map(column).collect(),
            rows: 0,
            tally_bytes: 0,
            has_full_tally: false,
            folding,
            workspace,
            spool: Spool::new(workspace),
            control,
        }
    }

    /// Adds a cell to the current row. An array gives a column several.
    pub fn add(&mut self, column: usize, spelling: &str) -> Result<()> {
        let tally = &mut self.columns[column].tally;
        let bytes_before = tally.bytes;
        tally.add(spelling, self.rows)?;
        self.tally_bytes += tally.bytes - bytes_before;
        self.has_full_tally |= tally.is_full;
        Ok(())
    }

    /// Adds a whole row, if there is only one column.
    pub fn add_row(&mut self, spelling: &str) -> Result<()> {
        self.add(0, spelling)?;
        self.end_row()
    }

    /// Notes that the column is NULL in the current row.
    pub fn add_null(&mut self, column: usize) {
        self.columns[column].nulls += 1;
    }

    /// Starts the next row. Tallies end only here, so that no row is counted in two.
    pub fn end_row(&mut self) -> Result<()> {
        self.rows += 1;
        if std::mem::take(&mut self.has_full_tally) {
            for column in 0..self.columns.len() {
                if self.columns[column].tally.is_full {
                    self.end_tally(column)?;
                }
            }
        }
        if self.tally_bytes > self.workspace.budget / 2 { self.make_room() } else { Ok(()) }
    }

    /// Ends the largest tallies, until half of their memory is free.
    fn make_room(&mut self) -> Result<()> {
        let mut by_size: Vec<usize> = (0..self.columns.len()).collect();
        by_size.sort_by_key(|&column| Reverse(self.columns[column].tally.bytes));
        for column in by_size {
            if self.tally_bytes <= self.workspace.budget / 4 {
                break;
            }
            self.end_tally(column)?;
        }
        Ok(())
    }

    fn end_tally(&mut self, column: usize) -> Result<()> {
        let column = &mut self.columns[column];
        let tally = std::mem::replace(&mut column.tally, Tally::new(self.control));
        self.tally_bytes -= tally.bytes;
        column.runs.push(tally.into_run(self.folding, &mut column.sums, &self.spool)?);
        Ok(())
    }

    /// The set of each column.
    pub fn finish(self) -> Result<Vec<Collected>> {
        // The pieces have a spool of their own, so that the file of the runs can go.
        let pieces = Rc::new(Spool::new(self.workspace));
        let merger = Merger { spool: &self.spool, budget: self.workspace.budget / 4, control: self.control };
        let mut collected = Vec::new();
        for Column { tally, mut runs, nulls, mut sums } in self.columns {
            runs.push(tally.into_run(self.folding, &mut sums, &self.spool)?);
            let mut cutter = Cutter::new(pieces.clone(), self.control);
            merger.merge(runs, |record| cutter.push(record))?;
            let mut column = cutter.finish()?;
            column.profile = Profile {
                rows: self.rows,
                nulls,
                blanks: sums.blanks,
                cells: sums.cells,
                mean_length: sums.characters as f64 / sums.cells.max(1) as f64,
                ..column.profile
            };
            collected.push(column);
        }
        Ok(collected)
    }
}
