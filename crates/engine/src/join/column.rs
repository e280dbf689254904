//! One side of a join: its distinct spellings, grouped by block and by folded value.

use koios_base::{Control, Folding, Interned, Interner, Lists, Result, Vocabulary};

/// The rows of one side, without repeats.
pub struct JoinColumn<'c> {
    /// Each block value and a NUL, then the spelling. Sorting these groups the blocks.
    rows: Interner<'c>,
    scratch: String,
    control: &'c Control<'c>,
}

/// A row of a column, split in two.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct KeyedSpelling<'a> {
    key: &'a str,
    spelling: &'a str,
}

/// The spellings that share their block values, in byte order.
pub(super) struct Block<'a> {
    /// The block values, each followed by a NUL.
    pub key: &'a str,
    pub spellings: Vec<&'a str>,
}

/// A block's spellings as a set.
pub(super) struct FoldedBlock<'a> {
    pub block: &'a Block<'a>,
    pub values: Vocabulary<'static>,
    /// The value of each spelling, unless it folds to nothing.
    pub value_of: Vec<Option<u32>>,
    /// The spellings of each value, ascending.
    pub spellings_of: Lists<'static, u32>,
}

impl<'c> JoinColumn<'c> {
    /// Starts with no rows.
    pub fn new(control: &'c Control<'c>) -> Self {
        Self { rows: Interner::new(control), scratch: String::new(), control }
    }

    /// Adds a row. No text may hold a NUL.
    pub fn add(&mut self, block: &[impl AsRef<str>], spelling: &str) -> Result<()> {
        self.scratch.clear();
        for value in block {
            self.scratch.push_str(value.as_ref());
            self.scratch.push('\0');
        }
        self.scratch.push_str(spelling);
        self.rows.add(&self.scratch)?;
        Ok(())
    }

    /// The blocks, in order of key.
    pub(super) fn blocks(&self) -> Result<Vec<Block<'_>>> {
        // The limit must allow for the rows, and for as much again in the blocks.
        let mut rows = Vec::new();
        self.control.reservation().reserve(&mut rows, 2 * self.rows.count() as usize)?;
        for id in 0..self.rows.count() {
            self.control.tick();
            let row = self.rows.get(id);
            let key_length = row.rfind('\0').map_or(0, |last_nul| last_nul + 1);
            let (key, spelling) = row.split_at(key_length);
            rows.push(KeyedSpelling { key, spelling });
        }
        self.control.sort_by(&mut rows, Ord::cmp);

        let mut blocks = Vec::new();
        for rows in rows.chunk_by(|a, b| a.key == b.key) {
            self.control.tick();
            blocks.push(Block { key: rows[0].key, spellings: rows.iter().map(|row| row.spelling).collect() });
        }
        Ok(blocks)
    }
}

impl<'a> Block<'a> {
    /// The values of the blocking columns.
    pub fn key_values(&self) -> Vec<&'a str> {
        self.key.split_terminator('\0').collect()
    }

    pub fn fold(&'a self, folding: Folding, control: &Control) -> Result<FoldedBlock<'a>> {
        let mut interner = Interner::new(control);
        let mut arrivals = Vec::with_capacity(self.spellings.len());
        for spelling in &self.spellings {
            arrivals.push(interner.add_raw(spelling, folding)?);
        }
        let Interned { vocabulary: values, id_of_arrival } = interner.finish()?;

        // Note the value of each spelling, and then the spellings of each value.
        let id_of = |arrival: u32| id_of_arrival[arrival as usize];
        let value_of: Vec<Option<u32>> = arrivals.into_iter().map(|arrival| arrival.map(id_of)).collect();
        let pairs = || (0..).zip(&value_of).filter_map(|(spelling, value)| value.map(|value| (value, spelling)));
        let spellings_of = Lists::group(values.len() as usize, pairs, &mut control.reservation(), control)?;
        Ok(FoldedBlock { block: self, values, value_of, spellings_of })
    }
}

impl<'a> FoldedBlock<'a> {
    pub fn spelling(&self, number: u32) -> &'a str {
        self.block.spellings[number as usize]
    }
}
