//! How a schema names its references, as its declared keys show.

use std::collections::{BTreeMap, BTreeSet};

use foldhash::HashMap;
use koios_base::Result;

use crate::explorer::Explorer;
use crate::names::{Marker, Names};
use crate::table::{Column, ColumnId, TableId};

/// A word is the schema's marker if most names of declared keys have it, and at least so many.
const LEAST_MARKED_NAMES: usize = 3;

pub struct Habits {
    pub marker: Option<Marker>,
    /// The declared keys by the subjects of their names, each as the child and its parent.
    by_subject: HashMap<Vec<char>, Vec<[ColumnId; 2]>>,
}

/// Where the namesakes of one column refer.
#[derive(Default)]
pub struct Lessons {
    /// One for each declared key.
    declared: Vec<Lesson>,
    /// The parents of those whose values leave no doubt.
    pub sure: Vec<ColumnId>,
}

enum Lesson {
    Parent(ColumnId),
    /// A namesake such as `parent_id` refers to its own table, so this one is the likely parent here.
    OwnTable(TableId),
}

impl Habits {
    pub fn of(explorer: &Explorer, schema: u32) -> Result<Self> {
        let mut named = Vec::new();
        for key in explorer.database.declared_references(schema)? {
            named.extend(explorer.names(key[0])?.map(|names| (names, key)));
        }

        let distinct: BTreeSet<_> =
            named.iter().map(|(names, _)| (names.subject(), names.possible_markers())).collect();
        let mut counts: BTreeMap<&Marker, usize> = BTreeMap::new();
        for marker in distinct.iter().flat_map(|(_, markers)| markers) {
            *counts.entry(marker).or_default() += 1;
        }
        let commonest = counts.into_iter().max_by_key(|&(_, count)| count);
        let is_habit = |&(_, count): &(&Marker, usize)| count >= LEAST_MARKED_NAMES && 2 * count > distinct.len();
        let marker = commonest.filter(is_habit).map(|(marker, _)| marker.clone());

        let mut by_subject: HashMap<Vec<char>, Vec<[ColumnId; 2]>> = HashMap::default();
        for (names, key) in explorer.control.cancellable(&named) {
            by_subject.entry(names.under(marker.as_ref()).subject().to_vec()).or_default().push(*key);
        }
        Ok(Self { marker, by_subject })
    }

    /// What the declared keys teach about a column of `table` with these names.
    pub fn lessons(&self, table: TableId, names: &Names) -> Lessons {
        if names.is_generic() && !names.has_marker() {
            return Lessons::default();
        }
        let namesakes = names.subjects_without_role().into_iter().find_map(|subject| self.by_subject.get(subject));
        let mut declared = Vec::new();
        for &[child, parent] in namesakes.into_iter().flatten() {
            declared.push(Lesson::Parent(parent));
            if child.table == parent.table && child.table != table {
                declared.push(Lesson::OwnTable(table));
            }
        }
        Lessons { declared, sure: Vec::new() }
    }
}

impl Lessons {
    pub fn point_to(&self, column: ColumnId) -> bool {
        self.sure.contains(&column)
            || self.declared.iter().any(|lesson| matches!(lesson, Lesson::Parent(parent) if *parent == column))
    }

    /// The share of the declared namesakes that speak for `parent`.
    pub fn declared_share(&self, parent: &Column) -> f64 {
        let speaks_for = |lesson: &&Lesson| match lesson {
            Lesson::Parent(column) => *column == parent.id,
            Lesson::OwnTable(table) => *table == parent.id.table,
        };
        let namesakes = self.declared.iter().filter(|lesson| matches!(lesson, Lesson::Parent(_))).count();
        (self.declared.iter().filter(speaks_for).count() as f64 / namesakes.max(1) as f64).min(1.0)
    }
}
