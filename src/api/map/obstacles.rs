//! Foresees why `ALTER TABLE ... ADD FOREIGN KEY ... NOT VALID` would fail, without running it.

use std::collections::BTreeMap;

use koios_base::{Control, Result};
use koios_discovery::{Kind, Side, Suggestion};
use koios_map::Obstacles;

use crate::catalog::Catalog;
use crate::catalog::definitions;
use crate::pg::relation::{Column, Relation, RelationKind};
use crate::pg::{Oid, environment, foreign_key};

/// One side of a key.
struct End<'a> {
    table: &'a Relation,
    columns: Vec<Column>,
}

/// Those of the undeclared keys among `joins`.
pub fn find(joins: &[Suggestion], relations: &[Relation], catalog: Catalog, control: &Control) -> Result<Obstacles> {
    let tables: BTreeMap<String, &Relation> =
        control.cancellable(relations).map(|table| (table.qualified_name(), table)).collect();
    let end_of = |side: &Side| {
        let table = *tables.get(&side.table)?;
        let columns = side.columns.iter().map(|name| table.column(table.find_column(name)?));
        Some(End { table, columns: columns.collect::<Option<_>>()? })
    };
    let mut obstacles = Obstacles::new();
    for key in control.cancellable(joins).filter(|join| join.kind == Kind::Key && !join.is_declared) {
        let obstacle = match end_of(&key.left).zip(end_of(&key.right)) {
            Some((child, parent)) => first_obstacle(&child, &parent, catalog)?,
            None => Some("one of its tables has just been changed".to_owned()),
        };
        obstacles.extend(obstacle.map(|reason| ([key.left.clone(), key.right.clone()], reason)));
    }
    Ok(obstacles)
}

fn first_obstacle(child: &End, parent: &End, catalog: Catalog) -> Result<Option<String>> {
    let of_tables =
        unfit_table(child.table).or_else(|| unfit_table(parent.table)).or_else(|| outliving(child.table, parent.table));
    if of_tables.is_some() {
        return Ok(of_tables);
    }
    if let Some(reason) = in_descendants(child.table, parent.table, catalog)? {
        return Ok(Some(reason));
    }
    in_columns(child, parent, catalog)
}

fn unfit_table(table: &Relation) -> Option<String> {
    let what = match table.kind {
        RelationKind::View => "a view",
        RelationKind::MaterializedView => "a materialized view",
        RelationKind::Foreign => "a foreign table",
        _ if table.schema_name() == "pg_catalog" => "a system catalog",
        _ => return None,
    };
    Some(format!("{} is {what}, which cannot take part in a foreign key", table.qualified_name()))
}

/// No collection has a temporary table.
fn outliving(child: &Relation, parent: &Relation) -> Option<String> {
    let reason = || format!("{} is unlogged, and a logged table cannot refer to it", parent.qualified_name());
    (parent.is_unlogged && !child.is_unlogged).then(reason)
}

fn in_descendants(child: &Relation, parent: &Relation, catalog: Catalog) -> Result<Option<String>> {
    if child.kind == RelationKind::Partitioned {
        let name = child.qualified_name();
        if environment::MAJOR_VERSION < 18 {
            return Ok(Some(format!("{name} is partitioned, and takes a NOT VALID key only from PostgreSQL 18 on")));
        }
        let mut partitions = definitions::descendants(catalog, child.oid)?.into_iter().filter_map(Relation::open);
        if partitions.any(|partition| partition.kind == RelationKind::Foreign) {
            return Ok(Some(format!("{name} has a partition that is a foreign table")));
        }
    }
    // The server would take this key, and then refuse rows that do have a partner.
    let has_heirs = parent.kind == RelationKind::Table && !definitions::descendants(catalog, parent.oid)?.is_empty();
    let reason = || format!("a foreign key would not see the rows that inherit from {}", parent.qualified_name());
    Ok(has_heirs.then(reason))
}

fn in_columns(child: &End, parent: &End, catalog: Catalog) -> Result<Option<String>> {
    let numbers: Vec<i32> = parent.columns.iter().map(|column| column.number.into()).collect();
    let Some(operator_classes) = definitions::referable_index(catalog, parent.table.oid, &numbers)? else {
        let name = parent.table.qualified_name();
        return Ok(Some(format!(
            "{name} needs a primary key or a unique index on just those columns, neither partial nor deferrable"
        )));
    };
    let mut pairs = child.columns.iter().zip(&parent.columns).zip(operator_classes);
    Ok(pairs.find_map(|((referring, referenced), class)| in_pair(referring, referenced, class)))
}

fn in_pair(referring: &Column, referenced: &Column, operator_class: Oid) -> Option<String> {
    if referring.is_virtual {
        return Some(format!("{} is a virtual generated column", referring.name));
    }
    let types = [referring.sql_type, referenced.sql_type];
    if !foreign_key::can_compare(types, operator_class) {
        let [of_child, of_parent] = types.map(foreign_key::type_name);
        return Some(format!("a column of type {of_child} cannot refer to one of type {of_parent}"));
    }
    let reason = || "the two columns differ in collation, and one of those is nondeterministic".to_owned();
    (!foreign_key::can_collate(types)).then(reason)
}
