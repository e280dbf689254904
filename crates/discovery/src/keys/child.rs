//! The values that look for a parent: those of a column, or some that are derived from one.

use std::rc::Rc;

use koios_base::Result;

use crate::explorer::Explorer;
use crate::names::Names;
use crate::probe::Probe;
use crate::table::{KeyRole, Table, TableColumn};

pub struct Child {
    pub table: Rc<Table>,
    /// Set if the values are those of all rows of a column, in whatever format.
    pub column: Option<TableColumn>,
    /// They are as that column has them.
    pub is_as_stored: bool,
    pub names: Rc<Names>,
    pub probe: Rc<Probe>,
    /// How many there are.
    pub size: u32,
}

impl Child {
    /// `None` if the column is gone.
    pub fn of(explorer: &Explorer, column: &TableColumn) -> Result<Option<Self>> {
        let Some(names) = explorer.names(column.id)? else { return Ok(None) };
        Ok(Some(Self {
            table: column.table.clone(),
            column: Some(column.clone()),
            is_as_stored: true,
            names,
            probe: explorer.probe(column)?,
            size: column.size,
        }))
    }

    pub fn role(&self) -> KeyRole {
        self.column.as_ref().map_or(KeyRole::NotUnique, TableColumn::role)
    }

    /// Whether it has a value of its own for every row.
    pub fn tells_rows_apart(&self) -> bool {
        self.column.as_ref().is_some_and(|column| column.is_unique() && column.profile.nulls == 0)
    }

    /// Whether it is the row's number, or an identifier that is handed out in order.
    pub fn is_counter(&self) -> bool {
        self.size > 2 && self.tells_rows_apart() && self.probe.is_dense(self.size)
    }

    /// Whether it is a counter that starts at about 1. A sample may lack the first few numbers.
    pub fn counts_from_one(&self) -> bool {
        self.is_counter() && *self.probe.span.start() <= 1 + i64::from(self.size / 16)
    }

    pub fn is_part_of_own_key(&self) -> bool {
        let has_it =
            |column: &TableColumn| self.table.declared_keys.iter().any(|key| key.len() > 1 && key.contains(&column.id));
        self.column.as_ref().is_some_and(has_it)
    }
}
