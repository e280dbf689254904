//! Joins nodes into clusters by average linkage, within what the user has ruled.

use std::collections::BinaryHeap;

use foldhash::HashMap;
use koios_base::{Control, Reservation, Result};

use crate::nodes::Edge;

/// The edges between two clusters are their best pairs, and say too much for the rest. So at least this share of all
/// their pairs is counted, up to the second number. Neither a stray edge nor a row that fits both can then chain them.
const SHARE_OF_PAIRS_COUNTED: f32 = 0.4;
const MOST_PAIRS_COUNTED: f32 = 32.0;

/// The edges between two clusters.
#[derive(Clone, Copy, Default)]
struct Bond {
    chances: f32,
    edges: u32,
    /// The user has ruled that they are not one.
    is_forbidden: bool,
}

#[derive(Clone)]
struct Cluster {
    /// Itself, or a cluster that it has become a part of.
    parent: u32,
    nodes: u32,
    /// It has rows of an earlier result.
    is_old: bool,
    /// The user has ruled that it takes no more nodes.
    is_closed: bool,
}

/// Each node starts as the cluster of its own number.
pub(crate) struct Clusters<'a> {
    list: Vec<Cluster>,
    /// Those of the clusters that have any, by the other cluster.
    bonds: HashMap<u32, HashMap<u32, Bond>>,
    control: &'a Control<'a>,
    memory: Reservation<'a>,
}

impl<'a> Clusters<'a> {
    pub fn new(nodes: u32, control: &'a Control<'a>) -> Result<Self> {
        let mut memory = control.reservation();
        memory.grow(nodes as usize * size_of::<Cluster>())?;
        let list = (0..nodes).map(|parent| Cluster { parent, nodes: 1, is_old: false, is_closed: false }).collect();
        Ok(Self { list, bonds: HashMap::default(), control, memory })
    }

    /// The cluster that a node is in.
    pub fn of(&mut self, mut node: u32) -> u32 {
        self.control.tick();
        while self.list[node as usize].parent != node {
            let grandparent = self.list[self.list[node as usize].parent as usize].parent;
            self.list[node as usize].parent = grandparent;
            node = grandparent;
        }
        node
    }

    /// Rules that the clusters of two nodes never become one. Returns false if they are one already.
    pub fn forbid(&mut self, nodes: [u32; 2]) -> Result<bool> {
        self.add_bond(nodes, Bond { is_forbidden: true, ..Bond::default() })
    }

    /// Rules that the cluster of a node takes no others.
    pub fn close(&mut self, node: u32) {
        let cluster = self.of(node);
        self.list[cluster as usize].is_closed = true;
    }

    pub fn mark_old(&mut self, node: u32) {
        let cluster = self.of(node);
        self.list[cluster as usize].is_old = true;
    }

    /// Makes the clusters of two nodes one, unless that is ruled out. Returns whether they are one.
    pub fn join(&mut self, nodes: [u32; 2]) -> bool {
        let [a, b] = nodes.map(|node| self.of(node));
        if a != b && self.may_join([a, b]) {
            self.merge([a, b]);
        }
        self.of(a) == self.of(b)
    }

    /// Joins clusters, the likeliest first, as long as the mean chance of their edges reaches `threshold`.
    pub fn agglomerate(&mut self, edges: &[Edge], threshold: f32) -> Result<()> {
        // A node without a good edge stays where it is, so its edges need no room.
        let mut is_active = self.memory.filled(false, self.list.len())?;
        for edge in self.control.cancellable(edges).filter(|edge| edge.chance >= threshold) {
            for node in edge.nodes {
                is_active[self.of(node) as usize] = true;
            }
        }
        let mut queue = BinaryHeap::new();
        for edge in self.control.cancellable(edges) {
            let clusters = edge.nodes.map(|node| self.of(node));
            if clusters.iter().all(|&cluster| is_active[cluster as usize]) {
                self.add_bond(clusters, Bond { chances: edge.chance, edges: 1, is_forbidden: false })?;
            }
        }
        for (&a, bonds) in self.control.cancellable(&self.bonds) {
            queue.extend(bonds.keys().filter(|&&b| a < b).filter_map(|&b| self.entry([a, b], threshold)));
        }

        while let Some(entry) = queue.pop() {
            self.control.spend(16);
            match self.entry(entry.clusters, threshold) {
                None => {}
                // The clusters have grown since.
                Some(current) if current < entry => queue.push(current),
                Some(_) => {
                    let (joined, changed) = self.merge(entry.clusters);
                    queue.extend(changed.into_iter().filter_map(|other| self.entry([joined, other], threshold)));
                }
            }
        }
        Ok(())
    }

    /// Nothing unless both are still clusters, and may and should become one.
    fn entry(&self, [a, b]: [u32; 2], threshold: f32) -> Option<Entry> {
        let bond = self.bonds.get(&a)?.get(&b)?;
        let [first, second] = [a, b].map(|cluster| &self.list[cluster as usize]);
        let share_of_pairs = SHARE_OF_PAIRS_COUNTED * first.nodes as f32 * second.nodes as f32;
        let counted = share_of_pairs.max(first.nodes.min(second.nodes) as f32).min(MOST_PAIRS_COUNTED);
        let strength = bond.chances / counted.max(bond.edges as f32);
        let is_allowed = self.may_join([a, b]) && !(first.is_old && second.is_old);
        (is_allowed && strength >= threshold)
            .then_some(Entry { strength: strength.to_bits(), clusters: [a.min(b), a.max(b)] })
    }

    /// Whether the user's decisions allow two clusters to become one.
    pub fn may_join(&self, [a, b]: [u32; 2]) -> bool {
        let is_forbidden = self.bonds.get(&a).and_then(|bonds| bonds.get(&b)).is_some_and(|bond| bond.is_forbidden);
        !is_forbidden && !self.list[a as usize].is_closed && !self.list[b as usize].is_closed
    }

    fn add_bond(&mut self, nodes: [u32; 2], bond: Bond) -> Result<bool> {
        let [a, b] = nodes.map(|node| self.of(node));
        if a != b {
            self.memory.grow(BYTES_PER_BOND)?;
            self.strengthen([a, b], bond);
        }
        Ok(a != b)
    }

    fn strengthen(&mut self, [a, b]: [u32; 2], more: Bond) {
        for [own, other] in [[a, b], [b, a]] {
            let bond = self.bonds.entry(own).or_default().entry(other).or_default();
            bond.chances += more.chances;
            bond.edges += more.edges;
            bond.is_forbidden |= more.is_forbidden;
        }
    }

    /// Returns the joined cluster, and those whose bonds with it have changed.
    fn merge(&mut self, mut clusters: [u32; 2]) -> (u32, Vec<u32>) {
        // The one with fewer bonds moves.
        clusters.sort_by_key(|cluster| self.bonds.get(cluster).map_or(0, HashMap::len));
        let [moved, kept] = clusters;
        let Cluster { nodes, is_old, .. } = self.list[moved as usize];
        self.list[moved as usize].parent = kept;
        self.list[kept as usize].nodes += nodes;
        self.list[kept as usize].is_old |= is_old;
        let mut changed = Vec::new();
        for (other, bond) in self.control.cancellable(self.bonds.remove(&moved).unwrap_or_default()) {
            self.bonds.entry(other).or_default().remove(&moved);
            if other != kept {
                self.strengthen([kept, other], bond);
                changed.push(other);
            }
        }
        (kept, changed)
    }
}

/// Its two entries, with the room that hash tables leave, and its entry in the queue.
const BYTES_PER_BOND: usize = 4 * size_of::<(u32, Bond)>() + size_of::<Entry>();

/// Two clusters that may become one.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Entry {
    /// The bits of a positive number sort as it does.
    strength: u32,
    clusters: [u32; 2],
}

#[cfg(test)]
mod tests {
    use super::*;

    fn clique(nodes: [u32; 3]) -> [Edge; 3] {
        [0, 1, 2].map(|place| Edge { nodes: [nodes[place], nodes[(place + 1) % 3]], chance: 0.99, pair: None })
    }

    fn are_two_cliques_joined_by(bridges: &[[u32; 2]]) -> bool {
        let control = Control::unlimited();
        let mut edges = [clique([0, 1, 2]), clique([3, 4, 5])].concat();
        edges.extend(bridges.iter().map(|&nodes| Edge { nodes, chance: 0.95, pair: None }));
        let mut clusters = Clusters::new(6, &control).unwrap();
        clusters.agglomerate(&edges, 0.5).unwrap();
        assert_eq!(clusters.of(0), clusters.of(2));
        clusters.of(0) == clusters.of(5)
    }

    #[test]
    fn one_stray_edge_does_not_chain_two_clusters() {
        assert!(!are_two_cliques_joined_by(&[[2, 3]]));
        assert!(are_two_cliques_joined_by(&[[0, 3], [1, 4], [2, 5]]));
    }
}
