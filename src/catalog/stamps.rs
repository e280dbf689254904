//! The rows of stamps: the state that each source column was in when it was last read.

use koios_base::Result;

use super::column_ref::{ColumnRef, Spans};
use super::statements::Catalog;

/// A hash of all that is known to change when a column's values do.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Stamp(pub i64);

/// A column, and its stamp. It has none if a change could go unnoticed.
#[derive(Debug, Clone, Copy)]
pub struct StampedColumn {
    pub column: ColumnRef,
    pub stamp: Option<Stamp>,
}

impl StampedColumn {
    /// Whether the column is known to be as it was when it got the stamp that is stored for it.
    pub fn matches(&self, stored: &foldhash::HashMap<ColumnRef, Stamp>) -> bool {
        self.stamp.is_some() && self.stamp.as_ref() == stored.get(&self.column)
    }
}

pub fn of_collection(catalog: Catalog, collection: i64) -> Result<foldhash::HashMap<ColumnRef, Stamp>> {
    if !catalog.is_updated()? {
        return Ok(foldhash::HashMap::default());
    }
    let sql = "SELECT source::int8, stamp FROM koios.source_stamp WHERE collection = $1";
    let stamps = catalog.all(sql, &[&collection], |row| Ok((ColumnRef(row.next()?), Stamp(row.next()?))))?;
    Ok(stamps.into_iter().collect())
}

/// Gives the columns these stamps. A row that is right already is neither locked nor written.
pub fn store(catalog: Catalog, collection: i64, stamped: &[StampedColumn]) -> Result<()> {
    let columns: Vec<i64> = stamped.iter().map(|stamped| stamped.column.0).collect();
    let stamps: Vec<Option<i64>> = stamped.iter().map(|stamped| stamped.stamp.map(|stamp| stamp.0)).collect();
    let sql = "
        INSERT INTO koios.source_stamp
        SELECT $1, * FROM unnest($2, $3) new (source, stamp)
        WHERE stamp IS NOT NULL AND stamp IS DISTINCT FROM (
            SELECT old.stamp FROM koios.source_stamp old WHERE old.collection = $1 AND old.source = new.source)
        ON CONFLICT (collection, source) DO UPDATE SET stamp = excluded.stamp";
    catalog.execute_if_updated(sql, &[&collection, &columns, &stamps])?;

    let mut unstamped = Spans::default();
    for stamped in stamped.iter().filter(|stamped| stamped.stamp.is_none()) {
        unstamped.add_column(stamped.column);
    }
    delete(catalog, collection, &unstamped)
}

pub fn delete(catalog: Catalog, collection: i64, spans: &Spans) -> Result<()> {
    let sql = "
        DELETE FROM koios.source_stamp WHERE collection = $1 AND source = ANY (ARRAY(
            SELECT found.source FROM unnest($2, $3) span (first, last), LATERAL (
                SELECT source::int8 FROM koios.source_stamp
                WHERE collection = $1 AND source BETWEEN first AND last OFFSET 0) found))";
    catalog.execute_if_updated(sql, &[&collection, &spans.firsts, &spans.lasts])
}
