//! The profiles of sets, which are columns of their rows.

use koios_base::Result;
use koios_engine::Source;
use koios_sets::Profile;

use super::column_ref::ColumnRef;
use super::sets::read_source;
use super::statements::Catalog;
use crate::pg::Oid;
use crate::pg::datum::ToSql;
use crate::pg::row::Row;
use crate::pg::spi::Arguments;

/// What is known of a set without its values.
#[derive(Debug, Clone)]
pub struct SetSummary {
    pub id: i64,
    pub source: Source,
    pub size: u32,
    /// A set has spellings exactly if it has this. One from `add_set` has neither, nor has one of 0.1.0 until it is refreshed.
    pub profile: Option<Profile>,
}

/// Which sets of a collection to list.
#[derive(Clone, Copy)]
pub enum Wanted<'a> {
    OfTables(&'a [Oid]),
    All,
}

/// A query for the summaries of the sets in `$rows` that the role `$2` may see.
macro_rules! select {
    ($rows:literal) => {
        concat!(
            "SELECT id, source::int8, reader::int8, size, {profile} FROM ",
            $rows,
            " AND koios._may_read($2, source::int8, reader::int8) ORDER BY id"
        )
    };
}

/// Those of the wanted sets whose stored values `role` may see, in order of id.
pub fn list(catalog: Catalog, collection: i64, role: Oid, wanted: Wanted) -> Result<Vec<SetSummary>> {
    let summary = |row: &Row| {
        Ok(SetSummary {
            id: row.next()?,
            source: read_source(row)?,
            size: row.next::<i32>()? as u32,
            profile: read(row)?,
        })
    };
    match wanted {
        Wanted::OfTables(tables) => {
            let sql = select!(
                "unnest($3) first, LATERAL (SELECT * FROM {set_rows} s WHERE source BETWEEN first AND first + 65535 OFFSET 0) s
                 WHERE collection = $1"
            );
            let firsts: Vec<i64> = tables.iter().map(|&table| ColumnRef::whole_table(table).0).collect();
            catalog.all(sql, &[&collection, &role, &firsts], summary)
        }
        Wanted::All => catalog.all(select!("{set_rows} s WHERE collection = $1"), &[&collection, &role], summary),
    }
}

/// Reads the columns `{profile}`, which must be the last of the row.
pub(super) fn read(row: &Row) -> Result<Option<Profile>> {
    let Some(rows) = row.next::<Option<i64>>()? else { return Ok(None) };
    let count = || row.next::<i64>().map(|count| count as u64);
    Ok(Some(Profile {
        rows: rows as u64,
        nulls: count()?,
        blanks: count()?,
        cells: count()?,
        distinct: count()?,
        is_unique: row.next()?,
        mean_length: row.next()?,
        is_array: row.next()?,
    }))
}

/// Runs a statement whose first eight arguments are the columns `{profile}`, and whose others are `rest`.
pub(super) fn execute(catalog: Catalog, sql: &'static str, profile: Option<&Profile>, rest: Arguments) -> Result<u64> {
    let count = |field: fn(&Profile) -> u64| profile.map(|profile| field(profile) as i64);
    let first: [&dyn ToSql; 8] = [
        &count(|profile| profile.rows),
        &count(|profile| profile.nulls),
        &count(|profile| profile.blanks),
        &count(|profile| profile.cells),
        &count(|profile| profile.distinct),
        &profile.map(|profile| profile.is_unique),
        &profile.map(|profile| profile.mean_length),
        &profile.map(|profile| profile.is_array),
    ];
    catalog.execute(sql, &[&first, rest].concat())
}
