//! Searches for the pairs that neighbour lists and links are made of, on several threads and within an allowance.

use std::cell::Cell;
use std::time::{Duration, Instant};

use koios_base::{Control, Edge, Error, Reservation, Result, Weight};
use koios_similarity::{Accelerator, Collector, Comparison, Model, PairSpace, PreparedValues, ScanOptions};

use super::crowding::NeighborCounts;

const VALUES_PER_TASK: usize = 256;
const PHASE: &str = "computing neighbor lists";

/// A task is not interrupted, and among many look-alikes one takes longer than all else. So a few values go first, and
/// the search is not begun if at their pace it would take so many times its allowance.
const PILOT_VALUES: usize = 4;
const HOPELESS_BY_PILOT: u32 = 50;

/// The time that searches may still take, where their results are not worth more.
pub(super) struct Allowance(Cell<Duration>);

impl Allowance {
    /// For an image whose values took this long to prepare. So its cost stays linear in their number.
    pub fn after(preparing: Duration) -> Self {
        Self(Cell::new(Duration::from_millis(250) + preparing / 10))
    }

    /// Whether a search that has done this share of its work in `elapsed` is to give up.
    fn is_too_little(&self, elapsed: Duration, share: f64) -> bool {
        let allowed = self.0.get();
        let is_hopeless = elapsed > allowed / 10 && elapsed.div_f64(share) > 2 * allowed;
        share < 1.0 && (elapsed > allowed || is_hopeless)
    }
}

/// Pairs of neighbours, each in one direction, between values that [`NeighborCounts`] numbers.
pub(super) struct FoundPairs<'c> {
    pub edges: Vec<Edge>,
    pub memory: Reservation<'c>,
}

impl<'c> FoundPairs<'c> {
    pub fn new(control: &Control<'c>) -> Self {
        Self { edges: Vec::new(), memory: control.reservation() }
    }

    pub fn add(&mut self, edge: Edge, counts: &NeighborCounts, control: &Control) -> Result<()> {
        counts.keep_within_budget(&mut self.edges, control);
        counts.add(&edge);
        self.memory.push(&mut self.edges, edge)
    }
}

/// Which pairs are searched for.
#[derive(Clone, Copy)]
pub(super) enum Scope<'a> {
    /// Those among the values of one image, but for those of two settled values.
    Within { settled: &'a [bool] },
    /// Those between two images. In the pairs that are found, the right values are numbered after the left ones.
    Across,
}

/// A search for the neighbours of some left values.
pub(super) struct NeighborSearch<'a> {
    pub model: &'a Model,
    pub left: &'a PreparedValues<'a>,
    pub right: &'a PreparedValues<'a>,
    /// Ascending.
    pub lefts: &'a [u32],
    pub scope: Scope<'a>,
    pub floor: Weight,
    pub counts: &'a NeighborCounts,
}

/// What a search may use.
#[derive(Clone, Copy)]
pub(super) struct Means<'a> {
    pub accelerator: Option<&'a Accelerator>,
    pub allowance: Option<&'a Allowance>,
}

impl NeighborSearch<'_> {
    /// Adds the pairs to `found`. False if it has given up.
    pub fn run(&self, means: Means, found: &mut FoundPairs, control: &Control) -> Result<bool> {
        let tasks = self.lefts.len().div_ceil(VALUES_PER_TASK);
        if let Some(Allowance(allowed)) = means.allowance
            && means.accelerator.is_none()
            && tasks > 1
            && self.time_by_pilot(control)? > HOPELESS_BY_PILOT * allowed.get()
        {
            return Ok(false);
        }
        let start = Instant::now();
        let mut done = 0;
        let mut has_given_up = false;
        let keep = |edges: Vec<Edge>| {
            found.memory.extend(&mut found.edges, &edges)?;
            self.counts.keep_within_budget(&mut found.edges, control);
            done += 1;
            let share = f64::from(done) / tasks as f64;
            has_given_up = means.allowance.is_some_and(|allowance| allowance.is_too_little(start.elapsed(), share));
            // Only an error stops the threads.
            if has_given_up { Err(Error::internal("the allowance is used up")) } else { Ok(()) }
        };
        let outcome = self.run_tasks(tasks, means.accelerator, keep, control);
        if let Some(Allowance(rest)) = means.allowance {
            rest.set(rest.get().saturating_sub(start.elapsed()));
        }
        if has_given_up { Ok(false) } else { outcome.map(|()| true) }
    }

    /// How long the search would take at the pace of a few of its values.
    fn time_by_pilot(&self, control: &Control) -> Result<Duration> {
        let comparison = Comparison::new(self.model, self.left, self.right)?;
        let lefts: Vec<u32> = self.lefts.iter().copied().step_by(self.lefts.len() / PILOT_VALUES).skip(1).collect();
        let counts = &NeighborCounts::new(self.counts.value_count() as u32);
        let start = Instant::now();
        NeighborSearch { lefts: &lefts, counts, ..*self }.run_task(&comparison, 0, None, control)?;
        Ok(start.elapsed().mul_f64(self.lefts.len() as f64 / lefts.len() as f64))
    }

    fn run_tasks(
        &self,
        tasks: usize,
        accelerator: Option<&Accelerator>,
        mut keep: impl FnMut(Vec<Edge>) -> Result<()>,
        control: &Control,
    ) -> Result<()> {
        if tasks == 0 {
            return Ok(());
        }
        let comparison = Comparison::new(self.model, self.left, self.right)?;
        // Short tasks and long ones take turns, so that progress is steady.
        let task_at = |step: usize| if step.is_multiple_of(2) { step / 2 } else { tasks - 1 - step / 2 };
        let needs_this_thread = accelerator.is_some() || self.model.scores_in_host();
        if !needs_this_thread {
            let work = |step, control: &Control| self.run_task(&comparison, task_at(step), None, control);
            return control.each(PHASE, tasks, work, keep);
        }
        for step in 0..tasks {
            control.report(PHASE, step as u64, tasks as u64);
            keep(self.run_task(&comparison, task_at(step), accelerator, control)?)?;
        }
        Ok(())
    }

    /// A task is a run of the left values.
    fn run_task(
        &self,
        comparison: &Comparison,
        task: usize,
        accelerator: Option<&Accelerator>,
        control: &Control,
    ) -> Result<Vec<Edge>> {
        let first = task * VALUES_PER_TASK;
        let lefts = &self.lefts[first..self.lefts.len().min(first + VALUES_PER_TASK)];
        let end = match self.scope {
            // Where no value is settled, each needs only those before it.
            Scope::Within { settled } if self.lefts.len() == settled.len() => lefts[lefts.len() - 1],
            _ => self.right.values.len(),
        };

        let options = ScanOptions { accelerator, ..ScanOptions::default() };
        let mut collector = NeighborCollector { search: self, found: FoundPairs::new(control), control };
        comparison.find(&PairSpace { lefts, rights: 0..end }, &options, &mut collector, control)?;

        // The result may wait long for its turn, so it should be small.
        let mut edges = collector.found.edges;
        self.counts.drop_unneeded(&mut edges);
        edges.shrink_to_fit();
        Ok(edges)
    }

    /// The number that a right value has in `counts`.
    fn counted_as(&self, right: u32) -> u32 {
        match self.scope {
            Scope::Within { .. } => right,
            Scope::Across => self.left.values.len() + right,
        }
    }
}

/// Takes the pairs of one task.
struct NeighborCollector<'a> {
    search: &'a NeighborSearch<'a>,
    found: FoundPairs<'a>,
    control: &'a Control<'a>,
}

impl Collector for NeighborCollector<'_> {
    fn threshold(&self, _: u32) -> Weight {
        self.search.floor
    }

    fn wants(&self, left: u32, right: u32) -> bool {
        let search = self.search;
        let is_in_scope = match search.scope {
            // A pair of two values that are searched for falls to the later one.
            Scope::Within { settled } => right < left || settled[right as usize],
            Scope::Across => search.left.values.bytes(left) != search.right.values.bytes(right),
        };
        is_in_scope && search.counts.is_needed(left, search.counted_as(right))
    }

    fn accept(&mut self, edge: Edge) -> Result<()> {
        let edge = Edge { right: self.search.counted_as(edge.right), ..edge };
        self.found.add(edge, self.search.counts, self.control)
    }
}
