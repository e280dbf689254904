//! Turns the columns of one table into stored sets.

use koios_base::{Control, Folding, Interner, Result};
use koios_engine::Source;

use super::ColumnRef;
use super::read::{select, untrusted};
use super::trust::{acting_role, depends_on_reader};
use crate::catalog::Catalog;
use crate::catalog::access::role_ref;
use crate::catalog::sets::NewSet;
use crate::pg::relation::{self, Relation};
use crate::pg::spi::Snapshot;
use crate::pg::{Oid, text, transaction};

/// The tables that `add_schema` takes. A partition is read through its parent.
pub(super) fn tables_of_schema(catalog: Catalog, schema: Oid) -> Result<Vec<Oid>> {
    let sql = "
        SELECT c.oid FROM pg_class c
        WHERE c.relnamespace = $1 AND c.relkind IN ('r', 'p', 'v', 'm', 'f') AND NOT c.relispartition
          AND NOT EXISTS (SELECT FROM pg_depend d WHERE (d.classid, d.objid, d.deptype) = (c.tableoid, c.oid, 'e') AND c.relkind = 'v')
        ORDER BY 1";
    catalog.all(sql, &[&schema], |row| row.next())
}

/// The columns that `add_table` takes.
pub(super) fn text_columns(table: &Relation) -> Vec<i16> {
    let is_text =
        |(name, is_enum): (String, bool)| is_enum || ["text", "varchar", "bpchar", "citext"].contains(&&*name);
    (1..=table.column_count)
        .filter(|&column| table.column(column).is_some_and(|(_, kind)| is_text(relation::describe_type(kind))))
        .collect()
}

/// What to read of a table.
pub(super) struct Order {
    pub reader: Oid,
    /// The role that asked for it, if that is another. Only what both may read is read.
    pub on_behalf_of: Option<Oid>,
    pub table: Oid,
    pub columns: Vec<i16>,
    /// False if only a rule for its schema asks for it, so that nobody has vouched for it.
    pub is_named: bool,
}

/// The sets of those columns that exist and that the reader may read.
///
/// The read is in a subtransaction that is rolled back, which frees the table's lock at once.
pub(super) fn read_sets(order: &Order, folding: Folding, control: &Control) -> Result<Vec<NewSet>> {
    let Order { reader, .. } = *order;
    let readable = || {
        let table = Relation::open(order.table).filter(|table| table.is_populated)?;
        let columns: Vec<i16> = order
            .columns
            .iter()
            .copied()
            .filter(|&column| order.on_behalf_of.into_iter().chain([reader]).all(|role| table.may_select(role, column)))
            .collect();
        (!columns.is_empty()).then_some((table, columns))
    };
    if readable().is_none() {
        return Ok(Vec::new());
    }
    transaction::rolled_back(|| {
        transaction::lock_for_reading(order.table);
        let Some((table, columns)) = readable() else { return Ok(Vec::new()) };
        let Some(role) = acting_role(reader, &table, &columns, order.is_named)? else {
            return if order.is_named { Err(untrusted(&table)) } else { Ok(Vec::new()) };
        };
        let mut values: Vec<Interner> = columns.iter().map(|_| Interner::new(control)).collect();
        select(role, &table, &columns, Snapshot::Fresh, &mut |row| {
            values.iter_mut().try_for_each(|values| row.next_text(|raw| values.add_raw(raw, folding).map(drop)))
        })?;
        let only_for = if depends_on_reader(&table, reader)? { role_ref(reader) } else { 0 };
        let set = |(&column, values): (&i16, Interner)| {
            let name =
                format!("{}.{}", table.qualified_name(), text::quote(&table.column(column).unwrap_or_default().0));
            Ok(NewSet {
                name,
                source: Source { column: ColumnRef::new(table.oid, column).0, reader: only_for },
                values: values.finish()?.0,
            })
        };
        columns.iter().zip(values).map(set).collect()
    })
}
