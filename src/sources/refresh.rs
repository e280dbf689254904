//! Brings a collection's sets into line with its rules and with the tables as they are now.

use std::collections::{BTreeMap, BTreeSet};

use koios_base::{Control, Result};

use super::table::{Order, read_sets, tables_of_schema, text_columns};
use super::{ColumnRef, may_read};
use crate::catalog::access::role_of;
use crate::catalog::collections::Collection;
use crate::catalog::sets::{self, Outcome};
use crate::pg::datum::Name;
use crate::pg::relation::{self, Relation};
use crate::pg::{Oid, role};
use crate::session::Session;

/// Counts of sets that the caller may see, or whose column is gone.
#[derive(Default)]
pub struct Changes {
    pub added: i64,
    pub changed: i64,
    pub removed: i64,
}

#[derive(Clone, Copy)]
struct Rule {
    included: bool,
    reader: Oid,
    on_behalf_of: Option<Oid>,
    is_named: bool,
}

/// The rule for each table (column 0) and column. Those for schemas are spread over their tables.
fn rules(session: &Session, collection: &Collection) -> Result<BTreeMap<ColumnRef, Rule>> {
    let sql = "
        SELECT target::int8, schema_name, included, added_by::int8 FROM koios.source_rule
        WHERE collection = $1 ORDER BY target IS NOT NULL, id";
    let rows: Vec<(Option<i64>, Option<Name>, bool, i64)> =
        session.catalog.all(sql, &[&collection.id], |row| Ok((row.next()?, row.next()?, row.next()?, row.next()?)))?;
    let mut rules = BTreeMap::new();
    for (target, schema, included, added_by) in rows {
        // A source is read by the role that added it. A caller who lacks that role's rights reads it
        // with their own, but has vouched for nothing, and must not widen what that role asked for.
        let author = role_of(added_by);
        let rule = match author.filter(|&author| role::has_privileges_of(session.caller, author)) {
            Some(reader) => Rule { included, reader, on_behalf_of: None, is_named: target.is_some() },
            None => Rule { included, reader: session.caller, on_behalf_of: author, is_named: false },
        };
        rules.extend(target.map(|target| (ColumnRef(target), rule)));
        if let Some(schema) = schema.filter(|_| included).and_then(|name| relation::find_schema(&name.0)) {
            rules.extend(
                tables_of_schema(session.catalog, schema)?.into_iter().map(|table| (ColumnRef::new(table, 0), rule)),
            );
        }
    }
    Ok(rules)
}

fn orders(rules: &BTreeMap<ColumnRef, Rule>, control: &Control) -> Vec<Order> {
    let mut wanted = BTreeMap::new();
    for (&target, &rule) in rules {
        control.check();
        let Some(table) = Relation::open(target.table()) else { continue };
        let columns = if target.column() == 0 { text_columns(&table) } else { vec![target.column()] };
        // A column's own rule comes after its table's, and so replaces it.
        wanted.extend(
            columns
                .into_iter()
                .filter(|&column| table.column(column).is_some())
                .map(|column| (ColumnRef::new(table.oid, column), rule)),
        );
    }
    let mut orders: Vec<Order> = Vec::new();
    for (column, Rule { reader, on_behalf_of, is_named, .. }) in wanted.into_iter().filter(|(_, rule)| rule.included) {
        let table = column.table();
        let is_alike = |last: &&mut Order| {
            (last.table, last.reader, last.on_behalf_of, last.is_named) == (table, reader, on_behalf_of, is_named)
        };
        match orders.last_mut().filter(is_alike) {
            Some(order) => order.columns.push(column.column()),
            None => orders.push(Order { reader, on_behalf_of, table, columns: vec![column.column()], is_named }),
        }
    }
    orders
}

/// The caller must hold the collection's lock on its sources. A column that cannot be read now
/// keeps the set that it has.
pub fn refresh(session: &Session, collection: &Collection, control: &Control) -> Result<Changes> {
    let (catalog, mut changes) = (session.catalog, Changes::default());
    control.report("reading tables", 0, 1);
    // Listed before the rules, so that a set which is added meanwhile is not taken for an orphan.
    let sql =
        "SELECT id, source::int8, reader::int8 FROM koios.stored_set WHERE collection = $1 AND source IS NOT NULL";
    let existing: Vec<(i64, _)> =
        catalog.all(sql, &[&collection.id], |row| Ok((row.next()?, sets::read_source(row)?)))?;
    let orders = orders(&rules(session, collection)?, control);

    let wanted: BTreeSet<ColumnRef> = orders
        .iter()
        .flat_map(|order| order.columns.iter().map(|&column| ColumnRef::new(order.table, column)))
        .collect();
    for (id, source) in existing.into_iter().filter(|(_, source)| !wanted.contains(&ColumnRef(source.column))) {
        let is_counted = may_read(session.caller, source) || ColumnRef(source.column).names().is_none();
        let deleted = catalog.execute("DELETE FROM koios.stored_set WHERE id = $1", &[&id])?;
        changes.removed += i64::from(is_counted && deleted > 0);
    }
    for (done, order) in (0..).zip(&orders) {
        control.report("reading tables", done, orders.len() as u64);
        for set in read_sets(order, collection.model.folding(), control)? {
            match sets::store(catalog, collection, &set, true, control)? {
                _ if !may_read(session.caller, set.source) => {}
                Outcome::Added => changes.added += 1,
                Outcome::Changed => changes.changed += 1,
                Outcome::Unchanged => {}
            }
        }
    }
    Ok(changes)
}
