//! How a schema names its references, as its declared keys show.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use foldhash::HashMap;
use koios_base::Result;

use crate::explorer::Explorer;
use crate::names::{Marker, Names};
use crate::table::{Column, ColumnId, TableId};

/// A word is the schema's marker if most names of declared keys have it, and at least so many.
const LEAST_MARKED_NAMES: usize = 3;

/// So many parents of one name's declared keys are asked for values that very many columns hold.
const COMMONEST_PARENTS: usize = 16;

pub struct Habits {
    pub marker: Option<Marker>,
    by_subject: HashMap<Vec<char>, Rc<Namesakes>>,
}

/// The declared keys whose names have one subject.
#[derive(Default)]
struct Namesakes {
    count: usize,
    /// How many refer to each column.
    of_parent: HashMap<ColumnId, usize>,
    commonest_parents: Vec<ColumnId>,
    /// The tables of those that refer to their own, as `parent_id` does. They ascend.
    within_tables: Vec<TableId>,
}

/// Where the namesakes of one column refer.
#[derive(Default)]
pub struct Lessons {
    declared: Rc<Namesakes>,
    /// The column's table, with the number of namesakes that refer within another. They make it the likely parent.
    own_table: Option<(TableId, usize)>,
    /// The parents of those whose values leave no doubt.
    pub sure: Vec<ColumnId>,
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
        let by_subject = by_subject.into_iter().map(|(subject, keys)| (subject, Rc::new(Namesakes::of(&keys))));
        Ok(Self { marker, by_subject: explorer.control.cancellable(by_subject).collect() })
    }

    /// What the declared keys teach about a column of `table` with these names.
    pub fn lessons(&self, table: TableId, names: &Names) -> Lessons {
        if names.is_generic() && !names.has_marker() {
            return Lessons::default();
        }
        let namesakes = names.subjects_without_role().into_iter().find_map(|subject| self.by_subject.get(subject));
        let declared = namesakes.cloned().unwrap_or_default();
        let tables = &declared.within_tables;
        let within_own =
            tables.partition_point(|&other| other <= table) - tables.partition_point(|&other| other < table);
        Lessons { own_table: Some((table, tables.len() - within_own)), declared, sure: Vec::new() }
    }
}

impl Namesakes {
    /// Each of `keys` is a child and its parent.
    fn of(keys: &[[ColumnId; 2]]) -> Self {
        let mut namesakes = Self { count: keys.len(), ..Self::default() };
        for &[child, parent] in keys {
            *namesakes.of_parent.entry(parent).or_default() += 1;
            namesakes.within_tables.extend((child.table == parent.table).then_some(child.table));
        }
        namesakes.within_tables.sort_unstable();
        let mut parents: Vec<ColumnId> = namesakes.of_parent.keys().copied().collect();
        parents.sort_unstable_by_key(|parent| (Reverse(namesakes.of_parent[parent]), *parent));
        parents.truncate(COMMONEST_PARENTS);
        Self { commonest_parents: parents, ..namesakes }
    }
}

impl Lessons {
    pub fn point_to(&self, column: ColumnId) -> bool {
        self.sure.contains(&column) || self.declared.of_parent.contains_key(&column)
    }

    /// A few of the columns that they point to. Some may come twice.
    pub fn likeliest_parents(&self) -> impl Iterator<Item = ColumnId> {
        self.sure.iter().chain(&self.declared.commonest_parents).copied()
    }

    /// The share of the declared namesakes that speak for `parent`.
    pub fn declared_share(&self, parent: &Column) -> f64 {
        let for_column = self.declared.of_parent.get(&parent.id).copied().unwrap_or(0);
        let for_table = self.own_table.filter(|&(table, _)| table == parent.id.table).map_or(0, |(_, count)| count);
        ((for_column + for_table) as f64 / self.declared.count.max(1) as f64).min(1.0)
    }
}
