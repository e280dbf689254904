//! The rows of sets. A trigger logs every change in `set_change`.
//!
//! The set of a column goes by the name that the column has now. No DDL updates its row, so the
//! stored name may be an older one.

use koios_base::Result;
use koios_engine::{Source, StoredSet};

use super::column_ref::ColumnRef;
use super::pieces;
use super::statements::Catalog;
use crate::pg::row::Row;
use crate::pg::{Oid, syscache};

/// The stored set of a column.
pub struct LinkedSet {
    pub id: i64,
    pub source: Source,
    pub is_empty: bool,
}

impl LinkedSet {
    pub fn column(&self) -> ColumnRef {
        ColumnRef(self.source.column)
    }

    /// Whether it came from a view or a foreign table, or was read under row security.
    pub fn depends_on_reader(&self) -> bool {
        self.source.reader != 0
    }
}

/// Reads the columns `source::int8, reader::int8`.
pub fn read_source(row: &Row) -> Result<Source> {
    let column: Option<i64> = row.next()?;
    let reader: Option<i64> = row.next()?;
    Ok(Source { column: column.unwrap_or(0), reader: reader.unwrap_or(0) })
}

/// The collection's sets that came from columns.
pub fn linked(catalog: Catalog, collection: i64) -> Result<Vec<LinkedSet>> {
    let sql = "
        SELECT id, source::int8, reader::int8, size = 0 FROM koios.stored_set WHERE collection = $1 AND source IS NOT NULL";
    let read = |row: &Row| Ok(LinkedSet { id: row.next()?, source: read_source(row)?, is_empty: row.next()? });
    let sets = catalog.all(sql, &[&collection], read)?;
    // So that a column which is as new as its set is not taken for a dropped one.
    syscache::catch_up();
    Ok(sets)
}

/// Whether the collection has a set that `role` may not read, or a source that is read with another's rights.
pub fn holds_what_role_may_not_read(catalog: Catalog, collection: i64, role: Oid) -> Result<bool> {
    let sql = "
        SELECT EXISTS (
                   SELECT FROM koios.source_rule
                   WHERE collection = $1 AND included AND NOT koios._has_role($2, ARRAY[added_by::int8]))
            OR EXISTS (
                   SELECT FROM koios.stored_set
                   WHERE collection = $1 AND koios._set_name(source::int8) IS NOT NULL
                     AND NOT koios._has_role($2, ARRAY[coalesce(reader::int8, -1)])
                     AND NOT koios._may_read($2, source::int8, reader::int8))";
    catalog.one(sql, &[&collection, &role], |row| row.next())
}

/// Whether there was such a set.
pub fn delete(catalog: Catalog, id: i64) -> Result<bool> {
    Ok(catalog.execute("DELETE FROM koios.stored_set WHERE id = $1", &[&id])? > 0)
}

/// Removes the values of dropped columns. The empty rows stay for a refresh to count, and one that
/// is locked is being replaced or removed already.
pub fn empty_dropped(catalog: Catalog, collection: i64) -> Result<()> {
    let is_dropped = |set: &LinkedSet| ColumnRef(set.source.column).is_dropped();
    let ids: Vec<i64> = linked(catalog, collection)?.into_iter().filter(is_dropped).map(|set| set.id).collect();
    let sql = "
        UPDATE koios.stored_set SET id = DEFAULT, name = NULL, source = '-', size = 0, elements = '' {, no_details}
        WHERE id = ANY (ARRAY(SELECT id FROM koios.stored_set WHERE id = ANY ($1) AND name IS NOT NULL FOR UPDATE SKIP LOCKED))";
    catalog.execute(sql, &[&ids]).map(drop)
}

/// Whether the set of a column that is now dropped has gone since the last build.
pub fn has_lost_a_column(catalog: Catalog, collection: i64) -> Result<bool> {
    let sql = "
        SELECT EXISTS (
            SELECT FROM koios.set_change
            WHERE collection = $1 AND NOT added AND source IS NOT NULL AND koios._set_name(source::int8) IS NULL)";
    catalog.one(sql, &[&collection], |row| row.next())
}

/// Which sets of a collection to read.
#[derive(Clone, Copy)]
pub enum Selection {
    All,
    VisibleTo(Oid),
    /// Those that the image lacks.
    PendingFor(Oid),
}

/// A query for these columns of the selected sets, with the collection as `$1` and the role as `$2`.
macro_rules! select {
    ($columns:literal, $selection:expr) => {
        match $selection {
            Selection::All => {
                concat!("SELECT ", $columns, " FROM {set_rows} s WHERE s.collection = $1 AND s.name IS NOT NULL")
            }
            Selection::VisibleTo(_) => concat!(
                "SELECT ",
                $columns,
                " FROM {set_rows} s
                 WHERE s.collection = $1 AND koios._may_read($2, s.source::int8, s.reader::int8)"
            ),
            Selection::PendingFor(_) => concat!(
                "SELECT ",
                $columns,
                "
                 FROM koios.set_change c, LATERAL (SELECT * FROM {set_rows} s WHERE id = c.set_id OFFSET 0) s
                 WHERE c.collection = $1 AND c.added AND koios._may_read($2, s.source::int8, s.reader::int8)"
            ),
        }
    };
}

impl Selection {
    fn role(self) -> Option<Oid> {
        match self {
            Self::All => None,
            Self::VisibleTo(role) | Self::PendingFor(role) => Some(role),
        }
    }
}

/// The ids of the selected sets, ascending.
pub fn ids(catalog: Catalog, collection: i64, selection: Selection) -> Result<Vec<i64>> {
    let mut ids = stream_ids(catalog, select!("s.id", selection), &[&collection, &selection.role()])?;
    ids.sort_unstable();
    Ok(ids)
}

/// Shows `take` each selected set, under its stored name.
pub fn for_each(
    catalog: Catalog,
    collection: i64,
    selection: Selection,
    mut take: impl FnMut(&StoredSet) -> Result<()>,
) -> Result<()> {
    let sql = select!("s.id, s.name, s.source::int8, s.reader::int8, s.pieces, s.elements", selection);
    catalog.stream(sql, &[&collection, &selection.role()], |row| {
        let id = row.next()?;
        let name: String = row.next()?;
        let source = read_source(row)?;
        let mut take_whole = |elements: &[u8]| take(&StoredSet { id, name: &name, source, elements });
        match row.next::<Option<Vec<i64>>>()? {
            Some(ids) => take_whole(&pieces::whole(catalog, &ids)?),
            None => row.next_bytes(take_whole),
        }
    })
}

/// Whether a set that `role` may see is stored under an older name of its column.
pub fn has_renamed(catalog: Catalog, collection: i64, role: Oid) -> Result<bool> {
    let sql = "
        SELECT EXISTS (
            SELECT FROM koios.stored_set
            WHERE collection = $1 AND source IS NOT NULL AND name <> koios._set_name(source::int8) COLLATE \"C\"
              AND koios._may_read($2, source::int8, reader::int8))";
    catalog.one(sql, &[&collection, &role], |row| row.next())
}

/// The versions of sets that came and went since the last build. Both lists ascend.
pub struct Changes {
    pub added: Vec<i64>,
    pub removed: Vec<i64>,
}

pub fn removed_since_build(catalog: Catalog, collection: i64) -> Result<Vec<i64>> {
    stream_ids(
        catalog,
        "SELECT set_id FROM koios.set_change WHERE collection = $1 AND NOT added ORDER BY 1",
        &[&collection],
    )
}

pub fn changes_since_build(catalog: Catalog, collection: i64) -> Result<Changes> {
    let sql = "SELECT set_id FROM koios.set_change WHERE collection = $1 AND added ORDER BY 1";
    Ok(Changes { added: stream_ids(catalog, sql, &[&collection])?, removed: removed_since_build(catalog, collection)? })
}

/// Deletes changes that an image now holds.
pub fn forget_changes(catalog: Catalog, collection: i64, changes: &Changes) -> Result<()> {
    const AT_ONCE: usize = 10_000;
    let sql = "DELETE FROM koios.set_change WHERE collection = $1 AND added = $2 AND set_id = ANY ($3)";
    for (added, ids) in [(false, &changes.removed), (true, &changes.added)] {
        for ids in ids.chunks(AT_ONCE) {
            catalog.execute(sql, &[&collection, &added, &ids.to_vec()])?;
        }
    }
    Ok(())
}

fn stream_ids(catalog: Catalog, sql: &'static str, arguments: crate::pg::spi::Arguments) -> Result<Vec<i64>> {
    let mut ids = Vec::new();
    catalog.stream(sql, arguments, |row| {
        ids.push(row.next()?);
        Ok(())
    })?;
    Ok(ids)
}
