//! Turns the columns of one table into sets.

use koios_base::{Control, Result};
use koios_engine::Source;
use koios_sets::{Collected, Collector, Profile};

use super::read::LockedTable;
use super::sample::Rejection;
use super::trust::Reader;
use crate::catalog::Catalog;
use crate::catalog::access::role_ref;
use crate::catalog::column_ref::ColumnRef;
use crate::catalog::models::ModelInfo;
use crate::catalog::new_sets::NewSet;
use crate::pg::cast::TextForm;
use crate::pg::relation::{Column, Relation};
use crate::pg::spi::Snapshot;
use crate::pg::{Oid, lock};
use crate::settings;

/// What to read of a table, and for whom.
#[derive(Clone)]
pub(super) struct TableRead {
    pub table: Oid,
    pub columns: Vec<i16>,
    /// Those of `columns` that, if they are arrays, give their elements and not their text.
    pub as_elements: Vec<i16>,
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
        let columns = self.columns.iter().filter(is_permitted).filter_map(|&column| table.column(column));
        columns
            .map(|column| if self.as_elements.contains(&column.number) { column.by_element() } else { column })
            .collect()
    }

    /// The same read, of the columns that no sample has spoken against.
    pub fn without(&self, rejections: &[Rejection]) -> Self {
        let mut rest = self.clone();
        rest.columns.retain(|&column| rejections.iter().all(|rejection| rejection.column != column));
        rest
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

        let mut collector = Collector::new(columns.len(), model.folding(), settings::workspace(), control);
        table.read(self.reader, &columns, snapshot, &mut collector)?;

        let reader = if table.depends_on_reader(self.reader.role) { role_ref(self.reader.role) } else { 0 };
        let is_updated = Catalog(snapshot).is_updated()?;
        let mut sets = Vec::new();
        for (column, Collected { values, profile }) in columns.iter().zip(collector.finish()?) {
            // A set that is too large to store is a fault of its column, and must come to light here.
            if !is_updated {
                values.inline_len()?;
            }
            let profile = Profile { is_array: column.sql_type.element.is_some(), ..profile };
            let column = ColumnRef::new(self.table, column.number);
            sets.push(NewSet {
                name: column.set_name().unwrap_or_default(),
                source: Source { column: column.0, reader },
                values,
                profile: Some(profile),
            });
        }
        Ok(sets)
    }
}
