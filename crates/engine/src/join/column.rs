//! One side of a join: its distinct spellings, grouped by block and by folded value.

use koios_base::{Control, Folding, Interner, Lists, Result, Vocabulary};

/// The rows of one side, without repeats.
pub struct Column<'c> {
    /// Each block value and a NUL, then the spelling. Sorting these groups the blocks.
    rows: Interner<'c>,
    scratch: String,
    control: &'c Control<'c>,
}

/// The spellings that share their block values, in byte order.
pub(super) struct Block<'a> {
    pub key: &'a str,
    pub spellings: Vec<&'a str>,
}

/// A block's spellings as a set.
pub(super) struct Folded {
    pub values: Vocabulary<'static>,
    /// The value of each spelling, unless it folds to nothing.
    pub value_of: Vec<Option<u32>>,
    /// The spellings of each value, ascending.
    pub spellings_of: Lists<'static, u32>,
}

impl<'c> Column<'c> {
    /// Starts with no rows.
    pub fn new(control: &'c Control<'c>) -> Self {
        Self { rows: Interner::new(control), scratch: String::new(), control }
    }

    /// Adds a row. No text may hold a NUL.
    pub fn add(&mut self, block: &[impl AsRef<str>], spelling: &str) -> Result<()> {
        self.scratch.clear();
        self.scratch.extend(block.iter().flat_map(|value| [value.as_ref(), "\0"]).chain([spelling]));
        self.rows.add(&self.scratch).map(drop)
    }

    /// The blocks, in order of key.
    pub(super) fn blocks(&self) -> Result<Vec<Block<'_>>> {
        let mut rows = Vec::new();
        self.control.reservation().reserve(&mut rows, 2 * self.rows.count() as usize)?;
        rows.extend((0..self.rows.count()).inspect(|_| self.control.tick()).map(|id| {
            let row = self.rows.get(id);
            row.split_at(row.rfind('\0').map_or(0, |end| end + 1))
        }));
        self.control.sort_by(&mut rows, Ord::cmp);
        let blocks = rows.chunk_by(|a, b| a.0 == b.0).inspect(|_| self.control.tick());
        Ok(blocks.map(|rows| Block { key: rows[0].0, spellings: rows.iter().map(|row| row.1).collect() }).collect())
    }
}

impl Block<'_> {
    pub fn fold(&self, folding: Folding, control: &Control) -> Result<Folded> {
        let mut interner = Interner::new(control);
        let arrivals: Vec<_> =
            self.spellings.iter().map(|raw| interner.add_raw(raw, folding)).collect::<Result<_>>()?;
        let koios_base::Interned { vocabulary: values, id_of_arrival: ids } = interner.finish()?;
        let value_of: Vec<_> = arrivals.into_iter().map(|arrival| Some(ids[arrival? as usize])).collect();
        let pairs = || (0..).zip(&value_of).filter_map(|(spelling, &value)| Some((value?, spelling)));
        let spellings_of = Lists::group(ids.len(), pairs, &mut control.reservation(), control)?;
        Ok(Folded { values, value_of, spellings_of })
    }
}
