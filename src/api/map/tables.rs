//! Describes the tables of a map. Whatever the caller may not read is left out here.

use std::collections::BTreeMap;

use koios_base::{Control, Reservation, Result};
use koios_map::{Column, Name, Table};

use crate::catalog::collections::Collection;
use crate::catalog::column_ref::ColumnRef;
use crate::catalog::definitions::{self, ColumnDefinition};
use crate::catalog::profiles::{self, Wanted};
use crate::pg::relation::Relation;
use crate::pg::text;
use crate::session::Session;

pub fn describe(
    relations: &[Relation],
    session: &Session,
    collection: &Collection,
    control: &Control,
    memory: &mut Reservation,
) -> Result<Vec<Table>> {
    let row_counts = row_counts(session, collection)?;
    let mut tables = Vec::new();
    for relation in control.cancellable(relations) {
        let (readable, hidden): (Vec<_>, Vec<_>) = definitions::columns(session.catalog, relation.oid)?
            .into_iter()
            .partition(|column| relation.may_select(session.caller, column.number));
        memory.grow(readable.iter().map(bytes_of).sum())?;
        // A part of a key would pass for the whole.
        let is_key_readable = hidden.iter().all(|column| column.place_in_primary_key.is_none());
        let table = Table {
            schema: name(relation.schema_name()),
            name: name(relation.name()),
            primary_key: if is_key_readable { primary_key(&readable) } else { Vec::new() },
            columns: readable.into_iter().map(column).collect(),
            rows: row_counts.get(&relation.oid.to_u32()).copied(),
        };
        memory.push(&mut tables, table)?;
    }
    Ok(tables)
}

/// By the OID of the table. They come from stored sets, of which a caller under row security sees none.
fn row_counts(session: &Session, collection: &Collection) -> Result<BTreeMap<u32, u64>> {
    let sets = profiles::list(session.catalog, collection.id, session.caller, Wanted::All)?;
    let counts = sets.into_iter().filter_map(|set| Some((ColumnRef(set.source.column).table(), set.profile?.rows)));
    Ok(counts.map(|(table, rows)| (table.to_u32(), rows)).collect())
}

fn primary_key(columns: &[ColumnDefinition]) -> Vec<String> {
    let by_place: BTreeMap<i32, &String> =
        columns.iter().filter_map(|column| Some((column.place_in_primary_key?, &column.name))).collect();
    by_place.into_values().cloned().collect()
}

fn column(definition: ColumnDefinition) -> Column {
    Column { name: name(definition.name), sql_type: definition.sql_type, is_required: definition.is_required }
}

fn name(stored: String) -> Name {
    Name { quoted: text::quote(&stored), stored }
}

fn bytes_of(column: &ColumnDefinition) -> usize {
    size_of::<Column>() + 2 * column.name.len() + column.sql_type.len()
}
