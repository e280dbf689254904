//! What is said of each row, once the clusters stand.

use std::cmp::Reverse;

use koios_base::{Control, Reservation, Result};
use koios_matcher::ColumnEvidence;

use crate::nodes::{Edge, Nodes};

/// A row that stays alone is shown the row that it came nearest to joining, from this chance on.
const NEAR_MISS: f32 = 0.2;

/// What a cluster is called.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ClusterName {
    /// By its row with the smallest key.
    Row(u32),
    /// As the cluster with this number was in the earlier result.
    Old(u32),
}

/// A row of the result.
#[derive(Debug, Clone, PartialEq)]
pub struct Placement<'a> {
    /// The row's place in the order of keys.
    pub row: u32,
    /// Its cluster.
    pub cluster: ClusterName,
    /// How many rows that has.
    pub cluster_size: u32,
    /// The fullest and most typical of them.
    pub canonical: u32,
    /// The chance that the row is placed rightly.
    pub confidence: f64,
    /// Its best partner in its cluster. If it is alone, a row that it nearly joined.
    pub matched: Option<u32>,
    /// What each column says of it, as the left row, and that one.
    pub why: &'a [ColumnEvidence],
}

/// What the edges of a node show.
#[derive(Clone, Copy, Default)]
pub(crate) struct Ties {
    inner_chances: f32,
    inner_edges: u32,
    best_inner: Option<Edge>,
    best_outer: Option<Edge>,
}

impl Ties {
    /// Those of each node. `cluster_of` has the cluster of each.
    pub fn of_all(
        edges: &[Edge],
        cluster_of: &[u32],
        memory: &mut Reservation,
        control: &Control,
    ) -> Result<Vec<Self>> {
        let mut all = memory.filled(Self::default(), cluster_of.len())?;
        for edge in control.cancellable(edges) {
            let is_inner = cluster_of[edge.nodes[0] as usize] == cluster_of[edge.nodes[1] as usize];
            for node in edge.nodes {
                let ties = &mut all[node as usize];
                ties.inner_chances += if is_inner { edge.chance } else { 0.0 };
                ties.inner_edges += u32::from(is_inner);
                let best = if is_inner { &mut ties.best_inner } else { &mut ties.best_outer };
                if best.is_none_or(|best| edge.chance > best.chance) {
                    *best = Some(*edge);
                }
            }
        }
        Ok(all)
    }

    /// For a node that is with others, the mean chance of its edges to them. Else the chance that its best edge is wrong.
    pub fn confidence(&self, is_alone: bool) -> f32 {
        if is_alone {
            1.0 - self.best_outer.map_or(0.0, |edge| edge.chance)
        } else if self.inner_edges == 0 {
            // Only the user can have put it there.
            1.0
        } else {
            self.inner_chances / self.inner_edges as f32
        }
    }

    pub fn best_edge(&self, is_alone: bool) -> Option<Edge> {
        if is_alone { self.best_outer.filter(|edge| edge.chance >= NEAR_MISS) } else { self.best_inner }
    }
}

/// What holds for a whole cluster.
#[derive(Clone, Copy)]
pub(crate) struct Summary {
    pub rows: u32,
    pub nodes: u32,
    pub first_row: u32,
    pub canonical_node: u32,
}

impl Summary {
    /// That of each cluster, at the place of its number. `fullness` says how many values a node has.
    pub fn of_all(
        nodes: &Nodes,
        cluster_of: &[u32],
        ties: &[Ties],
        fullness: impl Fn(u32) -> usize,
        memory: &mut Reservation,
        control: &Control,
    ) -> Result<Vec<Self>> {
        let merit = |node: u32| {
            let rows = nodes.rows.get(node);
            // Chances that differ by less are equal, so that the smallest key decides between two rows.
            let typicality = (ties[node as usize].inner_chances * 100.0).round() as u32;
            (fullness(node), rows.len(), typicality, Reverse(rows[0]))
        };
        let mut all =
            memory.filled(Self { rows: 0, nodes: 0, first_row: u32::MAX, canonical_node: 0 }, cluster_of.len())?;
        for (node, &cluster) in control.cancellable((0..).zip(cluster_of)) {
            let rows = nodes.rows.get(node);
            let summary = &mut all[cluster as usize];
            if summary.nodes == 0 || merit(node) > merit(summary.canonical_node) {
                summary.canonical_node = node;
            }
            summary.rows += rows.len() as u32;
            summary.nodes += 1;
            summary.first_row = summary.first_row.min(rows[0]);
        }
        Ok(all)
    }
}
