//! The change log: the versions of sets that came and went since the last build. A trigger fills it.

use koios_base::Result;
use koios_engine::Changes;

use super::statements::Catalog;

/// The sets that the log has gained.
pub struct NewEntries {
    /// Their number and that of their values, added up.
    pub weight: u64,
    pub last_id: i64,
}

/// All that has happened to an index since its last build.
#[derive(Default, PartialEq)]
pub struct SinceBuild {
    pub changes: Changes,
    /// The ids of the blobs of the provisional segments.
    pub provisional: Vec<String>,
}

pub fn since_build(catalog: Catalog, collection: i64) -> Result<SinceBuild> {
    let sql = "
        SELECT ARRAY(SELECT set_id FROM koios.set_change WHERE collection = $1 AND added ORDER BY 1),
               ARRAY(SELECT set_id FROM koios.set_change WHERE collection = $1 AND NOT added ORDER BY 1),
               {provisional_segments}";
    catalog.one(sql, &[&collection], |row| {
        Ok(SinceBuild { changes: Changes { added: row.next()?, removed: row.next()? }, provisional: row.next()? })
    })
}

/// The added sets whose ids are above `last_id`.
pub fn added_after(catalog: Catalog, collection: i64, last_id: i64) -> Result<NewEntries> {
    let sql = "
        SELECT coalesce(sum((SELECT 1 + size FROM koios.stored_set WHERE id = set_id)), 0), coalesce(max(set_id), $2)
        FROM koios.set_change WHERE collection = $1 AND added AND set_id > $2";
    catalog.one(sql, &[&collection, &last_id], |row| {
        Ok(NewEntries { weight: row.next::<i64>()? as u64, last_id: row.next()? })
    })
}

/// Whether the set of a column that is now dropped has gone since the last build.
pub fn has_lost_a_column(catalog: Catalog, collection: i64) -> Result<bool> {
    let sql = "
        SELECT EXISTS (
            SELECT FROM koios.set_change
            WHERE collection = $1 AND NOT added AND source IS NOT NULL AND koios._set_name(source::int8) IS NULL)";
    catalog.one(sql, &[&collection], |row| row.next())
}

/// Deletes changes that a build has taken in.
pub fn forget(catalog: Catalog, collection: i64, changes: &Changes) -> Result<()> {
    const AT_ONCE: usize = 10_000;
    let sql = "DELETE FROM koios.set_change WHERE collection = $1 AND added = $2 AND set_id = ANY ($3)";
    for (added, ids) in [(false, &changes.removed), (true, &changes.added)] {
        for ids in ids.chunks(AT_ONCE) {
            catalog.execute(sql, &[&collection, &added, &ids.to_vec()])?;
        }
    }
    Ok(())
}
