//! Reads tables for a collection so that one bad source does not fail the rest.
//!
//! Each read is in a subtransaction that is rolled back, which frees the table's lock at once.

use std::panic::resume_unwind;

use koios_base::{Control, Error, ErrorKind, Result};

use super::read::not_populated;
use super::table_read::TableRead;
use super::views::Prospect;
use crate::catalog::column_ref::ColumnRef;
use crate::catalog::models::ModelInfo;
use crate::catalog::new_sets::NewSet;
use crate::catalog::skipped::SkippedColumn;
use crate::pg::relation::Relation;
use crate::pg::spi::Snapshot;
use crate::pg::{entry, report, settings, text, transaction};
use crate::settings::SOURCE_LOCK_TIMEOUT;

/// Reads one table after another, and remembers the columns that it had to skip.
pub(super) struct Harvest<'a> {
    model: &'a ModelInfo,
    control: &'a Control<'a>,
    pub skipped: Vec<SkippedColumn>,
}

enum Failure {
    /// It holds for every column of the table.
    OfTable(Error),
    /// It may be one column's alone.
    OfSomeColumn(Error),
}

impl<'a> Harvest<'a> {
    pub fn new(model: &'a ModelInfo, control: &'a Control<'a>) -> Self {
        Self { model, control, skipped: Vec::new() }
    }

    /// The sets of the columns that could be read. A table that the reader named raises its errors.
    pub fn sets_of(&mut self, read: &TableRead) -> Result<Vec<NewSet>> {
        let Some(table) = Relation::open(read.table) else { return Ok(Vec::new()) };
        if !table.is_populated {
            self.skip(read, &not_populated(&table))?;
            return Ok(Vec::new());
        }
        if read.reader.has_vouched {
            return transaction::releasing_locks(|| read.sets(self.model, Snapshot::Fresh, self.control));
        }
        match self.attempt(read) {
            Ok(sets) => Ok(sets),
            Err(Failure::OfSomeColumn(_)) if read.columns.len() > 1 => self.column_by_column(read),
            Err(Failure::OfSomeColumn(cause) | Failure::OfTable(cause)) => self.skip(read, &cause).map(|()| Vec::new()),
        }
    }

    fn column_by_column(&mut self, read: &TableRead) -> Result<Vec<NewSet>> {
        let mut sets = Vec::new();
        for &column in &read.columns {
            sets.extend(self.sets_of(&TableRead { columns: vec![column], ..read.clone() })?);
        }
        Ok(sets)
    }

    fn attempt(&self, read: &TableRead) -> Result<Vec<NewSet>, Failure> {
        let lock_timeout = text::c_string(&lock_timeout().to_string());
        let outcome = transaction::attempt(|| {
            settings::with(&[(c"lock_timeout", &lock_timeout)], || read.sets(self.model, Snapshot::Fresh, self.control))
        });
        match outcome {
            Ok(read) => read.map_err(Failure::OfSomeColumn),
            Err(panic) if entry::is_cancel(&*panic) => resume_unwind(panic),
            Err(panic) if entry::is_lock_failure(&*panic) => Err(Failure::OfTable(
                ErrorKind::NotReady
                    .with("another transaction held a lock on it for too long")
                    .hint("Refresh again later, or raise koios.source_lock_timeout."),
            )),
            Err(panic) => Err(Failure::OfSomeColumn(entry::describe(&*panic))),
        }
    }

    fn skip(&mut self, read: &TableRead, cause: &Error) -> Result<()> {
        let columns = read.permitted_columns();
        let Some(table) = Relation::open(read.table).filter(|_| !columns.is_empty()) else { return Ok(()) };
        let names: Vec<String> = columns.iter().map(|column| text::quote(&column.name)).collect();
        let noun = if names.len() == 1 { "column" } else { "columns" };
        let message = format!("skipped {noun} {} of {}: {cause}", names.join(", "), table.qualified_name());
        let hint = cause.hint.as_deref().unwrap_or("Mend it and refresh, or leave it out with koios.remove_column.");
        report::warning(
            &cause
                .kind
                .with(message)
                .detail("A set that was read earlier stays as it is. koios.skipped lists such columns.")
                .hint(hint),
        );

        // An error may quote a row, and under row security the same role may not see that row later.
        let role = read.reader.role;
        let may_quote_secrets = cause.kind == ErrorKind::Internal
            && (table.filters_rows_for(role) || !Prospect::of(&table, role)?.secured_tables.is_empty());
        let reason = if may_quote_secrets { "reading it under row security raised an error" } else { &cause.message };
        self.skipped.extend(columns.iter().map(|column| SkippedColumn {
            column: ColumnRef::new(table.oid, column.number),
            reader: role,
            reason: reason.to_owned(),
        }));
        Ok(())
    }
}

/// The shorter of our limit and the user's own, in milliseconds; 0 is no limit.
fn lock_timeout() -> i32 {
    let limits = [SOURCE_LOCK_TIMEOUT.get(), settings::lock_timeout()];
    limits.into_iter().filter(|&limit| limit > 0).min().unwrap_or(0)
}
