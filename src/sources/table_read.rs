//! Turns the columns of one table into sets.

use koios_base::{Control, Interner, Result};
use koios_engine::{Source, pack};

use super::read::LockedTable;
use super::trust::Reader;
use crate::catalog::access::role_ref;
use crate::catalog::column_ref::ColumnRef;
use crate::catalog::models::ModelInfo;
use crate::catalog::sets::NewSet;
use crate::pg::cast::TextForm;
use crate::pg::relation::{Column, Relation};
use crate::pg::spi::Snapshot;
use crate::pg::{Oid, lock};

/// What to read of a table, and for whom.
#[derive(Clone)]
pub(super) struct TableRead {
    pub table: Oid,
    pub columns: Vec<i16>,
    pub reader: Reader,
    /// The role that asked for it, if that is another. Only what both may read is read.
    pub on_behalf_of: Option<Oid>,
}

impl TableRead {
    /// Those of the columns that exist and may be read.
    pub fn permitted_columns(&self) -> Vec<Column> {
        let Some(table) = Relation::open(self.table) else { return Vec::new() };
        let is_permitted = |&&column: &&i16| {
            table.may_select(self.reader.role, column)
                && self.on_behalf_of.is_none_or(|role| table.may_select(role, column))
        };
        self.columns.iter().filter(is_permitted).filter_map(|&column| table.column(column)).collect()
    }

    /// The sets of the permitted columns. The table stays locked until the (sub)transaction ends.
    pub fn sets(&self, model: &ModelInfo, snapshot: Snapshot, control: &Control) -> Result<Vec<NewSet>> {
        // Once to earn the lock, and again now that nothing can change.
        if self.permitted_columns().is_empty() {
            return Ok(Vec::new());
        }
        lock::table_for_reading(self.table);
        let form = TextForm::under(model.text_rules);
        let columns: Vec<Column> = self.permitted_columns().iter().map(|column| column.in_form(form)).collect();
        let Some(table) = Relation::open(self.table).filter(|_| !columns.is_empty()) else { return Ok(Vec::new()) };
        let table = LockedTable::new(table);

        let mut interners: Vec<Interner> = columns.iter().map(|_| Interner::new(control)).collect();
        table.read(self.reader, &columns, snapshot, &mut |row| {
            for (interner, text) in interners.iter_mut().zip(row) {
                if let Some(text) = text {
                    interner.add_raw(text, model.folding())?;
                }
            }
            Ok(())
        })?;

        let reader = if table.depends_on_reader(self.reader.role) { role_ref(self.reader.role) } else { 0 };
        let mut sets = Vec::new();
        for (column, interner) in columns.iter().zip(interners) {
            let column = ColumnRef::new(self.table, column.number);
            let values = interner.finish()?.vocabulary;
            // A set that is too large to store is a fault of its column, and must come to light here.
            pack(&values)?;
            sets.push(NewSet {
                name: column.set_name().unwrap_or_default(),
                source: Source { column: column.0, reader },
                values,
            });
        }
        Ok(sets)
    }
}
