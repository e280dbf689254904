//! Reads the two sides of a join, so that values and blocks that are equal in SQL are equal in the engine.

use std::borrow::Cow;

use koios_base::{Control, Folding, Reservation, Result, TextRules};
use koios_engine::{Cell, JoinColumn};

use super::lookup::{denied, is_text};
use super::read::{TakeCells, read_cells};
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

/// Whose spellings of the blocks go into the result.
#[derive(Clone, Copy)]
enum BlockSpellings {
    Kept,
    Dropped,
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
    pub fn left(&self, left: &JoinSide, right: &JoinSide) -> Result<JoinColumn<'c>> {
        self.read(left, right, BlockSpellings::Kept)
    }

    pub fn right(&self, left: &JoinSide, right: &JoinSide) -> Result<JoinColumn<'c>> {
        self.read(right, left, BlockSpellings::Dropped)
    }

    /// Shows `take` the blocking cells and then the values of each row of `side`, in the forms in which they meet `other`.
    pub fn read_rows(&self, side: &JoinSide, other: &JoinSide, take: TakeCells) -> Result<()> {
        let columns = side.columns();
        let mut memory = self.control.reservation();
        let mut adapters = Vec::new();
        for place in 0..columns.len() {
            adapters.push(self.adapter(side, other, place, &mut memory)?);
        }
        read_cells(self.role, side.table.oid, &columns, self.text_rules, &mut |row| {
            let mut forms = Vec::new();
            for (cell, adapter) in row.iter().zip(&adapters) {
                forms.push(cell.map(|cell| adapter.form_of(cell, self.control)).transpose()?);
            }
            let adapted = row.iter().zip(&forms).map(|(&cell, form)| Some(Cell { form: form.as_deref()?, ..cell? }));
            take(&adapted.collect::<Vec<_>>())
        })
    }

    fn read(&self, side: &JoinSide, other: &JoinSide, spellings: BlockSpellings) -> Result<JoinColumn<'c>> {
        let mut column = JoinColumn::new(self.control);
        self.read_rows(side, other, &mut |row| {
            // As under `=`, a NULL in a blocking column matches nothing.
            let Some(mut block) = row.iter().copied().collect::<Option<Vec<Cell>>>() else { return Ok(()) };
            let Some(value) = block.pop() else { return Ok(()) };
            if let BlockSpellings::Dropped = spellings {
                block = block.into_iter().map(|cell| Cell::plain(cell.form)).collect();
            }
            column.add(&block, value)
        })?;
        Ok(column)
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
