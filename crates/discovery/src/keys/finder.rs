//! The keys of columns and tables, each worked out once.

use std::cell::RefCell;
use std::rc::Rc;

use foldhash::HashMap;
use koios_base::Result;

use super::composite::{CompositeFinder, CompositeKey};
use super::ranking::{Parent, Ranker};
use crate::database::Among;
use crate::derived::{self, Reference};
use crate::explorer::Explorer;
use crate::table::{ColumnId, ForeignKey, Table, TableColumn, TableId};

/// The children of a key are looked for with so many of its values at most.
const VALUES_FOR_CHILDREN: usize = 65_536;

/// A child has at least this share of the values that it should have among those.
const LEAST_SHARE_OF_CHILD: f64 = 0.5;

/// So many columns are asked whether they are a key's children: of those with a telling name, and of the others.
const NAMED_CHILDREN: usize = 200;
const UNNAMED_CHILDREN: usize = 6;

/// Of a column's candidates so many are remembered, unless their chance is below this.
const KEPT_PARENTS: usize = 8;
const LEAST_SCORE: f64 = 0.005;

pub struct KeyFinder<'a, 'e> {
    explorer: &'a Explorer<'e>,
    pub ranker: Ranker<'a, 'e>,
    composite_finder: CompositeFinder<'a, 'e>,
    parents: RefCell<HashMap<ColumnId, Rc<[Parent]>>>,
    references: RefCell<HashMap<ColumnId, Rc<[Reference]>>>,
    composites: RefCell<HashMap<TableId, Rc<[CompositeKey]>>>,
}

impl<'a, 'e> KeyFinder<'a, 'e> {
    pub fn new(explorer: &'a Explorer<'e>) -> Self {
        Self {
            explorer,
            composite_finder: CompositeFinder::new(explorer),
            ranker: Ranker::new(explorer),
            parents: RefCell::default(),
            references: RefCell::default(),
            composites: RefCell::default(),
        }
    }

    /// The columns that `column` may refer to as it is, best first. A declared key leaves no room for guesses, and
    /// nor do references that take a condition or a cast.
    pub fn parents(&self, column: &TableColumn) -> Result<Rc<[Parent]>> {
        if self.references(column)?.is_empty() { self.plain_parents(column) } else { Ok(Rc::default()) }
    }

    /// The believed references of `column` that take a condition or a cast.
    pub fn references(&self, column: &TableColumn) -> Result<Rc<[Reference]>> {
        if let Some(references) = self.references.borrow().get(&column.id) {
            return Ok(references.clone());
        }
        let references: Rc<[Reference]> = derived::of_column(self, column)?.into();
        self.references.borrow_mut().insert(column.id, references.clone());
        Ok(references)
    }

    /// What [`Self::parents`] would be without such references.
    pub fn plain_parents(&self, column: &TableColumn) -> Result<Rc<[Parent]>> {
        if let Some(parents) = self.parents.borrow().get(&column.id) {
            return Ok(parents.clone());
        }
        let mut parents = Vec::new();
        for key in column.table.foreign_keys.iter().filter(|key| key.columns == [column.id]) {
            parents.extend(self.explorer.column(key.referenced[0])?.map(Parent::declared));
        }
        if parents.is_empty() {
            parents = self.ranker.rank_column(column)?;
            parents.retain(|parent| parent.score >= LEAST_SCORE);
            parents.truncate(KEPT_PARENTS);
        }
        let parents: Rc<[Parent]> = parents.into();
        self.parents.borrow_mut().insert(column.id, parents.clone());
        Ok(parents)
    }

    /// The score of `child` referring to `parent`, if that is believed.
    pub fn refers_to(&self, child: &TableColumn, parent: ColumnId) -> Result<Option<f64>> {
        let parents = self.parents(child)?;
        let found = parents.iter().find(|found| found.column.id == parent && found.is_believed());
        Ok(found.map(|found| found.score))
    }

    /// Whether `child` is named after the table of `parent`, or like `parent` itself.
    pub fn is_named_after(&self, child: &TableColumn, parent: &TableColumn) -> Result<bool> {
        let names = self.explorer.names(child.id)?.zip(self.explorer.names(parent.id)?);
        let agreement = names.map(|(child, parent)| child.agreement(&parent)).unwrap_or_default();
        Ok(agreement.is_pointed() || agreement.is_same_name)
    }

    /// Whether the tables of two columns are joined through other columns, by a key that is declared or plain to see.
    pub fn joins_by_name(&self, a: &TableColumn, b: &TableColumn) -> Result<bool> {
        for (from, to) in [(a, b), (b, a)] {
            let is_other_key = |key: &ForeignKey| key.referenced[0].table == to.id.table && key.columns != [a.id];
            if from.table.foreign_keys.iter().any(is_other_key) {
                return Ok(true);
            }
            for key in TableColumn::all_of(&to.table).filter(|key| key.role().is_tables_key()) {
                if self.has_named_child(&from.table, a.id, &key)? {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    /// Whether a column of `table` other than `except` is named after `parent`, and refers to it.
    pub fn has_named_child(&self, table: &Rc<Table>, except: ColumnId, parent: &TableColumn) -> Result<bool> {
        for child in TableColumn::all_of(table).filter(|child| child.id != except) {
            if self.is_named_after(&child, parent)? && self.refers_to(&child, parent.id)?.is_some() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The undeclared composite keys of a table. It may be none if `column` is in none.
    pub fn composites_around(&self, column: &TableColumn) -> Result<Rc<[CompositeKey]>> {
        if let Some(keys) = self.composites.borrow().get(&column.id.table) {
            return Ok(keys.clone());
        }
        if !self.composite_finder.may_take_part(column)? {
            return Ok(Rc::default());
        }
        let mut keys = Vec::new();
        for key in self.composite_finder.find(&column.table)? {
            let is_part_of = |declared: &ForeignKey| key.left.iter().all(|left| declared.columns.contains(&left.id));
            if !column.table.foreign_keys.iter().any(is_part_of) && !self.runs_backwards(&key)? {
                keys.push(key);
            }
        }
        let keys: Rc<[CompositeKey]> = keys.into();
        self.composites.borrow_mut().insert(column.id.table, keys.clone());
        Ok(keys)
    }

    /// Up to `count` columns that refer to `parent`, with their scores.
    pub fn children(&self, parent: &TableColumn, count: usize) -> Result<Vec<(TableColumn, f64)>> {
        let mut children = Vec::new();
        for column in self.possible_children(parent)? {
            if children.len() == count {
                break;
            }
            let Some(child) = self.explorer.column(column)? else { continue };
            children.extend(self.refers_to(&child, parent.id)?.map(|score| (child, score)));
        }
        Ok(children)
    }

    /// Whether `key` leads from a table to one that only pairs its rows with those of others.
    fn runs_backwards(&self, key: &CompositeKey) -> Result<bool> {
        if !key.left.iter().any(|left| left.role().is_tables_key()) {
            return Ok(false);
        }
        for right in &key.right {
            if !self.parents(right)?.first().is_some_and(Parent::is_believed) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Best named first.
    fn possible_children(&self, parent: &TableColumn) -> Result<Vec<ColumnId>> {
        let Some(parent_names) = self.explorer.names(parent.id)?.filter(|_| parent.is_unique()) else {
            return Ok(Vec::new());
        };
        let pieces = self.explorer.database.pieces(parent)?;
        let mut taken = Vec::new();
        let mut count = 0;
        while taken.len() < pieces.count() && count < VALUES_FOR_CHILDREN {
            taken.push(pieces.get(taken.len())?);
            count += taken[taken.len() - 1].len();
        }
        let values: Vec<&str> = taken.iter().flat_map(|piece| piece.values()).map(|value| value.text).collect();
        let least_share = LEAST_SHARE_OF_CHILD * count as f64 / f64::from(parent.size);

        let mut candidates = Vec::new();
        for holder in self.explorer.database.tally(&values, 1, Among::All)? {
            if holder.column == parent.id || f64::from(holder.equal) < least_share * f64::from(holder.size) {
                continue;
            }
            let Some(names) = self.explorer.names(holder.column)? else { continue };
            candidates.push((names.agreement(&parent_names), holder));
        }
        candidates.sort_by(|(a, of_a), (b, of_b)| {
            b.closeness().cmp(&a.closeness()).then(of_b.equal.cmp(&of_a.equal)).then(of_a.column.cmp(&of_b.column))
        });
        let named = candidates.iter().filter(|(agreement, _)| agreement.is_pointed()).count();
        candidates.truncate(named.min(NAMED_CHILDREN) + UNNAMED_CHILDREN);
        Ok(candidates.into_iter().map(|(_, holder)| holder.column).collect())
    }
}
