//! The tables whose rows another extension supplies while a query is planned. Their own storage and counters mislead.

use koios_base::Result;

use crate::catalog::Catalog;
use crate::pg::relation::{Relation, RelationKind};
use crate::pg::spi::Snapshot;
use crate::pg::{Oid, role};
use crate::settings::READ_BY_QUERY;

/// An extension's list of its tables.
struct Register {
    schema: &'static str,
    table: &'static str,
    /// Those that `query` needs.
    columns: &'static [&'static str],
    /// Whether any of the tables `$1` is the extension's.
    query: &'static str,
}

const REGISTERS: [Register; 2] = [
    // Citus leaves the rows that a table had when it was distributed where they were.
    Register {
        schema: "pg_catalog",
        table: "pg_dist_partition",
        columns: &["logicalrelid"],
        query: "SELECT EXISTS (SELECT FROM pg_catalog.pg_dist_partition WHERE logicalrelid::oid = ANY ($1))",
    },
    // TimescaleDB empties a chunk that it compresses. A chunk inherits from its hypertable.
    Register {
        schema: "_timescaledb_catalog",
        table: "hypertable",
        columns: &["schema_name", "table_name"],
        query: "
            SELECT EXISTS (
                SELECT FROM (SELECT unnest($1) UNION SELECT inhparent FROM pg_inherits WHERE inhrelid = ANY ($1)) asked (id)
                JOIN pg_class c ON c.oid = asked.id JOIN pg_namespace n ON n.oid = c.relnamespace
                JOIN _timescaledb_catalog.hypertable h ON h.schema_name = n.nspname AND h.table_name = c.relname)",
    },
];

impl Register {
    fn lists_any(&self, tables: &Vec<Oid>) -> Result<bool> {
        // Anybody can make a namesake, and ours would be the rights that its code ran with.
        let is_genuine = |found: &Relation| found.kind == RelationKind::Table && role::is_superuser(found.owner);
        let Some(register) = Relation::find(self.schema, self.table).filter(is_genuine) else { return Ok(false) };
        let is_understood = self.columns.iter().all(|column| register.find_column(column).is_some());
        if is_understood { Catalog(Snapshot::System).one(self.query, &[tables], |row| row.next()) } else { Ok(true) }
    }
}

/// Whether only a query is sure to give the rows of `family`, which is a table and all that inherits from it.
pub(super) fn supply_rows_of(family: &[Relation]) -> Result<bool> {
    // Some access methods are only a front for a planner's hook.
    let has_other_storage = |member: &Relation| {
        matches!(member.kind, RelationKind::Table | RelationKind::MaterializedView) && !member.is_heap
    };
    if READ_BY_QUERY.get() || family.iter().any(has_other_storage) {
        return Ok(true);
    }
    let tables = family.iter().map(|member| member.oid).collect();
    for register in &REGISTERS {
        if register.lists_any(&tables)? {
            return Ok(true);
        }
    }
    Ok(false)
}
