//! The table that `find` searches: through its indexes where those may be used, and else from a copy in memory.

mod advice;
mod indexed;
mod layout;
mod statistics;

use koios_base::{Control, ErrorKind, Result};
use koios_find::{HeldRows, HeldRowsBuilder, Source};

use self::indexed::IndexedTable;
use self::layout::Layout;
use super::read::{LockedTable, readable_columns};
use super::trust::{Reader, Route};
use crate::pg::cells::WholeRows;
use crate::pg::parse::Equality;
use crate::pg::relation::Column;
use crate::pg::spi::Snapshot;
use crate::pg::{Oid, lock, syscache, term_values, types};

/// What is searched, and for whom.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct SearchTarget {
    pub role: Oid,
    pub table: Oid,
    pub columns: Vec<i16>,
    pub key: Vec<i16>,
    /// Each blocking column, with the text of its value.
    pub block: Vec<(i16, String)>,
    /// Whether some wanted value is of a type that has terms. If not, an index is of no use.
    pub wants_terms: bool,
}

/// A table that is ready for searches under the statement's snapshot.
pub struct SearchedTable {
    /// For each column, whether its values can be searched by their terms.
    pub is_indexed: Vec<bool>,
    rows: Rows,
}

enum Rows {
    Held(HeldRows),
    Indexed { table: Box<IndexedTable>, locked: LockedTable, reader: Reader, generation: u64 },
}

impl SearchedTable {
    /// Its locks last until the transaction ends, as those of a query do.
    pub fn open(target: &SearchTarget, control: &Control) -> Result<Self> {
        let block: Vec<i16> = target.block.iter().map(|(number, _)| *number).collect();
        let numbers = [&target.columns[..], &target.key, &block].concat();
        // Once to earn the lock, and again now that nothing can change.
        readable_columns(target.role, target.table, &numbers)?;
        lock::table_for_reading(target.table);
        let (table, columns) = readable_columns(target.role, target.table, &numbers)?;
        let locked = LockedTable::new(table);
        let reader = Reader { role: target.role, has_vouched: true };

        let (shown, block_columns) = columns.split_at(columns.len() - block.len());
        let layout = Layout::new(shown, target.columns.len());
        let values = block_columns.iter().zip(&target.block);
        let block: Vec<Equality> = values.map(|(column, (_, value))| equality(column, value)).collect::<Result<_>>()?;
        let wanted = &shown[..target.columns.len()];
        let has_terms = |column: &Column| term_values::have_terms(column.sql_type.oid);

        if target.wants_terms && locked.has_plain_storage(reader.role, &columns)? {
            let indexed: Vec<&Column> = wanted.iter().filter(|column| has_terms(column)).collect();
            match IndexedTable::open(&locked, reader, &indexed, &layout, &block, control)? {
                Ok(table) => {
                    let rows =
                        Rows::Indexed { table: Box::new(table), locked, reader, generation: syscache::generation() };
                    return Ok(Self { is_indexed: wanted.iter().map(has_terms).collect(), rows });
                }
                Err(missing) => missing.notice(&table, wanted, block_columns),
            }
        }
        let mut held = HeldRowsBuilder::new(control);
        let mut add = |texts: &[Option<&str>]| held.add(layout.row(texts));
        locked.read_where(reader, layout.columns(), &block, Snapshot::Statement, &mut WholeRows::new(&mut add))?;
        Ok(Self { is_indexed: vec![true; wanted.len()], rows: Rows::Held(held.finish()?) })
    }

    /// Between the rows of a cursor, its own session may change the table's storage or its indexes.
    pub fn is_current(&self) -> bool {
        match self.rows {
            Rows::Held(_) => true,
            Rows::Indexed { generation, .. } => generation == syscache::generation(),
        }
    }

    /// Shows `search` the rows.
    pub fn with_source<T>(&self, mut search: impl FnMut(&dyn Source) -> Result<T>) -> Result<T> {
        match &self.rows {
            Rows::Held(rows) => search(rows),
            Rows::Indexed { table, locked, reader, .. } => {
                locked.guarded(*reader, table.columns(), Route::Storage, Snapshot::Statement, &mut |check| {
                    check(&locked.family().iter().map(|member| member.oid).collect::<Vec<_>>())?;
                    search(&**table)
                })
            }
        }
    }
}

fn equality(column: &Column, value: &str) -> Result<Equality> {
    Equality::new(column.clone(), value).ok_or_else(|| {
        ErrorKind::TypeMismatch
            .with(format!("block: column \"{}\" is of type {}", column.name, types::sql_name(column.sql_type.oid)))
            .hint("Block on columns that hold one plain value, and that = can compare.")
    })
}
