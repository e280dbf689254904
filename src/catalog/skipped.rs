//! The rows of `koios.skipped`.

use std::collections::BTreeMap;

use koios_base::Result;

use super::access::role_ref;
use super::column_ref::{ColumnRef, Spans};
use super::statements::Catalog;
use crate::pg::{Oid, text};

/// Why a column of a followed schema is not read.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Cause {
    /// Reading it failed. It keeps the set that it has.
    Failure,
    /// `index_schema` does not take its type, or its kind of table.
    Definition,
    /// `index_schema` does not take such values as it holds.
    Values,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct SkippedColumn {
    pub column: ColumnRef,
    pub cause: Cause,
    /// The `role_ref` of the role that read it, or tried to. The reason may quote what it read.
    pub reader: Option<i64>,
    pub reason: String,
}

/// The skipped columns that the role `$1` may know of, as `s`, with their tables as `t`. That a column was left out
/// for its values is known only to the role that read them, and to those who would read them all.
macro_rules! known_to_role {
    () => {
        " koios.skipped_source s JOIN pg_class t ON t.oid = (greatest(s.source::int8, 0) >> 16)::oid
          AND has_column_privilege($1, t.oid, (s.source & 32767)::int2, 'SELECT')
          AND has_schema_privilege($1, t.relnamespace, 'USAGE')
          AND NOT (SELECT attisdropped FROM pg_attribute WHERE attrelid = t.oid AND attnum = (s.source & 32767)::int2)
          AND (s.cause <> 'values' OR koios._has_role($1, ARRAY[s.reader::int8])
               OR t.relkind <> 'f' AND koios._may_read($1, s.source::int8, NULL::int8)) "
    };
}
pub(crate) use known_to_role;

/// How many skipped columns a role may know of.
pub struct SkippedCounts {
    pub all: i32,
    pub failures: i32,
}

impl Cause {
    fn name(self) -> &'static str {
        match self {
            Self::Failure => "failure",
            Self::Definition => "definition",
            Self::Values => "values",
        }
    }

    fn named(name: &str) -> Self {
        [Self::Definition, Self::Values].into_iter().find(|cause| cause.name() == name).unwrap_or(Self::Failure)
    }
}

impl SkippedColumn {
    pub fn for_definition(column: ColumnRef, reason: String) -> Self {
        Self { column, cause: Cause::Definition, reader: None, reason }
    }

    pub fn after_read(column: ColumnRef, cause: Cause, reader: Oid, reason: &str) -> Self {
        Self { column, cause, reader: Some(role_ref(reader)), reason: text::representable(reason).into() }
    }
}

pub fn of_collection(catalog: Catalog, collection: i64) -> Result<BTreeMap<ColumnRef, SkippedColumn>> {
    if !catalog.is_updated()? {
        return Ok(BTreeMap::new());
    }
    let sql = "SELECT source::int8, cause, reader::int8, reason FROM koios.skipped_source WHERE collection = $1";
    let rows = catalog.all(sql, &[&collection], |row| {
        Ok(SkippedColumn {
            column: ColumnRef(row.next()?),
            cause: Cause::named(&row.next::<String>()?),
            reader: row.next()?,
            reason: row.next()?,
        })
    })?;
    Ok(rows.into_iter().map(|skipped| (skipped.column, skipped)).collect())
}

/// Deletes what is listed within `spans`, and then lists `skipped`.
pub fn replace(catalog: Catalog, collection: i64, spans: &Spans, skipped: &[SkippedColumn]) -> Result<()> {
    let sql = "
        DELETE FROM koios.skipped_source WHERE collection = $1 AND source = ANY (ARRAY(
            SELECT found.source FROM unnest($2, $3) span (first, last), LATERAL (
                SELECT source::int8 FROM koios.skipped_source
                WHERE collection = $1 AND source BETWEEN first AND last OFFSET 0) found))";
    catalog.execute_if_updated(sql, &[&collection, &spans.firsts, &spans.lasts])?;

    let columns: Vec<i64> = skipped.iter().map(|skipped| skipped.column.0).collect();
    let causes: Vec<&str> = skipped.iter().map(|skipped| skipped.cause.name()).collect();
    let readers: Vec<Option<i64>> = skipped.iter().map(|skipped| skipped.reader).collect();
    let reasons: Vec<&str> = skipped.iter().map(|skipped| skipped.reason.as_str()).collect();
    let sql = "
        INSERT INTO koios.skipped_source (collection, source, cause, reader, reason)
        SELECT $1, * FROM unnest($2, $3, $4, $5)
        ON CONFLICT (collection, source) DO UPDATE
        SET (cause, reader, reason) = (excluded.cause, excluded.reader, excluded.reason)";
    catalog.execute_if_updated(sql, &[&collection, &columns, &causes, &readers, &reasons])
}

/// The columns of JSON that `index_schema` has left out for their type, and that `role` may read, in order.
pub fn documents(catalog: Catalog, role: Oid, collection: i64) -> Result<Vec<ColumnRef>> {
    if !catalog.is_updated()? {
        return Ok(Vec::new());
    }
    let sql = concat!(
        "SELECT s.source::int8 FROM",
        known_to_role!(),
        "WHERE s.collection = $2 AND s.cause = 'definition' AND s.reason ~ '[(]jsonb?[)]$' ORDER BY 1"
    );
    catalog.all(sql, &[&role, &collection], |row| row.next().map(ColumnRef))
}

pub fn count_in_schema(catalog: Catalog, role: Oid, collection: i64, schema: Oid) -> Result<SkippedCounts> {
    let sql = concat!(
        "SELECT count(*)::int, count(*) FILTER (WHERE s.cause = 'failure')::int FROM",
        known_to_role!(),
        "WHERE s.collection = $2 AND t.relnamespace = $3"
    );
    catalog
        .one(sql, &[&role, &collection, &schema], |row| Ok(SkippedCounts { all: row.next()?, failures: row.next()? }))
}
