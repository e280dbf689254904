//! The right answers, found with no index and no bound.

use koios_base::{Archive, Control, Edge, Format, Overlap, Vocabulary, Weight};
use koios_engine::Mode;
use koios_matching::{Graph, kuhn_munkres};
use koios_similarity::{Comparison, Model, PreparedValues};

/// Every pair that reaches `alpha`, in order of left value.
pub fn all_pairs(model: &Model, lefts: &Vocabulary, rights: &Vocabulary, alpha: Weight) -> Vec<Edge> {
    let control = Control::unlimited();
    let left_bytes = model.prepare_in_memory(lefts, None, &control).unwrap();
    let right_bytes = model.prepare_in_memory(rights, None, &control).unwrap();
    let prepared_lefts = open(&left_bytes);
    let prepared_rights = open(&right_bytes);
    let comparison = Comparison::new(model, &prepared_lefts, &prepared_rights).unwrap();

    let right_ids: Vec<u32> = (0..rights.len()).collect();
    let mut edges = Vec::new();
    for left in 0..lefts.len() {
        let weights = comparison.score(left, &right_ids, Weight::ZERO, &control).unwrap();
        for (right, weight) in (0..).zip(weights) {
            if weight >= alpha {
                edges.push(Edge { left, right, weight });
            }
        }
    }
    edges
}

fn open(bytes: &[u8]) -> PreparedValues<'_> {
    PreparedValues::open(&Archive::open(bytes, Format::INNER).unwrap()).unwrap()
}

/// `edges` are in order of left value.
pub fn overlap_of(edges: &[Edge], mode: Mode) -> Overlap {
    match mode {
        Mode::OneToOne => best_matching(edges),
        Mode::ManyToOne => {
            let by_element = edges.chunk_by(|a, b| a.left == b.left);
            by_element.filter_map(|edges| edges.iter().map(|edge| edge.weight).max()).sum()
        }
    }
}

pub fn best_matching(edges: &[Edge]) -> Overlap {
    let control = Control::unlimited();
    kuhn_munkres(&Graph::new(edges, &control).unwrap(), &control).unwrap()
}
