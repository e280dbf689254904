mod filters;
mod paper;
mod properties;

use std::sync::atomic::AtomicU64;

use koios_base::{Edge, Lists, Overlap, Weight};

use super::*;

/// Sets of tokens, and the edges from a query to those tokens.
#[derive(Debug)]
struct Instance {
    sets: Vec<Vec<u32>>,
    edges: Vec<Edge>,
    query_size: u32,
    hidden: Vec<u32>,
}

fn top(k: usize) -> Request {
    Request { k, min_overlap: Overlap(0), mode: Mode::OneToOne, exhaustive: false, screen_all: true }
}

impl Instance {
    fn new(sets: &[&[u32]], edges: &[(u32, u32, f64)]) -> Self {
        Self {
            sets: sets.iter().map(|set| set.to_vec()).collect(),
            edges: edges
                .iter()
                .map(|&(left, right, weight)| Edge { left, right, weight: Weight::round(weight) })
                .collect(),
            query_size: edges.iter().map(|edge| edge.0 + 1).max().unwrap(),
            hidden: Vec::new(),
        }
    }

    fn search(&self, request: Request) -> (Vec<(u32, f64)>, Stats) {
        self.search_in_parts(request, 1)
    }

    fn search_in_parts(&self, request: Request, parts: u32) -> (Vec<(u32, f64)>, Stats) {
        let control = Control::unlimited();
        let mut sets = Lists::default();
        for set in &self.sets {
            sets.push(set, &mut control.reservation()).unwrap();
        }
        let count = sets.len();
        let index = InvertedIndex::new(sets, 100, &control).unwrap();
        let stream = TokenStream::new(self.edges.clone(), self.query_size, &control).unwrap();
        let (theta, mut stats, mut hits) = (AtomicU64::new(0), Stats::default(), Vec::new());
        for part in (0..parts).rev() {
            let sets = count * part / parts..count * (part + 1) / parts;
            let partition = Partition { index: &index, sets, visible: &|set| !self.hidden.contains(&set) };
            hits.extend(search(&partition, &stream, &request, Theta(&theta), &mut stats, &control).unwrap());
        }
        hits.sort_by(|a, b| b.cmp(a));
        (hits.iter().take(request.k).map(|hit| (hit.set, hit.overlap.to_f64())).collect(), stats)
    }
}
