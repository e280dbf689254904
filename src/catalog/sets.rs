//! The rows of sets. A trigger logs every change in `set_change`.
//!
//! The set of a column goes by the name that the column has now. No DDL updates its row, so the
//! stored name may be an older one.

use koios_base::Result;
use koios_engine::{Source, StoredSet};

use super::column_ref::ColumnRef;
use super::memo::Memo;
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

/// The row of a column's set, as one snapshot has it.
#[derive(Clone)]
pub struct ColumnSet {
    pub id: i64,
    pub source: Source,
    pub size: u32,
    pub has_spellings: bool,
    /// Differs after any update of the row. Other spellings are one, though they leave the id as it is.
    pub row_version: String,
}

pub fn of_column(catalog: Catalog, collection: i64, column: ColumnRef) -> Result<Option<ColumnSet>> {
    thread_local!(static FOUND: Memo<(i64, ColumnRef), Option<ColumnSet>> = Memo::new());
    FOUND.with(|found| found.get(catalog, (collection, column), || read_of_column(catalog, collection, column)))
}

fn read_of_column(catalog: Catalog, collection: i64, column: ColumnRef) -> Result<Option<ColumnSet>> {
    let sql = "
        SELECT id, source::int8, reader::int8, size, row_count IS NOT NULL, concat(xmin, ' ', cmin, ' ', ctid)
        FROM koios.stored_set WHERE source = $2 AND collection + 0 = $1";
    catalog.optional(sql, &[&collection, &column.0], |row| {
        Ok(ColumnSet {
            id: row.next()?,
            source: read_source(row)?,
            size: row.next::<i32>()? as u32,
            has_spellings: row.next()?,
            row_version: row.next()?,
        })
    })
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

/// Which sets of a collection to list.
#[derive(Clone, Copy)]
pub enum Selection {
    All,
    VisibleTo(Oid),
}

/// The ids of the selected sets, ascending.
pub fn ids(catalog: Catalog, collection: i64, selection: Selection) -> Result<Vec<i64>> {
    match selection {
        Selection::All => sorted_ids(
            catalog,
            "SELECT id FROM koios.stored_set WHERE collection = $1 AND name IS NOT NULL",
            &[&collection],
        ),
        Selection::VisibleTo(role) => {
            let sql = "SELECT id FROM koios.stored_set WHERE collection = $1 AND koios._may_read($2, source::int8, reader::int8)";
            sorted_ids(catalog, sql, &[&collection, &role])
        }
    }
}

/// A set without its values.
pub struct SetOutline {
    pub id: i64,
    pub name: String,
    pub source: Source,
    pub size: u32,
    pub pieces: Option<Vec<i64>>,
}

/// Shows `take` each of these sets that there is, under its stored name.
pub fn for_each_outline(catalog: Catalog, ids: &[i64], mut take: impl FnMut(SetOutline)) -> Result<()> {
    let sql = "
        SELECT id, name, source::int8, reader::int8, size, pieces FROM {set_rows} s
        WHERE id = ANY ($1) AND name IS NOT NULL";
    catalog.stream(sql, &[&ids.to_vec()], |row| {
        take(SetOutline {
            id: row.next()?,
            name: row.next()?,
            source: read_source(row)?,
            size: row.next::<i32>()? as u32,
            pieces: row.next()?,
        });
        Ok(())
    })
}

/// The same with the values that their own rows hold.
pub fn for_each(catalog: Catalog, ids: &[i64], mut take: impl FnMut(&StoredSet) -> Result<()>) -> Result<()> {
    let sql = "
        SELECT id, name, source::int8, reader::int8, elements FROM koios.stored_set
        WHERE id = ANY ($1) AND name IS NOT NULL";
    catalog.stream(sql, &[&ids.to_vec()], |row| {
        let id = row.next()?;
        let name: String = row.next()?;
        let source = read_source(row)?;
        row.next_bytes(|elements| take(&StoredSet { id, name: &name, source, elements }))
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

fn sorted_ids(catalog: Catalog, sql: &'static str, arguments: crate::pg::spi::Arguments) -> Result<Vec<i64>> {
    let mut ids = Vec::new();
    catalog.stream(sql, arguments, |row| {
        ids.push(row.next()?);
        Ok(())
    })?;
    ids.sort_unstable();
    Ok(ids)
}
