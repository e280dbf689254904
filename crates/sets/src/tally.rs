//! The distinct spellings in a stretch of a column's rows, which are folded and sorted into a run.

use koios_base::{Control, Folding, Lists, MAX_VALUE_BYTES, Result};

use crate::bytes::as_text;
use crate::counts::Counts;
use crate::digest::hash;
use crate::run::{Record, Run, RunWriter};
use crate::spool::Spool;

/// A table of about this many spellings fits the processor's cache. It grows further only if that saves work.
const CACHED_SPELLINGS: u32 = (1 << 15) - 256;

/// The cells of one more row still fit a `u32`.
const MAX_CELLS: u32 = 1 << 31;

pub(crate) struct Tally<'c> {
    counts: Counts<'c>,
    cells: u32,
    /// The row of the last cell, and the number of that row's first cell, which stands for it in the counts.
    row: u64,
    first_cell_of_row: u32,
    control: &'c Control<'c>,
    /// About how much memory it takes, or will take when it is sorted.
    pub bytes: usize,
    /// It would be faster to start afresh.
    pub is_full: bool,
}

/// Sums over all cells of a column.
#[derive(Default)]
pub(crate) struct CellSums {
    pub cells: u64,
    pub blanks: u64,
    pub characters: u64,
}

/// A spelling's place in a run.
struct SortKey {
    hash: u64,
    entry: u32,
    /// Its value among those that folding has changed, or [`UNCHANGED`].
    folded: u32,
}

const UNCHANGED: u32 = u32::MAX;

impl<'c> Tally<'c> {
    pub fn new(control: &'c Control<'c>) -> Self {
        Self { counts: Counts::new(control), cells: 0, row: 0, first_cell_of_row: 0, control, bytes: 0, is_full: false }
    }

    #[inline]
    pub fn add(&mut self, spelling: &str, row: u64) -> Result<()> {
        if spelling.len() > MAX_VALUE_BYTES {
            // Folding refuses it, and that error belongs to the reading of its row.
            Folding::Off.apply(spelling, self.control)?;
        }
        if row != self.row {
            self.row = row;
            self.first_cell_of_row = self.cells;
        }
        self.cells += 1;
        if self.counts.add(spelling.as_bytes(), self.first_cell_of_row)? {
            let len = self.counts.len();
            let saves_little = len >= CACHED_SPELLINGS && self.counts.returns < len / 64;
            self.is_full = saves_little || self.cells >= MAX_CELLS;
            self.bytes = self.counts.bytes() + len as usize * size_of::<SortKey>();
        }
        Ok(())
    }

    /// Folds each spelling, and adds its cells to `sums`.
    pub fn into_run(mut self, folding: Folding, sums: &mut CellSums, spool: &Spool) -> Result<Run> {
        self.counts.count_batch()?;
        let mut memory = self.control.reservation();
        let mut folded_values = Lists::default();
        let mut keys = Vec::new();
        memory.reserve(&mut keys, self.counts.len() as usize)?;
        for entry in self.counts.entries() {
            let counted = self.counts.get(entry);
            let spelling = as_text(counted.spelling)?;
            let value = folding.apply(spelling, self.control)?;
            let cells = u64::from(counted.cells);
            sums.cells += cells;
            sums.blanks += if value.is_empty() { cells } else { 0 };
            sums.characters += cells * spelling.chars().count() as u64;
            let folded = if value == spelling { UNCHANGED } else { folded_values.len() };
            if folded != UNCHANGED {
                folded_values.push(value.as_bytes(), &mut memory)?;
            }
            keys.push(SortKey { hash: hash(&value), entry, folded });
        }

        let record = |key: &SortKey| {
            let counted = self.counts.get(key.entry);
            let value = if key.folded == UNCHANGED { counted.spelling } else { folded_values.get(key.folded) };
            Record { hash: key.hash, value, spelling: counted.spelling, rows: counted.rows.into() }
        };
        // Sorting by the hash alone is much the faster, and leaves little to do.
        self.control.sort_by(&mut keys, |a, b| a.hash.cmp(&b.hash));
        let mut run = RunWriter::new(spool);
        for alike in keys.chunk_by_mut(|a, b| a.hash == b.hash) {
            self.control.sort_by(alike, |a, b| record(a).cmp(&record(b)));
            alike.iter().try_for_each(|key| run.push(record(key)))?;
        }
        run.finish()
    }
}
