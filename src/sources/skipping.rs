//! Reads tables for a collection so that one bad source does not fail the rest.
//!
//! Each read is in a subtransaction that is rolled back, which frees the table's lock at once.

use std::panic::resume_unwind;

use koios_base::{Error, ErrorKind, Result};

use super::read::not_populated;
use super::table_read::TableRead;
use super::views::Prospect;
use crate::catalog::column_ref::ColumnRef;
use crate::catalog::skipped::{Cause, SkippedColumn};
use crate::pg::relation::{Column, Relation};
use crate::pg::{entry, report, settings, text, transaction};
use crate::settings::SOURCE_LOCK_TIMEOUT;

/// Reads one table after another, and remembers the columns that it had to skip.
pub(super) struct Harvest {
    failures: Failures,
    pub skipped: Vec<SkippedColumn>,
}

/// What the caller hears of the columns that could not be read.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Failures {
    AreWarnedOf,
    AreOnlyListed,
}

/// Reads some columns of a table, and returns an item for each.
type Reading<'a, T> = &'a dyn Fn(&TableRead) -> Result<Vec<T>>;

enum Failure {
    /// It holds for every column of the table.
    OfTable(Error),
    /// It may be one column's alone.
    OfSomeColumn(Error),
}

impl Harvest {
    pub fn new(failures: Failures) -> Self {
        Self { failures, skipped: Vec::new() }
    }

    /// The items of the columns that could be read. A table that the reader named raises its errors.
    pub fn gather<T>(&mut self, read: &TableRead, reading: Reading<T>) -> Result<Vec<T>> {
        let Some(table) = Relation::open(read.table) else { return Ok(Vec::new()) };
        if !table.is_populated {
            self.skip(read, &not_populated(&table))?;
            return Ok(Vec::new());
        }
        if read.reader.has_vouched {
            return transaction::releasing_locks(|| reading(read));
        }
        match attempt(read, reading) {
            Ok(items) => Ok(items),
            Err(Failure::OfSomeColumn(_)) if read.columns.len() > 1 => self.column_by_column(read, reading),
            Err(Failure::OfSomeColumn(cause) | Failure::OfTable(cause)) => self.skip(read, &cause).map(|()| Vec::new()),
        }
    }

    fn column_by_column<T>(&mut self, read: &TableRead, reading: Reading<T>) -> Result<Vec<T>> {
        let mut items = Vec::new();
        for &column in &read.columns {
            items.extend(self.gather(&TableRead { columns: vec![column], ..read.clone() }, reading)?);
        }
        Ok(items)
    }

    fn skip(&mut self, read: &TableRead, cause: &Error) -> Result<()> {
        let columns = read.permitted_columns();
        let Some(table) = Relation::open(read.table).filter(|_| !columns.is_empty()) else { return Ok(()) };
        if self.failures == Failures::AreWarnedOf {
            warn_of(&table, &columns, cause);
        }

        // An error may quote a row, and under row security the same role may not see that row later.
        let role = read.reader.role;
        let may_quote_secrets = cause.kind == ErrorKind::Internal
            && (table.filters_rows_for(role) || !Prospect::of(&table, role)?.secured_tables.is_empty());
        let reason = if may_quote_secrets { "reading it under row security raised an error" } else { &cause.message };
        for column in columns {
            let column = ColumnRef::new(table.oid, column.number);
            self.skipped.push(SkippedColumn::after_read(column, Cause::Failure, role, reason));
        }
        Ok(())
    }
}

fn attempt<T>(read: &TableRead, reading: Reading<T>) -> Result<Vec<T>, Failure> {
    let lock_timeout = text::c_string(&lock_timeout().to_string());
    let outcome = transaction::attempt(|| settings::with(&[(c"lock_timeout", &lock_timeout)], || reading(read)));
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

fn warn_of(table: &Relation, columns: &[Column], cause: &Error) {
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
}

/// The shorter of our limit and the user's own, in milliseconds; 0 is no limit.
fn lock_timeout() -> i32 {
    let limits = [SOURCE_LOCK_TIMEOUT.get(), settings::lock_timeout()];
    limits.into_iter().filter(|&limit| limit > 0).min().unwrap_or(0)
}
