//! The rows of `koios.skipped`.

use koios_base::Result;

use super::access::role_ref;
use super::column_ref::{ColumnRef, Spans};
use super::statements::Catalog;
use crate::pg::{Oid, text};

/// A column that could not be read.
pub struct SkippedColumn {
    pub column: ColumnRef,
    /// The role that tried. The reason may quote what it read.
    pub reader: Oid,
    pub reason: String,
}

/// Makes `skipped` all that is listed within `spans`.
pub fn replace(catalog: Catalog, collection: i64, spans: &Spans, skipped: &[SkippedColumn]) -> Result<()> {
    let columns: Vec<i64> = skipped.iter().map(|skipped| skipped.column.0).collect();
    let readers: Vec<i64> = skipped.iter().map(|skipped| role_ref(skipped.reader)).collect();
    let reasons: Vec<String> = skipped.iter().map(|skipped| text::representable(&skipped.reason).into()).collect();
    let sql = "
        DELETE FROM koios.skipped_source USING unnest($2, $3) span (first, last)
        WHERE collection = $1 AND source BETWEEN first AND last AND source <> ALL ($4)";
    catalog.execute_if_updated(sql, &[&collection, &spans.firsts, &spans.lasts, &columns])?;
    let sql = "
        INSERT INTO koios.skipped_source AS old SELECT $1, * FROM unnest($2, $3, $4)
        ON CONFLICT (collection, source) DO UPDATE SET (reader, reason) = (excluded.reader, excluded.reason)
        WHERE (old.reader::int8, old.reason) <> (excluded.reader::int8, excluded.reason)";
    catalog.execute_if_updated(sql, &[&collection, &columns, &readers, &reasons])
}
