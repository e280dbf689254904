//! From raw rows to records: blocks are numbered, values folded, placeholders dropped, and dates put in one spelling.

use foldhash::HashSet;
use koios_base::{Control, Folding, Interner, Lists, Reservation, Result};

use crate::dates;
use crate::similar::Record;
use crate::table::Rows;

/// One side, as rows and as records.
pub(crate) struct Side<'a> {
    pub rows: Rows<'a>,
    /// Distinct and in order. Each has a value.
    pub records: Vec<Record>,
    pub block_of_row: Vec<u32>,
    /// A row of nothing but NULLs and placeholders has none.
    pub record_of_row: Vec<Option<u32>>,
    /// Each list ascends.
    pub rows_of_record: Lists<'static, u32>,
}

impl<'a> Side<'a> {
    /// `folded` has a record for each row.
    fn new(rows: Rows<'a>, mut folded: Vec<Record>, memory: &mut Reservation, control: &Control) -> Result<Self> {
        memory.grow(folded.len() * (2 * size_of::<u32>() + size_of::<Record>()))?;
        let block_of_row = folded.iter().map(|record| record.block).collect();
        let has_value = |row: &u32| folded[*row as usize].values.iter().any(|value| !value.is_empty());
        let mut order: Vec<u32> = control.cancellable(0..rows.len()).filter(has_value).collect();
        control.sort_by(&mut order, |&a, &b| folded[a as usize].cmp(&folded[b as usize]));

        let mut records: Vec<Record> = Vec::new();
        let mut record_of_row = memory.filled(None, folded.len())?;
        for row in control.cancellable(order) {
            let record = &mut folded[row as usize];
            if records.last() != Some(record) {
                records.push(Record { block: record.block, values: std::mem::take(&mut record.values) });
            }
            record_of_row[row as usize] = Some(records.len() as u32 - 1);
        }
        let memberships = || (0..).zip(&record_of_row).filter_map(|(row, record)| Some(((*record)?, row)));
        let rows_of_record = Lists::group(records.len(), memberships, memory, control)?;
        Ok(Self { rows, records, block_of_row, record_of_row, rows_of_record })
    }

    pub fn find(&self, record: &Record) -> Option<u32> {
        self.records.binary_search(record).ok().map(|number| number as u32)
    }
}

/// The two sides of a link. Their records have the same number of values.
pub(crate) struct Sides<'a> {
    pub left: Side<'a>,
    pub right: Side<'a>,
}

impl Sides<'_> {
    /// Whether some block is on both sides. The left side's blocks were numbered first.
    pub fn share_a_block(&self) -> bool {
        self.left
            .block_of_row
            .iter()
            .max()
            .zip(self.right.block_of_row.iter().min())
            .is_some_and(|(last, first)| first <= last)
    }
}

/// Folds the rows of both sides.
pub(crate) struct Folder<'c> {
    folding: Folding,
    placeholders: HashSet<String>,
    blocks: Interner<'c>,
    control: &'c Control<'c>,
}

impl<'c> Folder<'c> {
    pub fn new(folding: Folding, placeholders: &[&str], control: &'c Control<'c>) -> Result<Self> {
        let fold = |placeholder: &&str| Ok(folding.apply(placeholder, control)?.into_owned());
        let placeholders = placeholders.iter().map(fold).collect::<Result<_>>()?;
        Ok(Self { folding, placeholders, blocks: Interner::new(control), control })
    }

    pub fn sides<'a>(mut self, left: Rows<'a>, right: Rows<'a>, memory: &mut Reservation) -> Result<Sides<'a>> {
        let mut lefts = self.fold(&left, memory)?;
        let mut rights = self.fold(&right, memory)?;
        if left.columns == right.columns {
            for column in 0..left.columns {
                dates::unify(&mut lefts, &mut rights, column, self.control)?;
            }
        } else {
            // Which column answers to which is unknown, so a record is one text.
            for record in self.control.cancellable(lefts.iter_mut().chain(&mut rights)) {
                record.values.retain(|value| !value.is_empty());
                record.values = vec![record.values.join(" ")];
            }
        }
        Ok(Sides {
            left: Side::new(left, lefts, memory, self.control)?,
            right: Side::new(right, rights, memory, self.control)?,
        })
    }

    fn fold(&mut self, rows: &Rows, memory: &mut Reservation) -> Result<Vec<Record>> {
        let mut records = Vec::new();
        let mut block = String::new();
        for row in 0..rows.len() {
            let mut forms = rows.cells(row).iter().map(|cell| cell.map_or("", |cell| cell.form));
            block.clear();
            for form in forms.by_ref().take(rows.block_columns) {
                block.extend([form, "\0"]);
            }
            let values = forms.map(|form| self.fold_value(form)).collect::<Result<_>>()?;
            let record = Record { block: self.blocks.add(&block)?, values };
            memory.grow(record.size_in_bytes())?;
            memory.push(&mut records, record)?;
        }
        Ok(records)
    }

    fn fold_value(&self, raw: &str) -> Result<String> {
        let value = self.folding.apply(raw, self.control)?;
        Ok(if self.placeholders.contains(&*value) { String::new() } else { value.into_owned() })
    }
}
