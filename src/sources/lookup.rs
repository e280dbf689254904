//! Finds the tables and columns that arguments name, and those that a table or a schema stands for.

use koios_base::{Error, ErrorKind, Result};

use crate::catalog::Catalog;
use crate::pg::relation::{self, Relation, RelationKind};
use crate::pg::spi::Snapshot;
use crate::pg::{Oid, types};

const TEXT_TYPES: [&str; 4] = ["text", "varchar", "bpchar", "citext"];

/// The schema that the argument `source_schema` names.
pub struct Schema {
    pub name: String,
    pub oid: Oid,
}

impl Schema {
    pub fn find(name: String) -> Result<Self> {
        let oid = relation::find_schema(&name).ok_or_else(|| {
            ErrorKind::UndefinedSchema
                .with(format!("source_schema \"{name}\" does not exist"))
                .hint("Write the name as it is stored: in its own case, and without double quotes.")
        })?;
        Ok(Self { name, oid })
    }

    /// Fails unless `role` may have a collection follow it.
    pub fn require_usable_by(&self, role: Oid) -> Result<()> {
        let name = &self.name;
        if name.starts_with("pg_temp_") {
            return Err(ErrorKind::InvalidArgument
                .with(format!("source_schema \"{name}\" is temporary"))
                .hint("A collection outlives the session."));
        }
        if !relation::may_use_schema(role, self.oid) {
            return Err(ErrorKind::Denied
                .with(format!("permission denied for schema {name}"))
                .hint("You need USAGE on it."));
        }
        Ok(())
    }
}

/// The table that the argument called `argument` names.
pub fn find_table(table: Oid, argument: &str) -> Result<Relation> {
    let relation = Relation::open(table).ok_or_else(|| missing_table(argument))?;
    if relation.kind == RelationKind::Other {
        let message = format!("{argument} {} is not a table or a view", relation.qualified_name());
        return Err(ErrorKind::InvalidArgument
            .with(message)
            .hint("Name a table, a view, a materialized view or a foreign table."));
    }
    Ok(relation)
}

/// The column of `table` that the argument called `argument` names.
pub fn find_column(table: &Relation, name: &str, argument: &str) -> Result<i16> {
    table.find_column(name).ok_or_else(|| {
        ErrorKind::UndefinedColumn
            .with(format!("{argument} \"{name}\" of {} does not exist", table.qualified_name()))
            .hint("Write the name as it is stored: in its own case, and without double quotes.")
    })
}

/// The tables that `add_schema` takes, and `index_schema` chooses from. A partition is read through its parent.
pub(super) fn tables_of_schema(catalog: Catalog, schema: Oid) -> Result<Vec<Oid>> {
    let sql = "
        SELECT c.oid FROM pg_class c
        WHERE c.relnamespace = $1 AND c.relkind IN ('r', 'p', 'v', 'm', 'f') AND NOT c.relispartition
          AND NOT EXISTS (SELECT FROM pg_depend d WHERE (d.classid, d.objid, d.deptype) = (c.tableoid, c.oid, 'e') AND c.relkind = 'v')
        ORDER BY 1";
    catalog.all(sql, &[&schema], |row| row.next())
}

/// The table and all that inherits from it, in a fixed order. Nothing is locked.
pub(super) fn family(table: &Relation) -> Result<Vec<Relation>> {
    if !table.may_have_children {
        return Ok(vec![*table]);
    }
    let sql = "
        WITH RECURSIVE family (member) AS (
            SELECT $1 UNION SELECT inhrelid FROM family JOIN pg_inherits ON inhparent = member AND NOT inhdetachpending)
        SELECT member FROM family ORDER BY 1";
    let members = Catalog(Snapshot::System).all(sql, &[&table.oid], |row| row.next())?;
    Ok(members.into_iter().filter_map(Relation::open).collect())
}

/// The columns that `add_table` takes.
pub(super) fn text_columns(table: &Relation) -> Vec<i16> {
    table.columns().filter(|column| is_text(column.sql_type.oid)).map(|column| column.number).collect()
}

pub fn is_text(type_oid: Oid) -> bool {
    types::is_enum(type_oid) || TEXT_TYPES.contains(&types::base_name(type_oid).as_str())
}

pub(super) fn missing_table(argument: &str) -> Error {
    ErrorKind::UndefinedTable.with(format!("{argument} does not exist")).hint("It may have been dropped just now.")
}

pub fn denied(table: &Relation) -> Error {
    ErrorKind::Denied
        .with(format!("permission denied for table {}", table.qualified_name()))
        .hint("You need SELECT on the column, and USAGE on its schema.")
}
