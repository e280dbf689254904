//! Reads columns as text.

use koios_base::{ErrorKind, Result};

use super::trust::acting_role;
use super::{denied, missing_table};
use crate::catalog::SAFE_PATH;
use crate::pg::relation::Relation;
use crate::pg::row::Row;
use crate::pg::spi::{self, Snapshot, Sql};
use crate::pg::{Oid, entry, role, text, transaction};

type Take<'a> = &'a mut dyn FnMut(&Row) -> Result<()>;

/// Shows `take` each row of a table that `reader` has named, with `columns` as text.
pub fn read_columns(reader: Oid, table: Oid, columns: &[i16], take: Take) -> Result<()> {
    let readable = || {
        let table = Relation::open(table).ok_or_else(|| missing_table("the table"))?;
        if columns.iter().all(|&column| table.may_select(reader, column)) { Ok(table) } else { Err(denied(&table)) }
    };
    // Once to earn the lock, and again now that nothing can change.
    readable()?;
    transaction::lock_for_reading(table);
    let table = readable()?;
    let role = acting_role(reader, &table, columns, true)?.ok_or_else(|| untrusted(&table))?;
    select(role, &table, columns, Snapshot::Statement, take)
}

pub(super) fn untrusted(table: &Relation) -> koios_base::Error {
    ErrorKind::Denied
        .with(format!("reading {} would run another role's function as a superuser", table.qualified_name()))
        .detail("A cast, an index or a constraint uses the function, and no lesser role sees the same rows.")
        .hint("SET ROLE to an ordinary role that may read the table, or give the function to a superuser.")
}

/// Runs the query as `role`. The table must be locked, and the reader's privileges checked.
pub(super) fn select(role: Oid, table: &Relation, columns: &[i16], snapshot: Snapshot, take: Take) -> Result<()> {
    let (names, table_name) = (columns.iter().filter_map(|&column| table.column(column)), table.qualified_name());
    let list: Vec<String> = names.map(|(name, _)| format!("{}::pg_catalog.text", text::quote(&name))).collect();
    let sql = format!("SELECT {} FROM {table_name}", list.join(", "));
    // The functions of a view or a policy may rely on the search path. Our own statement needs none.
    let settings = if table.kind == b'v' || table.filters_rows_for(role) { &[][..] } else { &[SAFE_PATH] };
    let place = format!("koios, while reading {table_name}");
    let outcome = entry::with_context(&place, || {
        role::run_as(role, settings, || spi::stream(Sql::Once(&sql), &[], snapshot, take))
    });
    outcome.map_err(|error| {
        if error.detail.is_some() { error } else { error.detail(format!("This happened while reading {table_name}.")) }
    })
}
