//! Recognises codes of one pattern. Each is similar to thousands of others, so only an equal one is a partner.

use koios_base::Result;

use crate::database::Among;
use crate::directory::MOST_HOLDERS;
use crate::explorer::Explorer;
use crate::table::Column;

/// A column is taken for part of another that holds so many of its first few values.
const FIRST_VALUES: usize = 3;
const LEAST_HELD: usize = 2;

/// Smaller columns cost little, however alike their values are.
const LARGE_COLUMN: u32 = 1000;

/// Whether the values of `column` are such codes, going by a `sample` of them.
pub fn are_in(explorer: &Explorer, column: &Column, sample: &[&str]) -> Result<bool> {
    if explorer.database.are_look_alikes(sample, column.size)? {
        return Ok(true);
    }

    // A few codes show no pattern, but a large column that holds them does.
    let first = &sample[..sample.len().min(FIRST_VALUES)];
    let holders = explorer.database.tally(first, LEAST_HELD.min(first.len()) as u32, Among::Any(MOST_HOLDERS))?;
    let larger = holders.iter().filter(|holder| holder.size >= LARGE_COLUMN && holder.size > column.size);
    match larger.max_by_key(|holder| (holder.size, holder.column)) {
        Some(largest) if holders.len() < MOST_HOLDERS => explorer.has_look_alikes(largest.column),
        _ => Ok(false),
    }
}
