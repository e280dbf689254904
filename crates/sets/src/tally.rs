//! Counts the distinct spellings in a stretch of a column's rows, and sorts them into a run.

use koios_base::{Control, Folding, Interner, Lists, Reservation, Result};

use crate::digest::hash;
use crate::run::{Record, Run, RunWriter};
use crate::spool::Spool;

/// A table of this many spellings fits the processor's cache. It grows further only if that saves work.
const CACHED_SPELLINGS: u32 = 1 << 16;

/// What a spelling takes besides its bytes: its slots and counts, with their room to grow.
const BYTES_PER_SPELLING: usize = 64;

pub(crate) struct Tally<'c> {
    spellings: Interner<'c>,
    counts: Vec<Count>,
    /// How often a spelling came back after others had come, which is when a larger table pays.
    returns: u64,
    last_spelling: u32,
    is_full: bool,
    control: &'c Control<'c>,
    memory: Reservation<'c>,
    /// About how much memory it takes.
    pub bytes: usize,
}

struct Count {
    cells: u64,
    rows: u64,
    last_row: u64,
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
    spelling: u32,
    /// Its value among those that folding changed.
    folded: Option<u32>,
}

impl<'c> Tally<'c> {
    pub fn new(control: &'c Control<'c>) -> Self {
        Self {
            spellings: Interner::new(control),
            counts: Vec::new(),
            returns: 0,
            last_spelling: 0,
            is_full: false,
            control,
            memory: control.reservation(),
            bytes: 0,
        }
    }

    #[inline]
    pub fn add(&mut self, spelling: &str, row: u64) -> Result<()> {
        let id = self.spellings.add(spelling)?;
        let last_spelling = std::mem::replace(&mut self.last_spelling, id);
        if let Some(count) = self.counts.get_mut(id as usize) {
            count.cells += 1;
            count.rows += u64::from(count.last_row != row);
            count.last_row = row;
            self.returns += u64::from(id != last_spelling);
            return Ok(());
        }
        // This refuses an overlong value while its row is being read.
        Folding::Off.apply(spelling, self.control)?;
        self.bytes += BYTES_PER_SPELLING + spelling.len() * 3 / 2;
        if (id + 1).is_multiple_of(CACHED_SPELLINGS) {
            self.is_full = self.returns < u64::from(id / 16);
        }
        self.memory.push(&mut self.counts, Count { cells: 1, rows: 1, last_row: row })
    }

    /// Whether it would be faster to start afresh.
    pub fn is_full(&self) -> bool {
        self.is_full
    }

    /// Folds each spelling, and adds its cells to `sums`.
    pub fn into_run(mut self, folding: Folding, sums: &mut CellSums, spool: &Spool) -> Result<Run> {
        let mut folded_values = Lists::default();
        let mut keys = Vec::new();
        self.memory.reserve(&mut keys, self.counts.len())?;
        for (id, count) in (0..).zip(&self.counts) {
            let spelling = self.spellings.get(id);
            let value = folding.apply(spelling, self.control)?;
            sums.cells += count.cells;
            sums.blanks += if value.is_empty() { count.cells } else { 0 };
            sums.characters += count.cells * spelling.chars().count() as u64;
            let folded = (value != spelling).then(|| folded_values.len());
            if folded.is_some() {
                folded_values.push(value.as_bytes(), &mut self.memory)?;
            }
            keys.push(SortKey { hash: hash(&value), spelling: id, folded });
        }

        let record = |key: &SortKey| {
            let spelling = self.spellings.get(key.spelling).as_bytes();
            let value = key.folded.map_or(spelling, |folded| folded_values.get(folded));
            Record { hash: key.hash, value, spelling, rows: self.counts[key.spelling as usize].rows }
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
