//! Keeps a table that was truncated or rewritten after a snapshot was taken from looking empty.
//!
//! A SELECT takes its snapshot once it has its locks. A function is called under a snapshot, and waits for its locks
//! afterwards; the rows that a rewrite has written meanwhile are all too new for it.

use koios_base::{ErrorKind, Result};

use crate::catalog::Catalog;
use crate::pg::relation::Relation;
use crate::pg::spi::{CheckTables, Snapshot};
use crate::pg::{Oid, transaction};

/// Runs `read`, which must make its check before it gives a row. If that fails it is run again under a newer snapshot,
/// where the transaction allows one.
pub(super) fn read_past<T>(snapshot: Snapshot, read: &mut dyn FnMut(CheckTables) -> Result<T>) -> Result<T> {
    const UNCHECKED: CheckTables = &|_| Ok(());
    let is_fixed = transaction::keeps_one_snapshot();
    if snapshot == Snapshot::Fresh && !is_fixed {
        return read(UNCHECKED);
    }
    match read(&|tables| require_same_storage(tables, snapshot)) {
        Err(error) if error.kind == ErrorKind::Conflict && !is_fixed && !transaction::is_in_parallel_plan() => {
            transaction::with_later_commits(|| read(UNCHECKED))
        }
        outcome => outcome,
    }
}

/// Under a transaction's snapshot, a table that was made later is rightly empty.
fn require_same_storage(tables: &[Oid], snapshot: Snapshot) -> Result<()> {
    let sql = "
        SELECT id FROM unnest($1) id, pg_relation_filenode(id) file
        WHERE file IS NOT NULL
          AND NOT coalesce((SELECT bool_or(relfilenode IN (0, file)) FROM pg_class WHERE oid = id), $2)
        LIMIT 1";
    let is_fixed = transaction::keeps_one_snapshot();
    let rewritten = Catalog(snapshot).optional(sql, &[&tables.to_vec(), &is_fixed], |row| row.next())?;
    match rewritten.and_then(Relation::open) {
        None => Ok(()),
        Some(table) => Err(ErrorKind::Conflict
            .with(format!("could not serialize access to {}, which was rewritten meanwhile", table.qualified_name()))
            .hint("Run the transaction again. LOCK TABLE ... IN ACCESS SHARE MODE at its start prevents this.")),
    }
}
