//! Reads columns as text, with the privileges, the locks and the protection that a read needs.

use koios_base::{Error, ErrorKind, Result};

use super::lookup::{denied, missing_table};
use super::trust::{Reader, Route, users_casts};
use crate::pg::cast::TakeRow;
use crate::pg::relation::{Column, Relation};
use crate::pg::settings::SAFE_PATH;
use crate::pg::spi::Snapshot;
use crate::pg::{Oid, entry, lock, role, scan, transaction, tripwire};

/// Shows `take` each row of a table that `role` has named, with `columns` as text.
pub fn read_columns(role: Oid, table: Oid, columns: &[i16], take: TakeRow) -> Result<()> {
    let readable = || {
        let table = Relation::open(table).ok_or_else(|| missing_table("the table"))?;
        let readable_column = |&number: &i16| table.column(number).filter(|_| table.may_select(role, number));
        let columns: Vec<Column> =
            columns.iter().map(readable_column).collect::<Option<_>>().ok_or_else(|| denied(&table))?;
        Ok::<_, Error>((table, columns))
    };
    // Once to earn the lock, and again now that nothing can change.
    readable()?;
    transaction::releasing_locks(|| {
        lock::table_for_reading(table);
        let (table, columns) = readable()?;
        let reader = Reader { role, has_vouched: true };
        LockedTable::new(table).read(reader, &columns, Snapshot::Statement, take)
    })
}

/// A table that cannot be altered, together with all that inherits from it.
pub(super) struct LockedTable {
    table: Relation,
    family: Vec<Relation>,
}

impl LockedTable {
    /// The caller must have locked `table` itself.
    pub fn new(table: Relation) -> Self {
        Self { table, family: scan::lock_family(&table) }
    }

    /// Whether the rows that `role` gets may be theirs alone.
    pub fn depends_on_reader(&self, role: Oid) -> bool {
        self.table.filters_rows_for(role) || self.family.iter().any(|member| member.kind.is_computed())
    }

    /// The caller must have checked that the reader may select `columns`.
    pub fn read(&self, reader: Reader, columns: &[Column], snapshot: Snapshot, take: TakeRow) -> Result<()> {
        self.require_rows()?;
        let needs_query = self.depends_on_reader(reader.role) || columns.iter().any(|column| column.is_virtual);
        let route = if needs_query { Route::Query } else { Route::Storage };
        let acting_role = reader.acting_role(&self.table, columns, route)?;
        let runs_users_code = needs_query || !users_casts(columns).is_empty();

        let mut fetch = || match route {
            Route::Storage => scan::from_storage(&self.family, columns, snapshot, take),
            Route::Query => scan::through_query(&self.table, columns, snapshot, take),
        };
        let table_name = self.table.qualified_name();
        let outcome = entry::with_context(&format!("koios, while reading {table_name}"), || {
            // Users' functions may rely on the caller's search path.
            let settings = if runs_users_code { &[][..] } else { &[SAFE_PATH] };
            role::run_as(acting_role, settings, || {
                if runs_users_code && reader.needs_protection() { tripwire::protect(fetch) } else { fetch() }
            })
        });
        outcome.map_err(|error| match error.detail {
            Some(_) => error,
            None => error.detail(format!("This happened while reading {table_name}.")),
        })
    }

    fn require_rows(&self) -> Result<()> {
        if !self.table.is_populated {
            return Err(not_populated(&self.table));
        }
        if self.table.belongs_to_another_session() {
            return Err(ErrorKind::Unsupported
                .with(format!("{} is a temporary table of another session", self.table.qualified_name()))
                .hint("Only that session can read it."));
        }
        Ok(())
    }
}

pub(super) fn not_populated(table: &Relation) -> Error {
    ErrorKind::NotReady
        .with(format!("materialized view {} has not been populated", table.qualified_name()))
        .hint("Run REFRESH MATERIALIZED VIEW first.")
}
