//! The Hungarian method on adjacency lists, with the paper's early termination.
//!
//! Every vertex has a label of zero or more, and the labels of an edge's ends add up to at least
//! its weight, so the label sum bounds every matching. Rows enter one at a time. A shortest-path
//! search over the slack of the edges finds the cheapest way to seat the row: an alternating path
//! to a free column, or to a row whose label can drop to zero and which then stays unmatched. The
//! label sum falls by that cost, and ends at the weight of the best matching.
//!
//! A search never leaves the row's connected component, so nothing is |Q| × |C|.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use koios_base::{Control, Edge, Overlap};

use crate::graph::{Arc, Graph};

const NONE: u32 = u32::MAX;

/// The weight of a maximum matching, or `None` as soon as the label sum falls below `theta()`.
pub fn best_overlap(graph: &Graph, theta: impl Fn() -> Overlap, control: &Control) -> Option<Overlap> {
    let mut matcher = Matcher::new(graph, |_, arc| i64::from(arc.weight.0), control);
    let mut label_sum = Overlap(matcher.row_label.iter().sum::<i64>() as u64);
    for row in 0..graph.arcs.len() {
        if label_sum < theta() {
            return None;
        }
        label_sum.0 -= matcher.seat(row) as u64;
    }
    Some(label_sum)
}

/// A maximum matching. Of those that tie, it is one with the most pairs (left, `twin(left)`).
pub fn best_pairs(graph: &Graph, twin: impl Fn(u32) -> Option<u32>, control: &Control) -> Vec<Edge> {
    let twins: Vec<u32> = graph.lefts.iter().map(|&left| twin(left).unwrap_or(NONE)).collect();
    // All bonuses together are worth less than one step of weight.
    let scale = twins.len() as i64 + 1;
    let gain = |row: u32, arc: &Arc| {
        i64::from(arc.weight.0) * scale + i64::from(graph.rights[arc.column as usize] == twins[row as usize])
    };
    let mut matcher = Matcher::new(graph, gain, control);
    for row in 0..graph.arcs.len() {
        matcher.seat(row);
    }
    let pair = |row: u32| {
        let arc = graph.arcs.get(row).iter().find(|arc| arc.column == matcher.column_of[row as usize])?;
        Some(Edge { left: graph.lefts[row as usize], right: graph.rights[arc.column as usize], weight: arc.weight })
    };
    (0..graph.arcs.len()).filter_map(pair).collect()
}

#[derive(Clone, Copy)]
struct Column {
    label: i64,
    row: u32,
    /// The cheapest known path in the current search, and the row that it comes from.
    distance: i64,
    parent: u32,
}

/// The cheapest end found so far: `row` moves to the free `column`, or to none.
struct Exit {
    cost: i64,
    row: u32,
    column: u32,
}

struct Matcher<'a, Gain> {
    graph: &'a Graph<'a>,
    gain: Gain,
    control: &'a Control<'a>,
    row_label: Vec<i64>,
    column_of: Vec<u32>,
    columns: Vec<Column>,
    reached: Vec<u32>,
    queue: BinaryHeap<Reverse<(i64, u32)>>,
}

impl<'a, Gain: Fn(u32, &Arc) -> i64> Matcher<'a, Gain> {
    fn new(graph: &'a Graph, gain: Gain, control: &'a Control) -> Self {
        let best = |row| graph.arcs.get(row).iter().inspect(|_| control.tick()).map(|arc| gain(row, arc)).max();
        Self {
            row_label: (0..graph.arcs.len()).map(|row| best(row).unwrap_or(0)).collect(),
            column_of: vec![NONE; graph.lefts.len()],
            columns: vec![Column { label: 0, row: NONE, distance: i64::MAX, parent: NONE }; graph.rights.len()],
            reached: Vec::new(),
            queue: BinaryHeap::new(),
            graph,
            gain,
            control,
        }
    }

    /// Brings `root` into the matching, and returns how far the label sum fell.
    fn seat(&mut self, root: u32) -> i64 {
        let mut exit = Exit { cost: i64::MAX, row: NONE, column: NONE };
        self.expand(root, 0, &mut exit);
        while let Some(Reverse((distance, column))) = self.queue.pop() {
            if distance >= exit.cost {
                break;
            }
            let column = self.columns[column as usize];
            if distance == column.distance {
                self.expand(column.row, distance, &mut exit);
            }
        }
        self.queue.clear();
        self.relabel(root, exit.cost);
        self.flip(&exit);
        exit.cost
    }

    fn expand(&mut self, row: u32, distance: i64, exit: &mut Exit) {
        let (arcs, base) = (self.graph.arcs.get(row), distance + self.row_label[row as usize]);
        self.control.spend(arcs.len());
        if base < exit.cost {
            *exit = Exit { cost: base, row, column: NONE };
        }
        for arc in arcs {
            let column = &mut self.columns[arc.column as usize];
            let cost = base + column.label - (self.gain)(row, arc);
            if cost >= exit.cost || cost >= column.distance {
                continue;
            }
            if column.row == NONE {
                *exit = Exit { cost, row, column: arc.column };
                continue;
            }
            if column.distance == i64::MAX {
                self.reached.push(arc.column);
            }
            (column.distance, column.parent) = (cost, row);
            self.queue.push(Reverse((cost, arc.column)));
        }
    }

    /// Makes the found path tight while every edge keeps a slack of zero or more.
    fn relabel(&mut self, root: u32, cost: i64) {
        self.row_label[root as usize] -= cost;
        for column in self.reached.drain(..) {
            let column = &mut self.columns[column as usize];
            let shift = (cost - column.distance).max(0);
            column.label += shift;
            self.row_label[column.row as usize] -= shift;
            column.distance = i64::MAX;
        }
    }

    /// Moves each row of the path to its next column, from the exit back to the root.
    fn flip(&mut self, exit: &Exit) {
        let (mut row, mut column) = (exit.row, exit.column);
        loop {
            if column != NONE {
                self.columns[column as usize].row = row;
            }
            column = std::mem::replace(&mut self.column_of[row as usize], column);
            if column == NONE {
                return;
            }
            row = self.columns[column as usize].parent;
        }
    }
}
