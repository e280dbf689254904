//! Finds the best ways from one table to another, over the suggested joins in either direction.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use foldhash::{HashMap, HashSet};
use koios_base::{Control, Result};

use crate::database::Database;
use crate::join::{Direction, Join};
use crate::path_sql;
use crate::suggest::{Request, Suggester};
use crate::suggestion::{Cardinality, Found, rounded};
use crate::table::{Table, TableColumn, TableId};

/// What is left of a path's merit, beside the scores of its joins: after any join, after one through a link, after one
/// that multiplies rows, and after one that pairs all rows which merely have something in common.
const PER_JOIN: f64 = 0.9;
const PER_LINK: f64 = 0.8;
const PER_MULTIPLYING: f64 = 0.5;
const PER_FAN: f64 = 0.5;

/// Of two joins that multiply rows, the one that does so less is slightly better.
const FANOUT_EXPONENT: f64 = -0.1;

/// Merits are added up as their negative logarithms, in these parts of one.
const COST_UNITS: f64 = 1e6;

/// The search gives up on further paths once it has tried so many beginnings.
const MOST_BEGINNINGS: usize = 1_000_000;

/// Which paths are wanted.
#[derive(Debug, Clone, Copy)]
pub struct Route {
    /// Where they start.
    pub from: TableId,
    /// Where they end.
    pub to: TableId,
    /// How many.
    pub count: usize,
}

/// A way from one table to another.
#[derive(Debug, Clone)]
pub struct Path {
    /// With their schemas, and quoted where SQL needs it.
    pub tables: Vec<String>,
    /// The product of the scores of its joins.
    pub score: f64,
    /// Some row of the first table may come out more than once.
    pub multiplies_rows: bool,
    /// A whole SELECT.
    pub sql: String,
}

/// A join, taken in one direction.
#[derive(Clone, Copy)]
pub(crate) struct Step<'j> {
    pub found: &'j Found,
    pub direction: Direction,
}

/// A path so far: its last step, and the place of what came before.
struct Beginning<'j> {
    step: Step<'j>,
    before: Option<usize>,
    cost: u64,
}

type StepsByTable<'j> = HashMap<TableId, Vec<Step<'j>>>;

/// The best paths over the joins that `request` finds, best first. None visits a table twice, unless it ends where it began.
pub fn paths(database: &dyn Database, request: Request, route: Route, control: &Control) -> Result<Vec<Path>> {
    let explorer = &request.explorer(database, control);
    let mut memory = control.reservation();
    let mut joins = Vec::new();
    Suggester::new(explorer, request).run(&mut |found| {
        memory.grow(size_of::<Found>() + 4 * found.suggestion.sql.len())?;
        joins.push(found);
        Ok(())
    })?;
    control.sort_by(&mut joins, |a, b| b.suggestion.score.total_cmp(&a.suggestion.score));

    let mut steps = StepsByTable::default();
    let mut seen = HashSet::default();
    for found in control.cancellable(&joins) {
        // A join on shared values is suggested from both sides.
        let suggestion = &found.suggestion;
        let sides = [(&suggestion.left).min(&suggestion.right), (&suggestion.left).max(&suggestion.right)];
        if !seen.insert(sides) && !matches!(found.join, Join::Derived { .. }) {
            continue;
        }
        for step in [Direction::FromLeft, Direction::FromRight].map(|direction| Step { found, direction }) {
            steps.entry(step.tables()[0].id).or_default().push(step);
        }
    }

    let describe = |steps: Vec<Step>| {
        let tables = [steps[0].tables()[0]].into_iter().chain(steps.iter().map(|step| step.tables()[1]));
        let tables: Vec<&Table> = tables.collect();
        Path {
            tables: tables.iter().map(|table| table.sql_name.clone()).collect(),
            score: rounded(steps.iter().map(|step| step.found.suggestion.score).product()),
            multiplies_rows: steps.iter().any(|step| step.cardinality().many_right),
            sql: path_sql::select(&tables, &steps, database),
        }
    };
    Ok(control.cancellable(cheapest(&steps, route, control)?).map(describe).collect())
}

/// Goes on from the beginning that could end cheapest, so whole paths come out in order.
fn cheapest<'j>(steps: &StepsByTable<'j>, route: Route, control: &Control) -> Result<Vec<Vec<Step<'j>>>> {
    let remaining = least_costs_to(route.to, steps, control);
    let mut memory = control.reservation();
    let mut beginnings: Vec<Beginning> = Vec::new();
    let mut open = BinaryHeap::from([Reverse((0, None))]);
    let mut paths = Vec::new();
    while let Some(Reverse((_, place))) = open.pop().filter(|_| paths.len() < route.count) {
        let places = std::iter::successors(place, |&place: &usize| beginnings[place].before);
        let mut taken: Vec<Step> = places.map(|place| beginnings[place].step).collect();
        let last = taken.first().copied();
        let here = last.map_or(route.from, |last| last.tables()[1].id);
        if last.is_some() && here == route.to {
            taken.reverse();
            memory.grow(size_of_val(&taken[..]))?;
            paths.push(taken);
            continue;
        }
        for &step in control.cancellable(steps.get(&here).into_iter().flatten()) {
            let next = step.tables()[1].id;
            let is_visited = next == here || taken.iter().any(|earlier| earlier.tables()[0].id == next);
            let turns_back = last.is_some_and(|last| std::ptr::eq(last.found, step.found));
            let Some(remaining) = remaining.get(&next) else { continue };
            if (is_visited && next != route.to) || turns_back || beginnings.len() >= MOST_BEGINNINGS {
                continue;
            }
            let cost = place.map_or(0, |place| beginnings[place].cost) + step.cost(last);
            open.push(Reverse((cost + remaining, Some(beginnings.len()))));
            memory.grow(2 * size_of::<Beginning>())?;
            beginnings.push(Beginning { step, before: place, cost });
        }
    }
    Ok(paths)
}

/// For each table from which `goal` can be reached, what that costs at least.
fn least_costs_to(goal: TableId, steps: &StepsByTable, control: &Control) -> HashMap<TableId, u64> {
    let mut costs = HashMap::default();
    let mut open = BinaryHeap::from([Reverse((0, goal))]);
    while let Some(Reverse((cost, table))) = open.pop() {
        if costs.contains_key(&table) {
            continue;
        }
        costs.insert(table, cost);
        for step in control.cancellable(steps.get(&table).into_iter().flatten()) {
            open.push(Reverse((cost + step.reversed().cost(None), step.tables()[1].id)));
        }
    }
    costs
}

impl<'j> Step<'j> {
    /// The one that it comes from, and the one that it adds.
    fn tables(self) -> [&'j Table; 2] {
        let [left, right] = self.found.join.tables();
        if self.direction == Direction::FromLeft { [left, right] } else { [right, left] }
    }

    fn reversed(self) -> Self {
        let direction = if self.direction == Direction::FromLeft { Direction::FromRight } else { Direction::FromLeft };
        Self { direction, ..self }
    }

    /// With the table that it comes from as the left one.
    fn cardinality(self) -> Cardinality {
        let of_join = self.found.suggestion.cardinality;
        let reversed = Cardinality { many_left: of_join.many_right, many_right: of_join.many_left };
        if self.direction == Direction::FromLeft { of_join } else { reversed }
    }

    fn cost(self, before: Option<Self>) -> u64 {
        let Found { suggestion, join } = self.found;
        let mut merit = PER_JOIN * suggestion.score.max(f64::EPSILON);
        if matches!(join, Join::Link { .. }) {
            merit *= PER_LINK;
        }
        if self.cardinality().many_right {
            let added = if self.direction == Direction::FromLeft { join.right() } else { join.left() };
            let fanout =
                added.iter().map(|column: &TableColumn| column.rows_per_value()).reduce(f64::min).unwrap_or(1.0);
            merit *= PER_MULTIPLYING * fanout.powf(FANOUT_EXPONENT);
            if self.cardinality().many_left || before.is_some_and(|before| before.cardinality().many_left) {
                merit *= PER_FAN;
            }
        }
        (-merit.ln() * COST_UNITS) as u64
    }
}
