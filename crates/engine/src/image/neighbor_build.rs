//! Computes neighbour lists: a join of the vocabulary with itself that looks at each pair once.
//!
//! A value is *settled* if its pairs with the other settled values are known without a search.
//! Every other value is *fresh*, and is searched for.

use koios_base::{Control, Edge, Lists, Reservation, Result, Weight, Writer};
use koios_similarity::{Accelerator, Collector, Comparison, Model, PairSpace, PreparedValues, ScanOptions};

use super::crowding::NeighborCounts;
use super::neighbors::{Neighbor, Neighbors};
use super::read::Image;

const VALUES_PER_TASK: usize = 256;
const PHASE: &str = "computing neighbor lists";

/// What the lists of an image are computed from.
pub(super) struct NeighborBuild<'a> {
    pub model: &'a Model,
    /// The image's values, with their index.
    pub prepared: &'a PreparedValues<'a>,
    pub floor: Weight,
    pub previous: Option<&'a Image<'a>>,
    pub accelerator: Option<&'a Accelerator>,
}

/// Pairs of neighbours, each in one direction.
struct CountedEdges<'c> {
    edges: Vec<Edge>,
    memory: Reservation<'c>,
}

impl<'c> CountedEdges<'c> {
    fn new(control: &Control<'c>) -> Self {
        Self { edges: Vec::new(), memory: control.reservation() }
    }

    fn push(&mut self, edge: Edge) -> Result<()> {
        self.memory.push(&mut self.edges, edge)
    }
}

impl NeighborBuild<'_> {
    /// Writes the lists, and returns for how many values it had to search.
    pub fn write(&self, out: &mut Writer, control: &Control) -> Result<u32> {
        let value_count = self.prepared.values.len();
        let has_pairs = self.model.relates_distinct_values();
        // With no pairs to find, the empty lists hold for every alpha.
        let floor = if has_pairs { self.floor } else { Weight(1) };

        // Take over what is known already.
        let mut found = CountedEdges::new(control);
        let settled = if has_pairs { self.inherit(&mut found, control)? } else { vec![true; value_count as usize] };
        let counts = NeighborCounts::new(value_count);
        for edge in &found.edges {
            counts.add(edge);
        }

        // Search for the rest.
        let fresh: Vec<u32> = (0..value_count).filter(|&value| !settled[value as usize]).collect();
        let comparison = Comparison::new(self.model, self.prepared, self.prepared)?;
        let search = NeighborSearch { comparison, floor, fresh: &fresh, settled: &settled, counts: &counts };
        self.run_tasks(&search, &mut found, control)?;

        // Turn the pairs into lists.
        let crowded: Vec<u32> = (0..value_count).filter(|&value| counts.is_crowded(value)).collect();
        let lists = sorted_lists(&found.edges, &counts, &mut found.memory, control)?;
        Neighbors::write(floor, &lists, &crowded, out)?;
        Ok(fresh.len() as u32)
    }

    /// Settles the values whose list the previous image has, and adds the pairs among them to
    /// `found`. Returns for each value whether it is settled.
    fn inherit(&self, found: &mut CountedEdges, control: &Control) -> Result<Vec<bool>> {
        let values = &self.prepared.values;
        let mut settled = vec![false; values.len() as usize];
        let Some(previous) = self.previous else { return Ok(settled) };
        let Some(neighbors) = previous.neighbors_down_to(self.floor) else { return Ok(settled) };

        // For each old token that has a list, its value's id now.
        let new_id = |token| {
            let has_list = neighbors.of(token, self.floor).is_some();
            if has_list { values.find(previous.values().bytes(token)) } else { None }
        };
        let new_ids: Vec<Option<u32>> = control.cancellable(0..previous.values().len()).map(new_id).collect();

        // It pays only if that is most values, for a search of the rest cannot use the symmetry.
        let inherited = new_ids.iter().flatten().count();
        if 2 * inherited <= settled.len() {
            return Ok(settled);
        }

        for (token, &left) in (0..).zip(&new_ids) {
            let Some(left) = left else { continue };
            settled[left as usize] = true;
            for neighbor in neighbors.of(token, self.floor).unwrap_or_default() {
                control.tick();
                if let Some(right) = new_ids[neighbor.token as usize]
                    && right < left
                {
                    found.push(Edge { left, right, weight: neighbor.weight })?;
                }
            }
        }
        Ok(settled)
    }

    fn run_tasks(&self, search: &NeighborSearch, found: &mut CountedEdges, control: &Control) -> Result<()> {
        let tasks = search.fresh.len().div_ceil(VALUES_PER_TASK);
        // Short tasks and long ones take turns, so that progress is steady.
        let task_at = |step: usize| if step.is_multiple_of(2) { step / 2 } else { tasks - 1 - step / 2 };
        let mut keep = |edges: Vec<Edge>| {
            found.memory.extend(&mut found.edges, &edges)?;
            search.counts.keep_within_budget(&mut found.edges, control);
            Ok(())
        };

        let needs_this_thread = self.accelerator.is_some() || self.model.scores_in_host();
        if !needs_this_thread {
            return control.each(PHASE, tasks, |step, control| search.run_task(task_at(step), None, control), keep);
        }
        for step in 0..tasks {
            control.report(PHASE, step as u64, tasks as u64);
            keep(search.run_task(task_at(step), self.accelerator, control)?)?;
        }
        Ok(())
    }
}

/// What all threads of the search share. A task is a run of the fresh values.
struct NeighborSearch<'a> {
    comparison: Comparison<'a>,
    floor: Weight,
    fresh: &'a [u32],
    settled: &'a [bool],
    counts: &'a NeighborCounts,
}

impl NeighborSearch<'_> {
    fn run_task(&self, task: usize, accelerator: Option<&Accelerator>, control: &Control) -> Result<Vec<Edge>> {
        let first = task * VALUES_PER_TASK;
        let lefts = &self.fresh[first..self.fresh.len().min(first + VALUES_PER_TASK)];
        // Where all values are fresh, each needs only those before it.
        let all_are_fresh = self.fresh.len() == self.settled.len();
        let end = if all_are_fresh { lefts[lefts.len() - 1] } else { self.settled.len() as u32 };

        let options = ScanOptions { accelerator, ..ScanOptions::default() };
        let mut collector = NeighborCollector { search: self, found: CountedEdges::new(control), control };
        self.comparison.find(&PairSpace { lefts, rights: 0..end }, &options, &mut collector, control)?;

        // The result may wait long for its turn, so it should be small.
        let mut edges = collector.found.edges;
        self.counts.drop_unneeded(&mut edges);
        edges.shrink_to_fit();
        Ok(edges)
    }
}

/// Takes the pairs of one task.
struct NeighborCollector<'a> {
    search: &'a NeighborSearch<'a>,
    found: CountedEdges<'a>,
    control: &'a Control<'a>,
}

impl Collector for NeighborCollector<'_> {
    fn threshold(&self, _: u32) -> Weight {
        self.search.floor
    }

    fn wants(&self, left: u32, right: u32) -> bool {
        // A pair of two fresh values falls to the later one.
        let falls_to_left = right < left || self.search.settled[right as usize];
        falls_to_left && self.search.counts.is_needed(left, right)
    }

    fn accept(&mut self, edge: Edge) -> Result<()> {
        self.search.counts.keep_within_budget(&mut self.found.edges, self.control);
        self.search.counts.add(&edge);
        self.found.push(edge)
    }
}

/// Each value's neighbours, best first. A crowded value gets an empty list.
fn sorted_lists(
    edges: &[Edge],
    counts: &NeighborCounts,
    memory: &mut Reservation,
    control: &Control,
) -> Result<Lists<'static, Neighbor>> {
    // List each pair under both of its values.
    let both_ways = |&Edge { left, right, weight }: &Edge| {
        [(left, Neighbor { token: right, weight }), (right, Neighbor { token: left, weight })]
    };
    let entries = || edges.iter().flat_map(both_ways).filter(|&(value, _)| !counts.is_crowded(value));
    let mut grouping_memory = control.reservation();
    let unsorted = Lists::group(counts.value_count(), entries, &mut grouping_memory, control)?;

    // Sort each list. An index may have proposed a pair twice.
    let mut lists = Lists::default();
    let mut list = Vec::new();
    for neighbors in unsorted.iter() {
        neighbors.clone_into(&mut list);
        control.sort_by(&mut list, |a, b| b.weight.cmp(&a.weight).then(a.token.cmp(&b.token)));
        list.dedup_by_key(|neighbor| neighbor.token);
        lists.push(&list, memory)?;
    }
    Ok(lists)
}
