//! The user's columns: who may see their sets, how they are read, and which ones a collection follows.

mod read;
mod refresh;
mod rules;
mod table;
mod trust;

use koios_base::{Error, ErrorKind, Result};
use koios_engine::Source;

pub use self::read::read_columns;
pub use self::refresh::refresh;
pub use self::rules::{Scope, add, remove, remove_set};
pub use self::trust::lesser_role;
use crate::catalog::access::role_ref;
use crate::pg::Oid;
use crate::pg::relation::Relation;

/// The SQL type `column_ref`: a table, and one of its columns or 0.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ColumnRef(pub i64);

impl ColumnRef {
    pub fn new(table: Oid, column: i16) -> Self {
        Self(i64::from(table.to_u32()) << 16 | i64::from(column))
    }

    pub fn table(self) -> Oid {
        Oid::from((self.0.max(0) >> 16) as u32)
    }

    pub fn column(self) -> i16 {
        self.0 as i16
    }

    /// The qualified name of the table and the name of the column, if both exist.
    pub fn names(self) -> Option<(String, String)> {
        let table = Some(self).filter(|column| column.0 > 0).and_then(|column| Relation::open(column.table()))?;
        Some((table.qualified_name(), table.column(self.column())?.0))
    }
}

/// Whether `role` may see a set from `source`. This is the one place that decides it.
pub fn may_read(role: Oid, source: Source) -> bool {
    let column = ColumnRef(source.column);
    let shows_the_same = |table: &Relation| match source.reader {
        0 => !table.filters_rows_for(role),
        reader => reader == role_ref(role),
    };
    source.column == 0
        || Relation::open(column.table())
            .is_some_and(|table| table.may_select(role, column.column()) && shows_the_same(&table))
}

/// Ordinary and partitioned tables, views, materialized views and foreign tables.
const READABLE_KINDS: &[u8] = b"rpvmf";

/// The table that the argument called `argument` names.
pub fn find_table(table: Oid, argument: &str) -> Result<Relation> {
    let relation = Relation::open(table).ok_or_else(|| missing_table(argument))?;
    if !READABLE_KINDS.contains(&relation.kind) {
        let message = format!("{argument} {} is not a table or a view", relation.qualified_name());
        return Err(ErrorKind::InvalidArgument
            .with(message)
            .hint("Name a table, a view, a materialized view or a foreign table."));
    }
    Ok(relation)
}

fn missing_table(argument: &str) -> Error {
    ErrorKind::UndefinedTable.with(format!("{argument} does not exist")).hint("It may have been dropped just now.")
}

/// The column of `table` that the argument called `argument` names.
pub fn find_column(table: &Relation, name: &str, argument: &str) -> Result<i16> {
    table.find_column(name).ok_or_else(|| {
        ErrorKind::UndefinedColumn
            .with(format!("{argument} \"{name}\" of {} does not exist", table.qualified_name()))
            .hint("Write the name as it is stored: in its own case, and without double quotes.")
    })
}

fn denied(table: &Relation) -> Error {
    ErrorKind::Denied
        .with(format!("permission denied for table {}", table.qualified_name()))
        .hint("You need SELECT on the column, and USAGE on its schema.")
}
