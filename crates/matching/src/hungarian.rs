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
        let is_twin = graph.rights[arc.column as usize] == twins[row as usize];
        i64::from(arc.weight.0) * scale + i64::from(is_twin)
    };
    let mut matcher = Matcher::new(graph, gain, control);
    for row in 0..graph.arcs.len() {
        matcher.seat(row);
    }
    matcher.pairs()
}

#[derive(Clone, Copy)]
struct Column {
    label: i64,
    /// The row that it is matched with.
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

/// A matched column that the current search has reached. The nearer one is the lesser.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Visit {
    distance: i64,
    column: u32,
}

struct Matcher<'a, Gain> {
    graph: &'a Graph<'a>,
    /// What an edge is worth, given its row.
    gain: Gain,
    control: &'a Control<'a>,
    row_label: Vec<i64>,
    column_of: Vec<u32>,
    columns: Vec<Column>,
    /// The columns that have a distance in the current search.
    reached: Vec<u32>,
    queue: BinaryHeap<Reverse<Visit>>,
}

impl<'a, Gain: Fn(u32, &Arc) -> i64> Matcher<'a, Gain> {
    fn new(graph: &'a Graph, gain: Gain, control: &'a Control) -> Self {
        let best_gain = |row| control.cancellable(graph.arcs.get(row)).map(|arc| gain(row, arc)).max().unwrap_or(0);
        Self {
            row_label: (0..graph.arcs.len()).map(best_gain).collect(),
            column_of: vec![NONE; graph.lefts.len()],
            columns: vec![Column { label: 0, row: NONE, distance: i64::MAX, parent: NONE }; graph.rights.len()],
            reached: Vec::new(),
            queue: BinaryHeap::new(),
            graph,
            gain,
            control,
        }
    }

    /// The matching so far, in the caller's ids.
    fn pairs(&self) -> Vec<Edge> {
        let mut pairs = Vec::new();
        for (row, arcs) in self.graph.arcs.iter().enumerate() {
            if let Some(arc) = arcs.iter().find(|arc| arc.column == self.column_of[row]) {
                let right = self.graph.rights[arc.column as usize];
                pairs.push(Edge { left: self.graph.lefts[row], right, weight: arc.weight });
            }
        }
        pairs
    }

    /// Brings `root` into the matching, and returns how far the label sum fell.
    fn seat(&mut self, root: u32) -> i64 {
        let exit = self.cheapest_exit(root);
        self.relabel(root, exit.cost);
        self.flip(&exit);
        exit.cost
    }

    /// Dijkstra's search from `root`, over the slack of the edges.
    fn cheapest_exit(&mut self, root: u32) -> Exit {
        let mut exit = Exit { cost: i64::MAX, row: NONE, column: NONE };
        self.expand(root, 0, &mut exit);
        while let Some(Reverse(Visit { distance, column })) = self.queue.pop() {
            if distance >= exit.cost {
                break;
            }
            let column = self.columns[column as usize];
            // Otherwise a shorter path has reached the column since.
            if distance == column.distance {
                self.expand(column.row, distance, &mut exit);
            }
        }
        self.queue.clear();
        exit
    }

    /// Tries every way in which `row`, reached at `distance`, can give up its place.
    fn expand(&mut self, row: u32, distance: i64, exit: &mut Exit) {
        let arcs = self.graph.arcs.get(row);
        self.control.spend(arcs.len());

        // It can stay unmatched, at the cost of its label.
        let base = distance + self.row_label[row as usize];
        if base < exit.cost {
            *exit = Exit { cost: base, row, column: NONE };
        }

        // Or it can take another column, whose row must then move in turn.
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
            column.distance = cost;
            column.parent = row;
            self.queue.push(Reverse(Visit { distance: cost, column: arc.column }));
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
        let mut row = exit.row;
        let mut column = exit.column;
        loop {
            if column != NONE {
                self.columns[column as usize].row = row;
            }
            let vacated = std::mem::replace(&mut self.column_of[row as usize], column);
            // Only the root had no column.
            if vacated == NONE {
                return;
            }
            row = self.columns[vacated as usize].parent;
            column = vacated;
        }
    }
}
