//! What is to be drawn: a whole database, or the part of it around one table.

use std::collections::{BTreeMap, BTreeSet};

use koios_base::Control;
use koios_discovery::{Side, Suggestion};

use crate::table::Table;

/// Why a key cannot be declared, by its left and its right side. Each reason is a sentence without its full stop.
pub type Obstacles = BTreeMap<[Side; 2], String>;

/// Tables and their joins.
#[derive(Debug, Clone, Default)]
pub struct Map {
    /// The name of the collection.
    pub title: String,
    /// Those that only repeat others are not drawn.
    pub joins: Vec<Suggestion>,
    /// All are shown, with or without a join.
    pub tables: Vec<Table>,
    /// Only SQL needs them.
    pub obstacles: Obstacles,
    /// The table that stands out, and at which the page opens.
    pub centre: Option<String>,
}

impl Map {
    /// The tables that are at most `hops` joins from `centre`, in either direction, and the joins among them.
    #[must_use]
    pub fn around(mut self, centre: String, hops: usize, control: &Control) -> Self {
        let mut reached = BTreeSet::from([centre.clone()]);
        for _ in 0..hops {
            let mut next = Vec::new();
            for join in control.cancellable(&self.joins) {
                match [reached.contains(&join.left.table), reached.contains(&join.right.table)] {
                    [true, false] => next.push(join.right.table.clone()),
                    [false, true] => next.push(join.left.table.clone()),
                    _ => {}
                }
            }
            if next.is_empty() {
                break;
            }
            reached.extend(next);
        }
        self.joins.retain(|join| reached.contains(&join.left.table) && reached.contains(&join.right.table));
        self.tables.retain(|table| reached.contains(&table.qualified_name()));
        Self { centre: Some(centre), ..self }
    }
}
