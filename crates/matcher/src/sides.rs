//! From rows to records: blocks are numbered, values folded, placeholders dropped, and dates put in one spelling.

use std::borrow::Cow;

use koios_analyser::dates::DateColumn;
use koios_analyser::{Placeholders, repair};
use koios_base::{Control, Folding, Interner, Lists, Reservation, Result, Row, Table};

use crate::records::{MISSING, Record, Records, Values};

/// One side, as rows and as records.
pub struct Side<'a> {
    /// In order of block, and then of their spellings.
    pub rows: Vec<Row<'a>>,
    /// Distinct and in order. Each has a value.
    pub records: Records,
    /// The number of each row's block.
    pub block_of_row: Vec<u32>,
    /// A row of nothing but NULLs and placeholders has none.
    pub record_of_row: Vec<Option<u32>>,
    /// Each list ascends.
    pub rows_of_record: Lists<'static, u32>,
}

impl<'a> Side<'a> {
    /// That of a table which is matched with itself, and its values.
    pub fn of_one_table(
        table: &'a Table,
        folding: Folding,
        placeholders: &Placeholders,
        memory: &mut Reservation,
        control: &'a Control<'a>,
    ) -> Result<(Self, Values<'a>)> {
        let rows = table.rows(memory)?;
        let mut folder = Folder::new(table.columns(), folding, placeholders, control)?;
        let mut records = folder.fold(&rows, "folding values")?;
        for column in 0..folder.columns {
            if let Some([dates, _]) = folder.date_columns([&records; 2], column)? {
                folder.rewrite_dates(&mut records, column, dates)?;
            }
        }
        Ok((Self::new(rows, &records, memory, control)?, folder.values))
    }

    /// `folded` has a record for each row.
    fn new(rows: Vec<Row<'a>>, folded: &Records, memory: &mut Reservation, control: &Control) -> Result<Self> {
        memory.grow(2 * rows.len() * size_of::<u32>())?;
        let block_of_row = folded.iter().map(|record| record.block).collect();
        let has_value = |row: &u32| folded.get(*row).values.iter().any(|&value| value != MISSING);
        let mut order: Vec<u32> = control.cancellable(0..folded.len()).filter(has_value).collect();
        control.sort_by(&mut order, |&a, &b| folded.get(a).cmp(&folded.get(b)));

        let mut records = Records::new(folded.columns());
        let mut record_of_row = memory.filled(None, rows.len())?;
        for equals in order.chunk_by(|&a, &b| folded.get(a) == folded.get(b)) {
            for &row in control.cancellable(equals) {
                record_of_row[row as usize] = Some(records.len());
            }
            records.push(folded.get(equals[0]), memory)?;
        }
        let memberships = || (0..).zip(&record_of_row).filter_map(|(row, record)| Some(((*record)?, row)));
        let rows_of_record = Lists::group(records.len() as usize, memberships, memory, control)?;
        Ok(Self { rows, records, block_of_row, record_of_row, rows_of_record })
    }
}

/// Two tables that are to be matched. Their records have the same number of values.
pub struct Sides<'a> {
    /// The rows that look for a partner.
    pub left: Side<'a>,
    /// The possible partners.
    pub right: Side<'a>,
    /// Those of both.
    pub values: Values<'a>,
    _memory: Reservation<'a>,
}

impl<'a> Sides<'a> {
    /// Folds the rows of both tables.
    pub fn new(
        [left, right]: [&'a Table; 2],
        folding: Folding,
        placeholders: &Placeholders,
        control: &'a Control<'a>,
    ) -> Result<Self> {
        let mut memory = control.reservation();
        let left_rows = left.rows(&mut memory)?;
        let right_rows = right.rows(&mut memory)?;
        // Else it is unknown which column answers to which, so a record is one text.
        let columns = if left.columns() == right.columns() { left.columns() } else { 1 };
        let mut folder = Folder::new(columns, folding, placeholders, control)?;
        // The right side is numbered first, so that its records are in the order of their spellings.
        let mut rights = folder.fold(&right_rows, "folding the right values")?;
        let mut lefts = folder.fold(&left_rows, "folding the left values")?;
        for column in 0..folder.columns {
            if let Some([left_dates, right_dates]) = folder.date_columns([&lefts, &rights], column)? {
                folder.rewrite_dates(&mut lefts, column, left_dates)?;
                folder.rewrite_dates(&mut rights, column, right_dates)?;
            }
        }
        Ok(Self {
            left: Side::new(left_rows, &lefts, &mut memory, control)?,
            right: Side::new(right_rows, &rights, &mut memory, control)?,
            values: folder.values,
            _memory: memory,
        })
    }

    /// Whether some block is on both sides.
    pub fn share_a_block(&self) -> bool {
        let first_left = self.left.block_of_row.iter().min();
        first_left.zip(self.right.block_of_row.iter().max()).is_some_and(|(first, last)| first <= last)
    }
}

struct Folder<'a, 'c> {
    folding: Folding,
    placeholders: &'a Placeholders,
    values: Values<'c>,
    blocks: Interner<'c>,
    columns: usize,
    control: &'c Control<'c>,
    memory: Reservation<'c>,
}

impl<'a, 'c> Folder<'a, 'c> {
    fn new(columns: usize, folding: Folding, placeholders: &'a Placeholders, control: &'c Control<'c>) -> Result<Self> {
        let values = Values::new(control)?;
        Ok(Self {
            folding,
            placeholders,
            values,
            blocks: Interner::new(control),
            columns,
            control,
            memory: control.reservation(),
        })
    }

    /// A record for each row.
    fn fold(&mut self, rows: &[Row], phase: &'static str) -> Result<Records> {
        let mut records = Records::new(self.columns);
        let mut values = Vec::new();
        for (done, row) in rows.iter().enumerate() {
            self.control.report_now_and_then(phase, done, rows.len());
            values.clear();
            for form in row.forms() {
                values.push(self.fold_value(form.unwrap_or_default())?);
            }
            if values.len() != self.columns {
                values = vec![self.joined(&values)?];
            }
            records.push(Record { block: self.blocks.add(row.block)?, values: &values }, &mut self.memory)?;
        }
        Ok(records)
    }

    fn fold_value(&mut self, form: &str) -> Result<u32> {
        let folded = self.folding.apply(form, self.control)?;
        if self.placeholders.contains(&folded) {
            return Ok(MISSING);
        }
        match repair(form) {
            Cow::Owned(repaired) => self.values.add_repaired(&folded, repaired),
            Cow::Borrowed(_) => self.values.add(&folded),
        }
    }

    fn joined(&mut self, values: &[u32]) -> Result<u32> {
        let present = || values.iter().copied().filter(|&value| value != MISSING);
        let folded = present().map(|value| self.values.folded(value)).collect::<Vec<_>>().join(" ");
        let text = present().map(|value| self.values.text(value)).collect::<Vec<_>>().join(" ");
        if text == folded { self.values.add(&folded) } else { self.values.add_repaired(&folded, text) }
    }

    /// How to read `column` on each side, if most of its values are dates on both.
    fn date_columns(&self, sides: [&Records; 2], column: usize) -> Result<Option<[DateColumn; 2]>> {
        let [lefts, rights] = sides.map(|records| {
            let values = records.iter().map(move |record| record.values[column]);
            values.filter(|&value| value != MISSING).map(|value| self.values.folded(value))
        });
        DateColumn::pair(lefts, rights, self.control)
    }

    fn rewrite_dates(&mut self, records: &mut Records, column: usize, dates: DateColumn) -> Result<()> {
        for value in records.column_mut(column) {
            self.control.spend(32);
            if let Some(iso_form) = dates.iso_form(self.values.folded(*value)) {
                *value = self.values.add(&iso_form)?;
            }
        }
        Ok(())
    }
}
