//! Reads columns as text.
//!
//! Reading can run other people's code: a view's functions, a policy, a cast, an index expression.
//! So a reader who outranks the code's author reads as that author, wherever that is possible.

use koios_base::Result;

use super::{denied, missing_table};
use crate::catalog::{Catalog, SAFE_PATH};
use crate::pg::relation::{self, Relation};
use crate::pg::row::Row;
use crate::pg::spi::{self, Snapshot, Sql};
use crate::pg::{Oid, role, text, transaction};

/// `author` if `reader` has all of their privileges and more, and else `reader`.
pub fn lesser_role(reader: Oid, author: Oid) -> Oid {
    if role::has_privileges_of(reader, author) && !role::has_privileges_of(author, reader) { author } else { reader }
}

fn has_foreign_rows(table: &Relation) -> Result<bool> {
    let sql = "
        WITH RECURSIVE family (oid) AS (SELECT $1 UNION SELECT inhrelid FROM family JOIN pg_inherits ON inhparent = oid)
        SELECT EXISTS (SELECT FROM family JOIN pg_class USING (oid) WHERE relkind = 'f')";
    Ok(table.kind == b'f'
        || (table.may_have_children && Catalog(Snapshot::Statement).one(sql, &[&table.oid], |row| row.next())?))
}

/// Whether the rows that `reader` gets from `table` may be theirs alone.
pub(super) fn depends_on_reader(table: &Relation, reader: Oid) -> Result<bool> {
    Ok(table.kind == b'v' || table.filters_rows_for(reader) || has_foreign_rows(table)?)
}

fn cast_authors(table: &Relation, columns: &[i16]) -> impl Iterator<Item = Oid> {
    columns.iter().filter_map(|&column| relation::text_cast_owner(table.column(column)?.1))
}

fn acting_role(reader: Oid, table: &Relation, columns: &[i16]) -> Result<Oid> {
    let owner = lesser_role(reader, table.owner);
    let sees_the_same = || -> Result<bool> {
        let may_select = columns.iter().all(|&column| table.may_select(owner, column));
        Ok(may_select && !table.filters_rows_for(owner) && !depends_on_reader(table, reader)?)
    };
    let role = if owner == reader || table.kind == b'v' || sees_the_same()? { owner } else { reader };
    Ok(cast_authors(table, columns).fold(role, lesser_role))
}

/// Whether reading would lend the reader's privileges to code by someone who lacks them.
pub(super) fn runs_strangers_code(reader: Oid, table: &Relation, columns: &[i16]) -> Result<bool> {
    let role = acting_role(reader, table, columns)?;
    let owner = (table.kind == b'v' || table.filters_rows_for(role)).then_some(table.owner);
    Ok(owner.into_iter().chain(cast_authors(table, columns)).any(|author| !role::has_privileges_of(author, role)))
}

/// Shows `take` each row of `table`, as `reader` may see it, with `columns` as text.
pub fn read_columns(
    reader: Oid,
    table: Oid,
    columns: &[i16],
    snapshot: Snapshot,
    take: &mut dyn FnMut(&Row) -> Result<()>,
) -> Result<()> {
    let open = || Relation::open(table).ok_or_else(|| missing_table("the table"));
    let check = |table: Relation| {
        if columns.iter().all(|&column| table.may_select(reader, column)) { Ok(table) } else { Err(denied(&table)) }
    };
    // Once to earn the lock, and again now that nothing can change.
    check(open()?)?;
    transaction::lock_for_reading(table);
    let table = check(open()?)?;

    let names = columns.iter().filter_map(|&column| table.column(column));
    let list: Vec<String> = names.map(|(name, _)| format!("{}::pg_catalog.text", text::quote(&name))).collect();
    let sql = format!("SELECT {} FROM {}", list.join(", "), table.qualified_name());
    // A view's functions may rely on the search path. Our own statement needs none.
    let settings = if table.kind == b'v' || table.filters_rows_for(reader) { &[][..] } else { &[SAFE_PATH] };
    role::run_as(acting_role(reader, &table, columns)?, settings, || spi::stream(Sql::Once(&sql), &[], snapshot, take))
}
