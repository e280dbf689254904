//! The keys that users have declared on their tables. Any role may read them in the server's catalogs.

use koios_base::Result;

use super::column_ref::ColumnRef;
use super::statements::Catalog;
use crate::pg::{Oid, environment};

/// The columns of a primary key, or of a unique index on plain columns and all rows.
pub struct UniqueKey {
    pub table: Oid,
    pub columns: Vec<i32>,
}

pub struct ForeignKey {
    pub table: Oid,
    pub columns: Vec<i32>,
    pub referenced_table: Oid,
    pub referenced_columns: Vec<i32>,
}

pub fn unique_keys(catalog: Catalog, tables: &[Oid]) -> Result<Vec<UniqueKey>> {
    let sql = "
        SELECT indrelid, (indkey::int2[])[:indnkeyatts - 1]::int[] FROM pg_index
        WHERE indrelid = ANY ($1) AND indisunique AND indisvalid AND indpred IS NULL AND indexprs IS NULL
        ORDER BY indisprimary DESC, indexrelid";
    catalog.all(sql, &[&tables.to_vec()], |row| Ok(UniqueKey { table: row.next()?, columns: row.next()? }))
}

/// The columns of a table's primary key, if it has one.
pub fn primary_key(catalog: Catalog, table: Oid) -> Result<Vec<i16>> {
    let sql =
        "SELECT unnest((indkey::int2[])[:indnkeyatts - 1])::int FROM pg_index WHERE indrelid = $1 AND indisprimary";
    catalog.all(sql, &[&table], |row| Ok(row.next::<i32>()? as i16))
}

/// Each once, even if it was declared twice. The copies that the server keeps for partitions are left out.
pub fn foreign_keys(catalog: Catalog, tables: &[Oid]) -> Result<Vec<ForeignKey>> {
    let sql = "
        SELECT DISTINCT conrelid, conkey::int[], confrelid, confkey::int[] FROM pg_constraint
        WHERE conrelid = ANY ($1) AND contype = 'f' AND conparentid = 0
        ORDER BY 1, 2, 3, 4";
    catalog.all(sql, &[&tables.to_vec()], |row| {
        Ok(ForeignKey {
            table: row.next()?,
            columns: row.next()?,
            referenced_table: row.next()?,
            referenced_columns: row.next()?,
        })
    })
}

/// The foreign keys of one column that start in a schema, each as the child and its parent.
pub fn references_in_schema(catalog: Catalog, schema: Oid) -> Result<Vec<[ColumnRef; 2]>> {
    let sql = "
        SELECT DISTINCT conrelid::int8 << 16 | conkey[1], confrelid::int8 << 16 | confkey[1] FROM pg_constraint
        WHERE connamespace = $1 AND contype = 'f' AND conparentid = 0 AND cardinality(conkey) = 1
        ORDER BY 1, 2";
    catalog.all(sql, &[&schema], |row| Ok([ColumnRef(row.next()?), ColumnRef(row.next()?)]))
}

/// The columns that a key names with WITHOUT OVERLAPS or PERIOD. Each is the last of its key.
pub fn periods(catalog: Catalog, tables: &[Oid]) -> Result<Vec<ColumnRef>> {
    if environment::MAJOR_VERSION < 18 {
        return Ok(Vec::new());
    }
    let sql = "
        SELECT conrelid::int8 << 16 | conkey[cardinality(conkey)] FROM pg_constraint
        WHERE conrelid = ANY ($1) AND conperiod";
    catalog.all(sql, &[&tables.to_vec()], |row| row.next().map(ColumnRef))
}
