//! Reads the two sides of a join, so that values and blocks that are equal in SQL are equal in the engine.

use std::borrow::Cow;

use koios_base::{Cell, Control, Folding, Reservation, Result, Table, TextRules};

use super::lookup::{denied, is_text};
use super::read::{TakeCells, read_cells};
use super::row_keys::{KeyCollector, RowIds, RowKey};
use crate::pg::cast::ColumnType;
use crate::pg::relation::Relation;
use crate::pg::{Oid, canonical};

/// One side of a join.
pub struct JoinSide {
    pub table: Relation,
    /// The blocking columns.
    pub block: Vec<i16>,
    /// The columns that are joined. Only a link may have several.
    pub values: Vec<i16>,
}

/// Reads the sides of one join.
pub struct JoinReader<'c> {
    pub role: Oid,
    pub text_rules: TextRules,
    pub folding: Folding,
    pub control: &'c Control<'c>,
}

/// How the values of a column are brought to the form of the column that it is compared with.
struct Adapter {
    /// For text that is compared with a typed column: the canonical form of each of that column's casts to text. So
    /// both '5' and '5.00' find the number 5.00.
    forms_of_casts: foldhash::HashMap<String, String>,
    /// How the keys of that map are folded.
    folding: Folding,
    /// For a block: the collation under which distinct texts may be equal.
    loose_collation: Option<Oid>,
}

/// One side, with the ids of its rows.
pub struct KeyedTable<'c> {
    pub table: Table<'c>,
    pub ids: RowIds<'c>,
    /// For each row, in the order of keys, what the table gave for it.
    pub arrivals: Vec<Option<u32>>,
    _memory: Reservation<'c>,
}

impl JoinSide {
    fn columns(&self) -> Vec<i16> {
        [&self.block[..], &self.values].concat()
    }

    fn type_at(&self, place: usize) -> Result<ColumnType> {
        Ok(self.table.column(self.columns()[place]).ok_or_else(|| denied(&self.table))?.sql_type)
    }
}

impl<'c> JoinReader<'c> {
    /// The rows of `side`, in the forms in which they meet `other`.
    pub fn read(&self, side: &JoinSide, other: &JoinSide) -> Result<Table<'c>> {
        let mut table = Table::new(side.block.len(), side.values.len(), self.control);
        self.read_rows(side, other, &[], &mut |row| table.add(row).map(drop))?;
        Ok(table)
    }

    /// The same for the right side, whose spellings of the blocks are never shown, and so must not make rows differ.
    pub fn read_right(&self, left: &JoinSide, right: &JoinSide) -> Result<Table<'c>> {
        let mut table = Table::new(right.block.len(), right.values.len(), self.control);
        self.read_rows(right, left, &[], &mut |row| {
            let (block, values) = row.split_at(right.block.len());
            let block = block.iter().map(|cell| cell.map(|cell| Cell::plain(cell.form)));
            table.add(&block.chain(values.iter().copied()).collect::<Vec<_>>()).map(drop)
        })?;
        Ok(table)
    }

    /// The same as [`JoinReader::read`], with each row's key.
    pub fn read_keyed(&self, side: &JoinSide, other: &JoinSide, key: &'c RowKey) -> Result<KeyedTable<'c>> {
        let mut table = Table::new(side.block.len(), side.values.len(), self.control);
        let mut keys = KeyCollector::new(key, self.control);
        let mut memory = self.control.reservation();
        let mut as_read = Vec::new();
        self.read_rows(side, other, &key.columns, &mut |row| {
            let (cells, key_cells) = row.split_at(row.len() - key.columns.len());
            keys.add(key_cells)?;
            memory.push(&mut as_read, table.add(cells)?)
        })?;
        let ids = keys.finish()?;
        let arrivals = ids.read_order.iter().map(|&row| as_read[row as usize]).collect();
        Ok(KeyedTable { table, ids, arrivals, _memory: memory })
    }

    /// Shows `take` the blocking cells of each row, its values, and then its `more` columns as they are.
    fn read_rows(&self, side: &JoinSide, other: &JoinSide, more: &[i16], take: TakeCells) -> Result<()> {
        let columns = side.columns();
        let mut memory = self.control.reservation();
        let mut adapters = Vec::new();
        for place in 0..columns.len() {
            adapters.push(self.adapter(side, other, place, &mut memory)?);
        }
        let mut rows_read = 0;
        read_cells(self.role, side.table.oid, &[&columns, more].concat(), self.text_rules, &mut |row| {
            rows_read += 1;
            self.control.report_now_and_then(
                "reading rows",
                rows_read,
                rows_read.max(side.table.estimated_rows as usize),
            );
            let mut forms = Vec::new();
            for (cell, adapter) in row.iter().zip(&adapters) {
                forms.push(cell.map(|cell| adapter.form_of(cell, self.control)).transpose()?);
            }
            let adapted = row.iter().zip(&forms).map(|(&cell, form)| Some(Cell { form: form.as_deref()?, ..cell? }));
            take(&adapted.chain(row[columns.len()..].iter().copied()).collect::<Vec<_>>())
        })
    }

    fn adapter(&self, side: &JoinSide, other: &JoinSide, place: usize, memory: &mut Reservation) -> Result<Adapter> {
        let is_block = place < side.block.len();
        let folding = if is_block { Folding::Off } else { self.folding };
        let mut adapter = Adapter { forms_of_casts: foldhash::HashMap::default(), folding, loose_collation: None };
        let has_counterpart = is_block || side.values.len() == other.values.len();
        if self.text_rules == TextRules::V1 || !has_counterpart {
            return Ok(adapter);
        }

        let own_type = side.type_at(place)?;
        let other_type = other.type_at(place)?;
        if is_block {
            // Both sides must choose the same one.
            let collations = [own_type.collation, other_type.collation].into_iter();
            adapter.loose_collation = collations.filter(|&id| canonical::is_loose(id)).min_by_key(|id| id.to_u32());
        }
        if is_text(own_type.oid) && own_type.oid != other_type.oid && canonical::differs_from_cast(other_type.oid) {
            read_cells(self.role, other.table.oid, &[other.columns()[place]], self.text_rules, &mut |row| {
                let Some(cell) = row[0].filter(|cell| cell.form != cell.spelling) else { return Ok(()) };
                let cast = folding.apply(cell.spelling, self.control)?.into_owned();
                let bytes = cast.len() + cell.form.len() + 4 * size_of::<String>();
                match adapter.forms_of_casts.insert(cast, cell.form.to_owned()) {
                    None => memory.grow(bytes),
                    Some(_) => Ok(()),
                }
            })?;
        }
        Ok(adapter)
    }
}

impl Adapter {
    fn form_of<'a>(&'a self, cell: Cell<'a>, control: &Control) -> Result<Cow<'a, str>> {
        let mut form = cell.form;
        if !self.forms_of_casts.is_empty()
            && let Some(canonical) = self.forms_of_casts.get(&*self.folding.apply(cell.spelling, control)?)
        {
            form = canonical;
        }
        Ok(match self.loose_collation {
            Some(collation) => Cow::Owned(canonical::key_under(collation, form)),
            None => Cow::Borrowed(form),
        })
    }
}
