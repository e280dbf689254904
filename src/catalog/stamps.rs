//! The rows of stamps: the state that each source column was in when it was last read.

use koios_base::Result;

use super::column_ref::{ColumnRef, Spans};
use super::relations::Layout;
use super::statements::{Catalog, layout};
use crate::pg::row::Row;
use crate::pg::statistics;

#[derive(Debug, Clone, Copy)]
pub struct Stamp {
    /// Of all that is known to change when a column's values do.
    pub hash: i64,
    /// The process whose counts are in it, if it had not flushed them.
    pub counted_by: Option<i32>,
}

/// A column, and its stamp. It has none if a change could go unnoticed.
#[derive(Debug, Clone, Copy)]
pub struct StampedColumn {
    pub column: ColumnRef,
    pub stamp: Option<Stamp>,
}

/// The stamps of a collection. They must be read before the stamps that they are compared with are taken.
#[derive(Default)]
pub struct StoredStamps {
    by_column: foldhash::HashMap<ColumnRef, Stamp>,
    /// Until such a process flushes the counts in its stamp, as many writes of others could pass for them.
    busy_pids: foldhash::HashSet<i32>,
}

impl StoredStamps {
    pub fn read(catalog: Catalog, collection: i64) -> Result<Self> {
        if !catalog.is_updated()? {
            return Ok(Self::default());
        }
        let sql = "SELECT source::int8, stamp, {counted_by} FROM koios.source_stamp WHERE collection = $1";
        let read = |row: &Row| Ok((ColumnRef(row.next()?), Stamp { hash: row.next()?, counted_by: row.next()? }));
        let stamps = catalog.all(sql, &[&collection], read)?;
        let is_anothers = |stamp: &Stamp| stamp.counted_by.is_some_and(|pid| pid != statistics::own_pid());
        let may_be_in_doubt = stamps.iter().any(|(_, stamp)| is_anothers(stamp));
        let busy_pids = if may_be_in_doubt { statistics::busy_pids() } else { Default::default() };
        Ok(Self { by_column: stamps.into_iter().collect(), busy_pids })
    }

    pub fn columns(&self) -> impl Iterator<Item = ColumnRef> {
        self.by_column.keys().copied()
    }

    /// Whether the column is known to be as it was when it got its stored stamp.
    pub fn vouch_for(&self, now: &StampedColumn) -> bool {
        let Some((stored, now)) = self.by_column.get(&now.column).zip(now.stamp) else { return false };
        stored.hash == now.hash && !stored.counted_by.is_some_and(|pid| self.busy_pids.contains(&pid))
    }
}

/// Gives the columns these stamps. A row that is right already is neither locked nor written.
pub fn store(catalog: Catalog, collection: i64, stamped: &[StampedColumn]) -> Result<()> {
    // The tables of 0.2.0 cannot say whose counts a stamp has.
    let is_current = layout()? == Layout::Current;
    let storable = |stamped: &StampedColumn| stamped.stamp.filter(|stamp| is_current || stamp.counted_by.is_none());
    let columns: Vec<i64> = stamped.iter().map(|stamped| stamped.column.0).collect();
    let hashes: Vec<Option<i64>> = stamped.iter().map(|stamped| Some(storable(stamped)?.hash)).collect();
    let pids: Vec<Option<i32>> = stamped.iter().map(|stamped| storable(stamped)?.counted_by).collect();
    let sql = "
        INSERT INTO koios.source_stamp
        SELECT $1, source, stamp {, counted_by} FROM unnest($2, $3, $4) new (source, stamp, counted_by)
        WHERE stamp IS NOT NULL AND (
            SELECT old.stamp = new.stamp
                   AND ({old.counted_by} IS NOT DISTINCT FROM new.counted_by OR {old.counted_by} = pg_backend_pid())
            FROM koios.source_stamp old WHERE old.collection = $1 AND old.source = new.source) IS NOT TRUE
        ON CONFLICT (collection, source) DO UPDATE SET stamp = excluded.stamp {, set_counted_by}";
    catalog.execute_if_updated(sql, &[&collection, &columns, &hashes, &pids])?;

    let mut unstamped = Spans::default();
    for stamped in stamped.iter().filter(|stamped| storable(stamped).is_none()) {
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
