//! Computes neighbour lists: a join of the vocabulary with itself that looks at each pair once.
//!
//! A value with too many neighbours is *crowded*: it gets no list and is scanned for when a query
//! holds it. A pair of two crowded values is neither scored nor kept, which tames dense cliques.
//! Values only ever become crowded, so no list that is kept can have lost a pair that way.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use koios_base::{Control, Edge, Lists, Reservation, Result, Weight, Writer};
use koios_similarity::{Accelerator, Collector, Comparison, Model, PreparedValues, ScanOptions};

use super::Image;
use super::neighbors::{Neighbor, Neighbors};

const LONGEST_LIST: u32 = 1024;

/// If the pairs outgrow this many for each value, the values with over half as many become crowded.
const PAIRS_PER_VALUE: u32 = 48;
const SPARE_PAIRS: usize = 1 << 18;

const VALUES_PER_TASK: usize = 256;
const PHASE: &str = "computing neighbor lists";

struct Tally {
    counts: Vec<AtomicU32>,
}

impl Tally {
    fn count(&self, edge: &Edge) {
        self.counts[edge.left as usize].fetch_add(1, Relaxed);
        self.counts[edge.right as usize].fetch_add(1, Relaxed);
    }

    fn is_crowded(&self, value: u32) -> bool {
        self.counts[value as usize].load(Relaxed) > LONGEST_LIST
    }

    fn is_needed(&self, a: u32, b: u32) -> bool {
        !(self.is_crowded(a) && self.is_crowded(b))
    }

    /// Drops the pairs of `edges` that no list needs, and more if `edges` takes too much room.
    fn keep_within_budget(&self, edges: &mut Vec<Edge>, control: &Control) {
        let budget = PAIRS_PER_VALUE as usize * self.counts.len() + SPARE_PAIRS;
        if edges.len() > budget {
            edges.retain(|edge| self.is_needed(edge.left, edge.right));
            if edges.len() > budget / 4 * 3 {
                for count in edges.iter().flat_map(|edge| [edge.left, edge.right]).map(|end| &self.counts[end as usize])
                {
                    control.tick();
                    if (PAIRS_PER_VALUE / 2 + 1..=LONGEST_LIST).contains(&count.load(Relaxed)) {
                        count.fetch_add(LONGEST_LIST, Relaxed);
                    }
                }
                edges.retain(|edge| self.is_needed(edge.left, edge.right));
            }
        }
    }
}

struct Gatherer<'a> {
    floor: Weight,
    tally: &'a Tally,
    settled: &'a [bool],
    edges: Vec<Edge>,
    memory: Reservation<'a>,
    control: &'a Control<'a>,
}

impl Collector for Gatherer<'_> {
    fn threshold(&self, _: u32) -> Weight {
        self.floor
    }

    fn wants(&self, left: u32, right: u32) -> bool {
        (right < left || self.settled[right as usize]) && self.tally.is_needed(left, right)
    }

    fn accept(&mut self, edge: Edge) -> Result<()> {
        self.tally.keep_within_budget(&mut self.edges, self.control);
        self.tally.count(&edge);
        self.memory.push(&mut self.edges, edge)
    }
}

/// Writes the lists of `side`, and returns for how many values it had to search.
pub(super) fn write(
    model: &Model,
    side: &PreparedValues,
    floor: Weight,
    previous: Option<&Image>,
    accelerator: Option<&Accelerator>,
    out: &mut Writer,
    control: &Control,
) -> Result<u32> {
    let (count, mut memory) = (side.values.len(), control.reservation());
    let tally = Tally { counts: (0..count).map(|_| AtomicU32::new(0)).collect() };
    // With no pairs to find, the empty lists hold for every alpha.
    let (floor, is_trivial) = if model.relates_distinct_values() { (floor, false) } else { (Weight(1), true) };
    let (mut settled, mut edges) = (vec![is_trivial; count as usize], Vec::new());
    if let Some(previous) = previous.filter(|_| !is_trivial) {
        inherit(side, previous, floor, &mut settled, control, &mut |edge| memory.push(&mut edges, edge))?;
        edges.iter().for_each(|edge| tally.count(edge));
    }

    let fresh: Vec<u32> = (0..count).filter(|&value| !settled[value as usize]).collect();
    let tasks: Vec<&[u32]> = fresh.chunks(VALUES_PER_TASK).collect();
    let comparison = Comparison::new(model, side, side)?;
    let search = |task: usize, accelerator: Option<&Accelerator>, control: &Control| {
        let lefts = tasks[task];
        let end = if fresh.len() == count as usize { lefts[lefts.len() - 1] } else { count };
        let mut gatherer = Gatherer {
            floor,
            tally: &tally,
            settled: &settled,
            edges: Vec::new(),
            memory: control.reservation(),
            control,
        };
        comparison.find(
            &koios_similarity::PairSpace { lefts, rights: 0..end },
            &ScanOptions { accelerator, ..ScanOptions::default() },
            &mut gatherer,
            control,
        )?;
        gatherer.edges.retain(|edge| tally.is_needed(edge.left, edge.right));
        gatherer.edges.shrink_to_fit();
        Ok(gatherer.edges)
    };
    // Short tasks and long ones take turns, so that progress is steady.
    let in_turn = |step: usize| if step.is_multiple_of(2) { step / 2 } else { tasks.len() - 1 - step / 2 };
    let mut keep =
        |found: Vec<Edge>| memory.extend(&mut edges, &found).map(|()| tally.keep_within_budget(&mut edges, control));
    if accelerator.is_some() || model.scores_in_host() {
        for step in 0..tasks.len() {
            control.report(PHASE, step as u64, tasks.len() as u64);
            keep(search(in_turn(step), accelerator, control)?)?;
        }
    } else {
        control.each(PHASE, tasks.len(), |step, control| search(in_turn(step), None, control), keep)?;
    }

    let crowded: Vec<u32> = (0..count).filter(|&value| tally.is_crowded(value)).collect();
    Neighbors::write(floor, &sorted_lists(&edges, &tally, &mut memory, control)?, &crowded, out)?;
    Ok(fresh.len() as u32)
}

/// Marks the values whose list `previous` has as settled, and passes on the pairs among them. It
/// does nothing unless that is most values, for a search of the rest cannot use the symmetry.
fn inherit(
    side: &PreparedValues,
    previous: &Image,
    floor: Weight,
    settled: &mut [bool],
    control: &Control,
    keep: &mut dyn FnMut(Edge) -> Result<()>,
) -> Result<()> {
    let (Some(neighbors), old) = (previous.neighbors_down_to(floor), &previous.side.values) else { return Ok(()) };
    let new_id = |token| neighbors.of(token, floor).and_then(|_| side.values.find(old.bytes(token)));
    let new_ids: Vec<Option<u32>> = (0..old.len()).inspect(|_| control.tick()).map(new_id).collect();
    if 2 * new_ids.iter().flatten().count() <= settled.len() {
        return Ok(());
    }
    for (token, left) in (0..).zip(&new_ids).filter_map(|(token, &new)| Some((token, new?))) {
        settled[left as usize] = true;
        for neighbor in neighbors.of(token, floor).unwrap_or_default() {
            control.tick();
            if let Some(right) = new_ids[neighbor.token as usize].filter(|&right| right < left) {
                keep(Edge { left, right, weight: neighbor.weight })?;
            }
        }
    }
    Ok(())
}

fn sorted_lists(
    edges: &[Edge],
    tally: &Tally,
    memory: &mut Reservation,
    control: &Control,
) -> Result<Lists<'static, Neighbor>> {
    let both_ways = || {
        let ends = |&Edge { left, right, weight }| {
            [(left, Neighbor { token: right, weight }), (right, Neighbor { token: left, weight })]
        };
        edges.iter().flat_map(ends).filter(|(value, _)| !tally.is_crowded(*value))
    };
    let (mut lists, mut list) = (Lists::default(), Vec::new());
    for unsorted in Lists::group(tally.counts.len(), both_ways, &mut control.reservation(), control)?.iter() {
        unsorted.clone_into(&mut list);
        control.sort_by(&mut list, |a, b| b.weight.cmp(&a.weight).then(a.token.cmp(&b.token)));
        list.dedup_by_key(|neighbor| neighbor.token);
        lists.push(&list, memory)?;
    }
    Ok(lists)
}
