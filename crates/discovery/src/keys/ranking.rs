//! Gives each candidate for a child's parent its chance. They are judged together, since one at most is right.

use std::cell::RefCell;
use std::cmp::Reverse;
use std::rc::Rc;

use foldhash::HashMap;
use koios_base::Result;

use super::candidates::{self, Candidate};
use super::child::Child;
use super::habits::{Habits, Lessons};
use super::rivals::Veto;
use super::signal::Signals;
use super::weights::Weights;
use crate::explorer::Explorer;
use crate::names::Agreement;
use crate::table::{ColumnId, TableColumn};

/// From this chance, a key is taken for a fact.
pub const BELIEVED: f64 = 0.5;

/// Only a declared key is certain.
pub const MOST_SCORE: f64 = 0.999;

/// So many namesakes of a column are asked for their parents.
const NAMESAKES: usize = 4;

/// With these log-odds from its values, a key stands out as much as by its name.
const SURE_EVIDENCE: f64 = 3.0;

/// A column that another may refer to.
#[derive(Clone)]
pub struct Parent {
    pub column: TableColumn,
    /// The chance that it is the one.
    pub score: f64,
    pub agreement: Agreement,
    pub signals: Signals,
    pub veto: Option<Veto>,
}

/// The one key that a column's name and values leave.
#[derive(Clone, Copy)]
struct SureParent {
    column: ColumnId,
    /// The rest of the column's name is a role, so other roles may stand in its place.
    allows_roles: bool,
}

pub struct Ranker<'a, 'e> {
    pub explorer: &'a Explorer<'e>,
    /// By schema.
    habits: RefCell<HashMap<u32, Rc<Habits>>>,
    sure_parents: RefCell<HashMap<ColumnId, Option<SureParent>>>,
}

impl Parent {
    pub fn declared(column: TableColumn) -> Self {
        Self { column, score: 1.0, agreement: Agreement::default(), signals: Signals::default(), veto: None }
    }

    pub fn is_believed(&self) -> bool {
        self.score > BELIEVED
    }

    pub fn reasons(&self, weights: &Weights) -> Vec<String> {
        let veto = self.veto.iter().map(|veto| format!("ruled out: {}", veto.words()));
        veto.chain(weights.reasons(&self.signals)).collect()
    }
}

impl<'a, 'e> Ranker<'a, 'e> {
    pub fn new(explorer: &'a Explorer<'e>) -> Self {
        Self { explorer, habits: RefCell::default(), sure_parents: RefCell::default() }
    }

    /// All candidates of a column, best first.
    pub fn rank_column(&self, column: &TableColumn) -> Result<Vec<Parent>> {
        Child::of(self.explorer, column)?.map_or(Ok(Vec::new()), |child| self.rank(child))
    }

    /// All candidates, best first. Those that are ruled out have no chance.
    pub fn rank(&self, mut child: Child) -> Result<Vec<Parent>> {
        if child.probe.holders.is_empty() {
            return Ok(Vec::new());
        }
        let habits = self.habits(child.table.schema)?;
        child.names = Rc::new(child.names.under(habits.marker.as_ref()));
        let mut lessons = habits.lessons(child.table.id, &child.names);
        lessons.sure = self.sure_parents_of_namesakes(&child)?;

        let mut parents = Vec::new();
        let candidates = candidates::find(self.explorer, &child, &lessons)?;
        for candidate @ Candidate { column, holder, veto } in &candidates {
            let signals = candidate.signals(self.explorer, &child, &lessons, &candidates)?;
            let agreement = holder.agreement;
            parents.push(Parent { column: column.clone(), score: 0.0, agreement, signals, veto: veto.clone() });
        }
        parents.sort_by_key(|parent| parent.veto.is_some());
        let open = parents.iter().filter(|parent| parent.veto.is_none());
        let chances = self.explorer.weights.chances(open.map(|parent| &parent.signals));
        for (parent, chance) in parents.iter_mut().zip(chances) {
            parent.score = chance.min(MOST_SCORE);
        }
        parents.sort_by(|a, b| b.score.total_cmp(&a.score).then(a.column.id.cmp(&b.column.id)));
        Ok(parents)
    }

    fn habits(&self, schema: u32) -> Result<Rc<Habits>> {
        if let Some(habits) = self.habits.borrow().get(&schema) {
            return Ok(habits.clone());
        }
        let habits = Rc::new(Habits::of(self.explorer, schema)?);
        self.habits.borrow_mut().insert(schema, habits.clone());
        Ok(habits)
    }

    /// A few integers fit anywhere, but a column of the same name may have enough of them to tell.
    fn sure_parents_of_namesakes(&self, child: &Child) -> Result<Vec<ColumnId>> {
        if !child.probe.are_integers || !child.names.has_marker() || child.role().is_tables_key() {
            return Ok(Vec::new());
        }
        let mut namesakes = Vec::new();
        for holder in child.probe.holders.iter().filter(|holder| holder.size > child.size) {
            let Some(names) = self.explorer.names(holder.column)? else { continue };
            if names.has_marker() && names.head() == child.names.head() {
                namesakes.push((names.subject() == child.names.subject(), holder));
            }
        }
        namesakes.sort_by_key(|&(is_same, holder)| Reverse((is_same, holder.size)));
        let mut parents = Vec::new();
        for (is_same, namesake) in namesakes.into_iter().take(NAMESAKES) {
            let parent = self.sure_parent(namesake.column)?;
            parents.extend(parent.filter(|parent| is_same || parent.allows_roles).map(|parent| parent.column));
        }
        Ok(parents)
    }

    fn sure_parent(&self, column: ColumnId) -> Result<Option<SureParent>> {
        if let Some(&parent) = self.sure_parents.borrow().get(&column) {
            return Ok(parent);
        }
        let Some(stored) = self.explorer.column(column)? else { return Ok(None) };
        let Some(child) = Child::of(self.explorer, &stored)? else { return Ok(None) };
        let mut sure = candidates::find(self.explorer, &child, &Lessons::default())?;
        sure.retain(|Candidate { column, holder, veto }| {
            let holds_all = child.probe.share(holder.tally.equal) == 1.0;
            let stands_out = holder.agreement.is_pointed() || holder.evidence.total() >= SURE_EVIDENCE;
            veto.is_none() && column.role().is_tables_key() && holds_all && stands_out
        });
        let closest = sure.iter().map(|candidate| candidate.holder.agreement.closeness()).max();
        sure.retain(|candidate| Some(candidate.holder.agreement.closeness()) == closest);
        let parent = sure.first().filter(|_| sure.len() == 1).map(|Candidate { column, holder, .. }| SureParent {
            column: column.id,
            allows_roles: holder.agreement.mention.is_some_and(|mention| mention.has_role),
        });
        self.sure_parents.borrow_mut().insert(column, parent);
        Ok(parent)
    }
}
