//! One side of a join: its distinct spellings, grouped by block and by folded value.

use koios_base::{Control, Folding, Interned, Interner, Lists, Result, Row, Vocabulary};

/// The rows that share their block values, in the byte order of their spellings.
pub(super) type Block<'a> = &'a [Row<'a>];

/// A block's spellings as a set.
pub(super) struct FoldedBlock<'a> {
    pub rows: Block<'a>,
    pub values: Vocabulary<'static>,
    /// The value of each spelling, unless it folds to nothing.
    pub value_of: Vec<Option<u32>>,
    /// The spellings of each value, ascending.
    pub spellings_of: Lists<'static, u32>,
}

/// The blocks of a table's rows, in order of their values.
pub(super) fn blocks<'a>(rows: &'a [Row<'a>], control: &Control) -> Vec<Block<'a>> {
    control.cancellable(rows.chunk_by(|a, b| a.block == b.block)).collect()
}

impl<'a> FoldedBlock<'a> {
    pub fn new(rows: Block<'a>, folding: Folding, control: &Control) -> Result<Self> {
        let mut interner = Interner::new(control);
        let mut arrivals = Vec::with_capacity(rows.len());
        for row in rows {
            arrivals.push(interner.add_raw(row.forms().next().flatten().unwrap_or_default(), folding)?);
        }
        let Interned { vocabulary: values, id_of_arrival } = interner.finish()?;

        // Note the value of each spelling, and then the spellings of each value.
        let id_of = |arrival: u32| id_of_arrival[arrival as usize];
        let value_of: Vec<Option<u32>> = arrivals.into_iter().map(|arrival| arrival.map(id_of)).collect();
        let pairs = || (0..).zip(&value_of).filter_map(|(spelling, value)| value.map(|value| (value, spelling)));
        let spellings_of = Lists::group(values.len() as usize, pairs, &mut control.reservation(), control)?;
        Ok(Self { rows, values, value_of, spellings_of })
    }

    pub fn spelling(&self, number: u32) -> &'a str {
        self.rows[number as usize].spellings().next().flatten().unwrap_or_default()
    }
}
