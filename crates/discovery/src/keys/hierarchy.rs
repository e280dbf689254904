//! Recognises a column such as `reports_to`, whatever it is called: following it from any row ends at a NULL.

use std::ops::ControlFlow;

use foldhash::HashMap;
use koios_base::Result;
use xxhash_rust::xxh3::xxh3_64;

use crate::explorer::Explorer;
use crate::table::Column;

/// Larger tables are not read for this.
const MOST_ROWS: u64 = 200_000;

/// A hierarchy has few roots, and a parent for so many rows at least. A rating has five values for any number of rows.
const MOST_ROOT_SHARE: f64 = 0.5;
const MOST_ROWS_PER_PARENT: u64 = 50;

/// The log-odds against `column` forming a tree over `key`, in the same table, by chance. Zero if it forms none.
pub fn odds(explorer: &Explorer, column: &Column, key: &Column) -> Result<f64> {
    let profile = &column.profile;
    let root_share = profile.nulls as f64 / profile.rows as f64;
    let has_the_shape = profile.nulls > 0
        && root_share <= MOST_ROOT_SHARE
        && column.size > 1
        && profile.rows <= MOST_ROWS.min(MOST_ROWS_PER_PARENT * u64::from(column.size));
    if !has_the_shape || profile.is_array {
        return Ok(0.0);
    }

    let mut parent_of = HashMap::default();
    let mut memory = explorer.control.reservation();
    let was_read = explorer.database.read_rows(&[key.id, column.id], &mut |row| {
        if let [Some(child), Some(parent)] = row {
            memory.grow(4 * size_of::<u64>())?;
            parent_of.insert(xxh3_64(child.as_bytes()), xxh3_64(parent.as_bytes()));
        }
        Ok(ControlFlow::Continue(()))
    })?;
    // Random numbers form no cycle about as often as a row is a root.
    Ok(if was_read && !has_cycle(&parent_of, explorer) { -root_share.ln() } else { 0.0 })
}

fn has_cycle(parent_of: &HashMap<u64, u64>, explorer: &Explorer) -> bool {
    let mut walk_of_row = HashMap::default();
    for &start in parent_of.keys() {
        let mut row = start;
        while let Some(&parent) = parent_of.get(&row) {
            explorer.control.tick();
            match walk_of_row.insert(row, start) {
                Some(walk) if walk == start => return true,
                Some(_) => break,
                None => row = parent,
            }
        }
    }
    false
}
