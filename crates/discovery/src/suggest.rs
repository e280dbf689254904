//! The suggestions of one left column after another.

use std::slice;

use koios_base::{Control, Result};

use crate::database::Database;
use crate::derived::{self, Reference};
use crate::explorer::Explorer;
use crate::join::{Join, LinkOptions};
use crate::judge::Judge;
use crate::keys::{CompositeKey, KeyFinder, Parent, Weights, measure_on_rows};
use crate::linking::Thoroughness;
use crate::names::Agreement;
use crate::proposal::{Overlap, Proposal, Reason};
use crate::standing::{KnownKeys, Standing};
use crate::suggestion::{Found, Kind, Measured, RunnerUp, Side, Suggestion, rounded};
use crate::table::{ColumnId, TableColumn, TableId};
use crate::{bridged, equality, overlaps};

/// A key is shown with so many of its rivals.
const RUNNERS_UP: usize = 3;

/// Beyond the k wanted, so many proposals are measured before a column is given up.
const SPARE_ATTEMPTS: usize = 6;

/// With more tables than this in one call, links are only estimated.
const MOST_TABLES_TO_RUN_LINKS: usize = 1000;

/// A link may find more than its estimate, so it is run from this share of the least score.
const NEAR_MISS: f64 = 0.8;

/// Whose joins are wanted.
#[derive(Debug, Clone, Copy)]
pub enum Subject<'a> {
    /// Those of these tables, in this order. A key is listed once, from the side that refers.
    All(&'a [TableId]),
    /// Those of one table. Keys that refer to it are listed too, from its side.
    Table(TableId),
    /// The same for one column.
    Column(ColumnId),
}

/// What to suggest.
#[derive(Debug, Clone, Copy)]
pub struct Request<'a> {
    /// Whose joins are wanted.
    pub subject: Subject<'a>,
    /// How many for each left column.
    pub k: usize,
    /// The least score.
    pub min_score: f64,
    /// For the SQL of links.
    pub link: LinkOptions<'a>,
    /// The model of keys.
    pub weights: &'a Weights,
}

pub(crate) struct Suggester<'a, 'e> {
    explorer: &'a Explorer<'e>,
    pub keys: KeyFinder<'a, 'e>,
    request: Request<'a>,
}

struct Judged<'a> {
    proposal: &'a Proposal,
    standing: Standing,
    found: Found,
}

/// Calls `emit` for each suggestion: by table and left column, and then best first.
pub fn suggest(
    database: &dyn Database,
    request: Request,
    control: &Control,
    emit: &mut dyn FnMut(Suggestion) -> Result<()>,
) -> Result<()> {
    let explorer = &request.explorer(database, control);
    Suggester::new(explorer, request).run(&mut |found| emit(found.suggestion))
}

impl<'a> Request<'a> {
    pub(crate) fn explorer(&self, database: &'a dyn Database, control: &'a Control<'a>) -> Explorer<'a> {
        let explorer = Explorer::new(database, self.weights, control);
        match self.subject {
            Subject::All(tables) => explorer.of_all(tables),
            Subject::Table(_) | Subject::Column(_) => explorer,
        }
    }
}

impl<'a, 'e> Suggester<'a, 'e> {
    pub fn new(explorer: &'a Explorer<'e>, request: Request<'a>) -> Self {
        Self { explorer, keys: KeyFinder::new(explorer), request }
    }

    pub fn run(&self, emit: &mut dyn FnMut(Found) -> Result<()>) -> Result<()> {
        let Self { explorer, request, .. } = self;
        let tables = match &request.subject {
            Subject::All(tables) => tables,
            Subject::Table(table) => slice::from_ref(table),
            Subject::Column(column) => slice::from_ref(&column.table),
        };
        let is_wanted = |column: ColumnId| !matches!(request.subject, Subject::Column(wanted) if wanted != column);
        explorer.load(tables.iter().copied())?;
        for (done, &table) in tables.iter().enumerate() {
            explorer.control.report("finding joins", done as u64, tables.len() as u64);
            let Some(table) = explorer.table(table)? else { continue };
            for left in TableColumn::all_of(&table).filter(|left| is_wanted(left.id)) {
                explorer.control.check();
                self.of_column(&left)?.into_iter().try_for_each(&mut *emit)?;
            }
            for document in table.documents.iter().filter(|document| is_wanted(document.id)) {
                let references = derived::of_document(&self.keys.ranker, &table, document)?;
                self.of_references(&references).into_iter().try_for_each(&mut *emit)?;
            }
        }
        Ok(())
    }

    fn of_column(&self, left: &TableColumn) -> Result<Vec<Found>> {
        let Request { k, min_score, .. } = self.request;
        let references = self.keys.references(left)?;
        if !references.is_empty() {
            return Ok(self.of_references(&references));
        }
        let parents = self.keys.parents(left)?;
        let probe = self.explorer.probe(left)?;
        let composites = self.keys.composites_around(left)?;
        let has_left = |key: &&CompositeKey| key.left.iter().any(|column| column.id == left.id);
        let known = KnownKeys {
            finder: &self.keys,
            probe: &probe,
            left,
            parents: &parents,
            composites: composites
                .iter()
                .filter(has_left)
                .filter(|key| key.is_believed() && !key.joins_siblings)
                .collect(),
        };

        let mut found = self.declared_keys(left)?;
        let listed = composites.iter().filter(|key| self.lists(left, &key.left, &composites));
        found.extend(listed.map(|key| self.of_composite(key)).filter(|found| found.suggestion.score >= min_score));
        found.extend(self.best_proposed(&known, k.saturating_sub(found.len()))?);
        found.sort_by(|Found { suggestion: a, .. }, Found { suggestion: b, .. }| {
            b.score.total_cmp(&a.score).then_with(|| a.right.cmp(&b.right))
        });
        found.truncate(k);
        for Found { suggestion, join } in &mut found {
            if let [right] = join.right()
                && parents.iter().any(|parent| parent.column.id == right.id)
            {
                suggestion.runners_up = runners_up(&parents, right.id);
            }
        }
        Ok(found)
    }

    /// Each is the only join of its rows or of its field, so `k` does not limit them.
    fn of_references(&self, references: &[Reference]) -> Vec<Found> {
        let found = |reference: &Reference| {
            let Reference { operand, parents, measured } = reference;
            let parent = &parents[0];
            let kind = if operand.only_where.is_some() { Kind::Polymorphic } else { Kind::Expression };
            let reasons = [operand.reasons(), parent.reasons(self.explorer.weights)].concat();
            let join = Join::Derived { left: operand.clone(), right: parent.column.clone() };
            let mut found = Found::new(join, kind, parent.score, measured.clone(), reasons);
            found.suggestion.runners_up = runners_up(parents, parent.column.id);
            found
        };
        references.iter().map(found).filter(|found| found.suggestion.score >= self.request.min_score).collect()
    }

    fn of_composite(&self, key: &CompositeKey) -> Found {
        let join = Join::Columns { left: key.left.clone(), right: key.right.clone() };
        let measured = key.measured.clone();
        if !key.joins_siblings {
            return Found::new(join, Kind::Key, key.score, measured, self.explorer.weights.reasons(&key.signals));
        }
        let information = overlaps::information_of_times(measured.matched as f64);
        let score = Overlap { coverage: measured.coverage(), information, multiplies_rows: false }
            .score(None, Agreement::TELLING);
        let reason = "for: both tables have a row for each of the same things at the same times";
        Found::new(join, Kind::Equal, score, measured, vec![reason.into()])
    }

    /// Measuring is the dear part, so it goes from the most promising down, and stops when no other can be among the
    /// best `count`.
    fn best_proposed(&self, known: &KnownKeys, count: usize) -> Result<Vec<Found>> {
        let min_score = self.request.min_score;
        let left = known.left;
        let judge = Judge::new(self.explorer, left, known.parents, self.request.link);
        let mut proposals = self.proposals(left)?;
        proposals.sort_by(|a, b| b.promise.total_cmp(&a.promise).then(a.right.id.cmp(&b.right.id)));

        let mut judged: Vec<Judged> = Vec::new();
        let mut attempts = count.saturating_add(SPARE_ATTEMPTS);
        for proposal in proposals.iter().filter(|proposal| proposal.hope() >= min_score) {
            let at_least_as_good = judged.partition_point(|judged| judged.found.suggestion.score >= proposal.promise);
            if at_least_as_good >= count || attempts == 0 {
                break;
            }
            attempts -= 1;
            let standing = known.standing(proposal)?;
            if standing.discount() * proposal.hope().min(1.0) < min_score
                || self.is_listed_from_other_side(left, proposal)?
            {
                continue;
            }
            if let Some(found) = judge.judge(proposal, standing, Thoroughness::Estimate)? {
                let place = judged.partition_point(|better| better.found.suggestion.score >= found.suggestion.score);
                judged.insert(place, Judged { proposal, standing, found });
            }
        }

        let runs_links =
            !matches!(self.request.subject, Subject::All(tables) if tables.len() > MOST_TABLES_TO_RUN_LINKS);
        let mut best = Vec::new();
        for Judged { proposal, standing, found } in judged.into_iter().take(count) {
            if found.suggestion.is_estimate && runs_links && found.suggestion.score >= min_score * NEAR_MISS {
                best.extend(judge.judge(proposal, standing, Thoroughness::Run)?);
            } else {
                best.push(found);
            }
        }
        best.retain(|found| found.suggestion.score >= min_score);
        Ok(best)
    }

    /// A key of several columns is listed under any that was asked for alone. Otherwise it is under the one that is in
    /// the fewest keys, declared or `found`, so that a tenant's column does not run out of its k.
    fn lists(&self, left: &TableColumn, columns: &[TableColumn], found: &[CompositeKey]) -> bool {
        if matches!(self.request.subject, Subject::Column(_)) {
            return columns.iter().any(|column| column.id == left.id);
        }
        let count_keys = |column: &&TableColumn| {
            let declared = left.table.foreign_keys.iter().filter(|key| key.columns.contains(&column.id));
            let undeclared = found.iter().filter(|key| key.left.iter().any(|part| part.id == column.id));
            declared.count() + undeclared.count()
        };
        columns.iter().min_by_key(count_keys).is_some_and(|column| column.id == left.id)
    }

    fn declared_keys(&self, left: &TableColumn) -> Result<Vec<Found>> {
        let mut suggestions = Vec::new();
        for key in left.table.foreign_keys.iter().filter(|key| key.columns.contains(&left.id)) {
            let Some(lefts) = self.explorer.columns(&key.columns)?.filter(|lefts| self.lists(left, lefts, &[])) else {
                continue;
            };
            let Some(rights) = self.explorer.columns(&key.referenced)? else { continue };
            let Some(measured) = self.measure_key(&lefts, &rights)? else { continue };
            let join = Join::Columns { left: lefts, right: rights };
            let mut found = Found::new(join, Kind::Key, 1.0, measured, vec!["for: a foreign key says so".into()]);
            found.suggestion.is_declared = true;
            suggestions.push(found);
        }
        Ok(suggestions)
    }

    /// The server sees to it that a period has partners. So a temporal key is measured without it, which may count
    /// rows that do not overlap. `None` if a table cannot be read.
    fn measure_key(&self, lefts: &[TableColumn], rights: &[TableColumn]) -> Result<Option<Measured>> {
        let is_temporal = rights.last().is_some_and(|last| last.is_period);
        let compared = rights.len() - usize::from(is_temporal);
        let ids = |columns: &[TableColumn]| columns[..compared].iter().map(|column| column.id).collect::<Vec<_>>();
        let measured = match compared {
            1 => Some(equality::measure(self.explorer, &lefts[0], &rights[0])?.measured),
            _ => measure_on_rows(self.explorer, &ids(lefts), &ids(rights))?,
        };
        Ok(measured.map(|measured| Measured { is_estimate: measured.is_estimate || is_temporal, ..measured }))
    }

    /// One for each right column, with the strongest of its reasons.
    fn proposals(&self, left: &TableColumn) -> Result<Vec<Proposal>> {
        let Request { k, min_score, subject, .. } = self.request;
        let probe = self.explorer.probe(left)?;
        let parents = self.keys.parents(left)?;
        let related = |right: TableColumn, reason, promise| {
            let holder = probe.holder(right.id);
            let respelled = holder.map_or(0.0, |holder| probe.share(holder.matched - holder.equal));
            Proposal { right, reason, agreement: Agreement::default(), respelled, may_be_bridged: false, promise }
        };

        let mut proposals = Vec::new();
        let believed = parents.partition_point(Parent::is_believed);
        for parent in &parents[..believed] {
            proposals.push(related(parent.column.clone(), Reason::Parent(parent.score), parent.score));
        }
        if !matches!(subject, Subject::All(_)) {
            for (child, score) in self.keys.children(left, k)? {
                proposals.push(related(child, Reason::Child(score), score));
            }
        }
        // Integers that refer to a key coincide with every other reference to it.
        if believed == 0 || !probe.are_integers {
            proposals.extend(overlaps::propose(self.explorer, left, k, min_score)?);
        }
        if let Some(parent) = parents.first() {
            proposals.extend(bridged::by_parent(self.explorer, left, parent)?);
        }
        for parent in parents[believed..].iter().filter(|parent| parent.score >= min_score) {
            proposals.push(related(parent.column.clone(), Reason::Parent(parent.score), parent.score));
        }

        proposals.sort_by_key(|proposal| proposal.right.id);
        proposals.dedup_by_key(|proposal| proposal.right.id);
        let is_declared = |right: ColumnId| {
            left.table.foreign_keys.iter().any(|key| key.columns == [left.id] && key.referenced == [right])
        };
        proposals.retain(|proposal| !is_declared(proposal.right.id));
        Ok(proposals)
    }

    fn is_listed_from_other_side(&self, left: &TableColumn, proposal: &Proposal) -> Result<bool> {
        let may_be_child = left.is_unique() && !matches!(proposal.reason, Reason::Parent(_) | Reason::Child(_));
        Ok(matches!(self.request.subject, Subject::All(_))
            && may_be_child
            && self.keys.refers_to(&proposal.right, left.id)?.is_some())
    }
}

fn runners_up(parents: &[Parent], chosen: ColumnId) -> Vec<RunnerUp> {
    let others = parents.iter().filter(|parent| parent.column.id != chosen && rounded(parent.score) > 0.0);
    let runner_up =
        |parent: &Parent| RunnerUp { right: Side::of(slice::from_ref(&parent.column)), score: rounded(parent.score) };
    others.take(RUNNERS_UP).map(runner_up).collect()
}
