//! One side of a join: its distinct spellings, grouped by block and by folded value.

use koios_base::{Cell, Control, Folding, Interned, Interner, Lists, Result, Vocabulary};

/// The rows of one side, without repeats.
pub struct JoinColumn<'c> {
    /// The fields of each [`Row`], in order and between NULs. The last ones are left off where they repeat others.
    rows: Interner<'c>,
    block_columns: usize,
    scratch: String,
    control: &'c Control<'c>,
}

/// A row of a column. Sorting these groups the blocks.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Row<'a> {
    /// The forms of the block values, each followed by a NUL.
    key: &'a str,
    pub spelling: &'a str,
    /// Empty, or the form and the spellings of the block values, each followed by a NUL.
    typed: &'a str,
}

/// The rows that share their block values, in the byte order of their spellings.
pub(super) struct Block<'a> {
    pub key: &'a str,
    pub rows: Vec<Row<'a>>,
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
        Self { rows: Interner::new(control), block_columns: 0, scratch: String::new(), control }
    }

    /// Adds a row. All rows must have as many block values, and no text may hold a NUL.
    pub fn add(&mut self, block: &[Cell], value: Cell) -> Result<()> {
        self.block_columns = block.len();
        self.scratch.clear();
        let mut push = |field: &str| self.scratch.extend([field, "\0"]);
        for cell in block {
            push(cell.form);
        }
        push(value.spelling);
        if block.iter().chain([&value]).any(|cell| cell.form != cell.spelling) {
            push(value.form);
            for cell in block {
                push(cell.spelling);
            }
        }
        self.rows.add(&self.scratch)?;
        Ok(())
    }

    /// Whether no row was added.
    pub fn is_empty(&self) -> bool {
        self.rows.count() == 0
    }

    /// The blocks, in order of key.
    pub(super) fn blocks(&self) -> Result<Vec<Block<'_>>> {
        // The limit must allow for the rows, and for as much again in the blocks.
        let mut rows = Vec::new();
        self.control.reservation().reserve(&mut rows, 2 * self.rows.count() as usize)?;
        for id in 0..self.rows.count() {
            self.control.tick();
            let fields = self.rows.get(id);
            let key_length = fields.split_inclusive('\0').take(self.block_columns).map(str::len).sum();
            let (key, rest) = fields.split_at(key_length);
            let (spelling, typed) = rest.split_once('\0').unwrap_or_default();
            rows.push(Row { key, spelling, typed });
        }
        self.control.sort_by(&mut rows, Ord::cmp);

        let mut blocks = Vec::new();
        for rows in rows.chunk_by(|a, b| a.key == b.key) {
            self.control.tick();
            blocks.push(Block { key: rows[0].key, rows: rows.to_vec() });
        }
        Ok(blocks)
    }
}

impl<'a> Row<'a> {
    fn form(&self) -> &'a str {
        self.typed.split_once('\0').map_or(self.spelling, |(form, _)| form)
    }

    /// The values of the blocking columns, as this row spells them.
    pub fn block_spellings(&self) -> Vec<&'a str> {
        self.typed.split_once('\0').map_or(self.key, |(_, spellings)| spellings).split_terminator('\0').collect()
    }
}

impl<'a> Block<'a> {
    pub fn fold(&'a self, folding: Folding, control: &Control) -> Result<FoldedBlock<'a>> {
        let mut interner = Interner::new(control);
        let mut arrivals = Vec::with_capacity(self.rows.len());
        for row in &self.rows {
            arrivals.push(interner.add_raw(row.form(), folding)?);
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
        self.block.rows[number as usize].spelling
    }
}
