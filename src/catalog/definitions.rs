//! How users have defined their tables. Any role may read that in the server's catalogs.

use koios_base::Result;

use super::statements::Catalog;
use crate::pg::Oid;

pub struct ColumnDefinition {
    pub number: i16,
    pub name: String,
    /// As SQL writes it.
    pub sql_type: String,
    pub is_required: bool,
    pub place_in_primary_key: Option<i32>,
}

/// In their order.
pub fn columns(catalog: Catalog, table: Oid) -> Result<Vec<ColumnDefinition>> {
    let sql = "
        SELECT attnum::int, attname::text, format_type(atttypid, atttypmod), attnotnull,
               array_position((SELECT conkey FROM pg_constraint WHERE conrelid = $1 AND contype = 'p'), attnum)
        FROM pg_attribute WHERE attrelid = $1 AND attnum > 0 AND NOT attisdropped
        ORDER BY attnum";
    catalog.all(sql, &[&table], |row| {
        Ok(ColumnDefinition {
            number: row.next::<i32>()? as i16,
            name: row.next()?,
            sql_type: row.next()?,
            is_required: row.next()?,
            place_in_primary_key: row.next()?,
        })
    })
}

/// The operator class of each of `columns` in the index that a foreign key to them would use, if there is one.
pub fn referable_index(catalog: Catalog, table: Oid, columns: &[i32]) -> Result<Option<Vec<Oid>>> {
    let sql = "
        SELECT ARRAY(SELECT indclass[array_position(key, number) - 1]
                     FROM unnest($2) WITH ORDINALITY wanted (number, place) ORDER BY place)
        FROM pg_index, LATERAL (SELECT (indkey::int2[])[:indnkeyatts - 1]::int[]) keyed (key)
        WHERE indrelid = $1 AND indisunique AND indisvalid AND indimmediate AND NOT indisexclusion
          AND indpred IS NULL AND indexprs IS NULL AND indnkeyatts = cardinality($2) AND key @> $2 AND key <@ $2
        ORDER BY indexrelid LIMIT 1";
    catalog.optional(sql, &[&table, &columns.to_vec()], |row| row.next())
}

/// The partitions of a table or the tables that inherit from it, at any depth.
pub fn descendants(catalog: Catalog, table: Oid) -> Result<Vec<Oid>> {
    let sql = "
        WITH RECURSIVE below (oid) AS (
            SELECT inhrelid FROM pg_inherits WHERE inhparent = $1
            UNION SELECT inhrelid FROM below JOIN pg_inherits ON inhparent = below.oid)
        SELECT oid FROM below";
    catalog.all(sql, &[&table], |row| row.next())
}
