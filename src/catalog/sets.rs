//! The rows of sets. A trigger logs every change in `set_change`.

use koios_base::{Control, Result, Vocabulary};
use koios_engine::{Source, StoredSet, pack};

use super::Catalog;
use super::collections::Collection;
use crate::models;
use crate::pg::Oid;
use crate::pg::datum::Bytes;
use crate::pg::row::Row;

/// What storing a set came to.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Outcome {
    Added,
    Changed,
    Unchanged,
}

pub struct NewSet {
    pub name: String,
    pub source: Source,
    pub values: Vocabulary<'static>,
}

/// Stores `set` in place of any of the same name. With `spares_plain`, a set that has no source stays.
pub fn store(
    catalog: Catalog,
    collection: &Collection,
    set: &NewSet,
    spares_plain: bool,
    control: &Control,
) -> Result<Outcome> {
    let (elements, Source { column, reader }) = (pack(&set.values)?, set.source);
    models::keep_vectors(catalog, &collection.model, &set.values, control)?;
    // The column's set still has an old name if a rename could not be followed.
    let sql = "DELETE FROM koios.stored_set WHERE source = $3 AND collection + 0 = $1 AND name <> $2";
    let was_renamed = column != 0 && catalog.execute(sql, &[&collection.id, &set.name, &column])? > 0;
    let sql = "
        INSERT INTO koios.stored_set AS old (collection, name, source, reader, size, elements)
        VALUES ($1, $2, nullif($3, 0), nullif($4, 0), $5, $6)
        ON CONFLICT (collection, name) DO UPDATE
        SET (id, source, reader, size, elements, updated_at) =
            (excluded.id, excluded.source, excluded.reader, excluded.size, excluded.elements, now())
        WHERE (old.source::int8, old.reader::int8, old.elements)
                IS DISTINCT FROM (excluded.source::int8, excluded.reader::int8, excluded.elements)
          AND NOT ($7 AND old.source IS NULL)
        RETURNING xmax = 0";
    let (size, elements) = (set.values.len() as i32, Bytes(&elements[..]));
    let is_new = catalog.optional(
        sql,
        &[&collection.id, &set.name, &column, &reader, &size, &elements, &spares_plain],
        |row| row.next(),
    )?;
    Ok(match is_new {
        Some(true) if !was_renamed => Outcome::Added,
        Some(_) => Outcome::Changed,
        None => Outcome::Unchanged,
    })
}

/// Reads the columns `source::int8, reader::int8`.
pub fn read_source(row: &Row) -> Result<Source> {
    Ok(Source { column: row.next::<Option<i64>>()?.unwrap_or(0), reader: row.next::<Option<i64>>()?.unwrap_or(0) })
}

/// Which sets of a collection to read.
#[derive(Clone, Copy)]
pub enum Selection {
    All,
    VisibleTo(Oid),
    /// Those that the image lacks.
    PendingFor(Oid),
}

/// A query for these columns of the selected sets, and its second argument.
macro_rules! select {
    ($columns:literal, $selection:expr) => {
        match $selection {
            Selection::All => (select!($columns, "koios.stored_set s WHERE s.collection = $1 AND $2 IS NULL" ;), None),
            Selection::VisibleTo(role) => (
                select!($columns, "koios.stored_set s WHERE s.collection = $1 AND koios._may_read($2, s.source, s.reader)" ;),
                Some(role),
            ),
            Selection::PendingFor(role) => (
                select!($columns, "koios.set_change c, LATERAL (SELECT * FROM koios.stored_set WHERE id = c.set_id OFFSET 0) s
                    WHERE c.collection = $1 AND c.added AND koios._may_read($2, s.source, s.reader)" ;),
                Some(role),
            ),
        }
    };
    ($columns:literal, $from:literal ;) => {
        concat!("SELECT ", $columns, " FROM ", $from, " AND s.name IS NOT NULL")
    };
}

/// The ids of the selected sets, ascending.
pub fn ids(catalog: Catalog, collection: i64, selection: Selection) -> Result<Vec<i64>> {
    let ((sql, role), mut ids) = (select!("s.id", selection), Vec::new());
    catalog.stream(sql, &[&collection, &role], |row| row.next().map(|id| ids.push(id)))?;
    ids.sort_unstable();
    Ok(ids)
}

pub fn for_each(
    catalog: Catalog,
    collection: i64,
    selection: Selection,
    mut take: impl FnMut(&StoredSet) -> Result<()>,
) -> Result<()> {
    let (sql, role) = select!("s.id, s.name, s.source::int8, s.reader::int8, s.elements", selection);
    catalog.stream(sql, &[&collection, &role], |row| {
        let (id, name, source): (_, String, _) = (row.next()?, row.next()?, read_source(row)?);
        row.next_bytes(|elements| take(&StoredSet { id, name: &name, source, elements }))
    })
}

/// The ids of the versions that were added, or removed, since the last build, ascending.
pub fn changes(catalog: Catalog, collection: i64, added: bool) -> Result<Vec<i64>> {
    let (sql, mut ids) =
        ("SELECT set_id FROM koios.set_change WHERE collection = $1 AND added = $2 ORDER BY 1", Vec::new());
    catalog.stream(sql, &[&collection, &added], |row| row.next().map(|id| ids.push(id)))?;
    Ok(ids)
}

/// Deletes changes that [`changes`] returned.
pub fn forget_changes(catalog: Catalog, collection: i64, added: bool, ids: &[i64]) -> Result<()> {
    let sql = "DELETE FROM koios.set_change WHERE collection = $1 AND added = $2 AND set_id = ANY ($3)";
    ids.chunks(10_000).try_for_each(|ids| catalog.execute(sql, &[&collection, &added, &ids.to_vec()]).map(drop))
}
