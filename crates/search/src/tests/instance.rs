//! A search problem that is small enough to write down.

use std::sync::atomic::AtomicU64;

use koios_base::{Control, Edge, Lists, Overlap, Weight};

use crate::inverted_index::InvertedIndex;
use crate::partition::{Partition, PartitionSearch};
use crate::request::{Algorithm, Mode, Request, Stats, VisibilityCheck};
use crate::theta::Theta;
use crate::token_stream::TokenStream;
use crate::top_k::top_k;

/// Sets of tokens, and the edges from a query to those tokens.
#[derive(Debug)]
pub struct Instance {
    pub sets: Vec<Vec<u32>>,
    pub edges: Vec<Edge>,
    pub query_size: u32,
    pub hidden: Vec<u32>,
}

pub struct Outcome {
    /// Each as (set, overlap).
    pub hits: Vec<(u32, f64)>,
    pub stats: Stats,
}

pub fn top(k: usize) -> Request {
    Request {
        k,
        min_overlap: Overlap(0),
        mode: Mode::OneToOne,
        algorithm: Algorithm::Pruned,
        visibility_check: VisibilityCheck::OnSight,
    }
}

impl Instance {
    /// Each edge is (query element, token, similarity).
    pub fn new(sets: &[&[u32]], edges: &[(u32, u32, f64)]) -> Self {
        let edges: Vec<Edge> =
            edges.iter().map(|&(left, right, weight)| Edge { left, right, weight: Weight::round(weight) }).collect();
        Self {
            sets: sets.iter().map(|set| set.to_vec()).collect(),
            query_size: edges.iter().map(|edge| edge.left + 1).max().unwrap(),
            edges,
            hidden: Vec::new(),
        }
    }

    pub fn search(&self, request: Request) -> Outcome {
        self.search_in_parts(request, 1)
    }

    /// Searches this many partitions with one θ, the last one first, and merges their hits.
    pub fn search_in_parts(&self, request: Request, parts: u32) -> Outcome {
        let control = Control::unlimited();
        let mut sets = Lists::default();
        for set in &self.sets {
            sets.push(set, &mut control.reservation()).unwrap();
        }
        let count = sets.len();
        let index = InvertedIndex::new(sets, 100, &control).unwrap();
        let stream = TokenStream::new(self.edges.clone(), self.query_size, &control).unwrap();

        let theta = Theta(&AtomicU64::new(0));
        let mut stats = Stats::default();
        let mut hits = Vec::new();
        for part in (0..parts).rev() {
            let sets = count * part / parts..count * (part + 1) / parts;
            let partition = Partition { index: &index, sets, visible: &|set| !self.hidden.contains(&set) };
            let search =
                PartitionSearch { partition: &partition, stream: &stream, request: &request, theta, control: &control };
            hits.extend(top_k(search, &mut stats).unwrap());
        }
        hits.sort_by(|a, b| b.cmp(a));
        hits.truncate(request.k);
        Outcome { hits: hits.iter().map(|hit| (hit.set, hit.overlap.to_f64())).collect(), stats }
    }
}
