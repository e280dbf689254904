//! Counts the edges and the listed values of a search, so that neither hidden sets nor the cut into segments show.

use koios_base::{Edge, Reservation, Result};
use xxhash_rust::xxh3::xxh3_64;

use super::edges::{QueryOnSegments, Reach};
use super::large_sets::{HeldValue, LargeSetEdge};
use super::query::SearchReport;

pub(super) struct ShownEdges<'a> {
    /// Each edge as its element and the hash of its value.
    pairs: Vec<(u32, u64)>,
    is_listed: Vec<bool>,
    memory: Reservation<'a>,
}

impl<'a> ShownEdges<'a> {
    pub fn new(query: &QueryOnSegments<'a>) -> Self {
        let memory = query.context.control.reservation();
        Self { pairs: Vec::new(), is_listed: vec![false; query.values.len()], memory }
    }

    /// Takes an edge to a token of a visible set.
    pub fn add(&mut self, query: &QueryOnSegments, segment: usize, edge: &Edge) -> Result<()> {
        let image = &query.segments.images[segment];
        // Crowded values count too, since hidden sets can make a value crowded.
        let has_lists = matches!(query.reach, Reach::Similar(alpha) if image.neighbors_down_to(alpha).is_some());
        self.is_listed[edge.left as usize] |= has_lists && query.is_equal(segment, edge);
        self.memory.push(&mut self.pairs, (edge.left, xxh3_64(image.values().bytes(edge.right))))
    }

    pub fn add_large(&mut self, query: &QueryOnSegments, edge: &LargeSetEdge) -> Result<()> {
        match edge.value {
            HeldValue::Token { segment, token } => {
                self.add(query, segment as usize, &Edge { left: edge.element, right: token, weight: edge.weight })
            }
            HeldValue::Key(key) => self.memory.push(&mut self.pairs, (edge.element, xxh3_64(key.text().as_bytes()))),
        }
    }

    pub fn report(mut self, query: &QueryOnSegments, report: &mut SearchReport) {
        query.context.control.sort_by(&mut self.pairs, Ord::cmp);
        self.pairs.dedup();
        report.edges = self.pairs.len() as u64;
        report.listed = self.is_listed.iter().filter(|&&is_listed| is_listed).count() as u64;
    }
}
