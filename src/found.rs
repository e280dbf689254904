//! A set in the result of a search, as it is shown and as shards send it.

use std::cmp::Ordering;

use koios_base::Overlap;
use koios_engine::RankedSet;
use serde::{Deserialize, Serialize};

use crate::catalog::column_ref::{ColumnNames, ColumnRef};

/// Its JSON is what servers exchange, and so is as fixed as the SQL interface.
#[derive(Debug, Serialize, Deserialize)]
pub struct FoundSet {
    pub name: String,
    /// The table and the column.
    pub source: Option<(String, String)>,
    pub overlap: Overlap,
    pub exact_overlap: u32,
    pub size: u32,
    #[serde(skip)]
    pub shard: Option<String>,
}

impl FoundSet {
    /// A set of this server, under the name that it has now.
    pub fn local(set: RankedSet) -> Self {
        let names = ColumnRef(set.source.column).names();
        Self {
            name: names.as_ref().map_or(set.name, ColumnNames::set_name),
            source: names.map(|names| (names.table, names.column)),
            overlap: set.overlap,
            exact_overlap: set.exact_overlap,
            size: set.size,
            shard: None,
        }
    }

    /// The order of a result: by overlap, and ties by name and then by shard.
    pub fn best_first(a: &Self, b: &Self) -> Ordering {
        b.overlap.cmp(&a.overlap).then_with(|| a.name.cmp(&b.name)).then_with(|| a.shard.cmp(&b.shard))
    }
}
