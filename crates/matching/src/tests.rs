use std::collections::BTreeSet;

use koios_base::{Control, Edge, Overlap, Weight};

use crate::baseline::kuhn_munkres;
use crate::graph::Graph;
use crate::hungarian::{best_overlap, best_pairs};

fn edges(pairs: &[(u32, u32, f64)]) -> Vec<Edge> {
    pairs.iter().map(|&(left, right, weight)| Edge { left, right, weight: Weight::round(weight) }).collect()
}

/// The ids have gaps, so that the graph has to renumber them. Few levels of weight make ties.
fn random_edges(rng: &mut fastrand::Rng) -> Vec<Edge> {
    let lefts = rng.u32(1..14);
    let rights = rng.u32(1..14);
    let density = rng.f64();
    let levels = rng.u32(1..40);
    let mut edges = Vec::new();
    for left in 0..lefts {
        for right in 0..rights {
            if rng.f64() < density {
                let weight = Weight(rng.u32(1..=levels) * (1_000_000 / levels));
                edges.push(Edge { left: left * 3, right: right * 7, weight });
            }
        }
    }
    rng.shuffle(&mut edges);
    edges
}

#[test]
fn the_sparse_matcher_agrees_with_kuhn_munkres() {
    let control = Control::unlimited();
    let mut rng = fastrand::Rng::with_seed(2);
    for _ in 0..5000 {
        let edges = random_edges(&mut rng);
        let graph = Graph::new(&edges, &control).unwrap();
        let best = kuhn_munkres(&graph, &control).unwrap();
        assert_eq!(best_overlap(&graph, || best, &control), Some(best), "{edges:?}");

        // The pairs have that weight, are edges of the graph, and use no value twice.
        let pairs = best_pairs(&graph, |left| Some(left / 3 * 7), &control);
        assert_eq!(pairs.iter().map(|pair| pair.weight).sum::<Overlap>(), best);
        assert!(pairs.iter().all(|pair| edges.contains(pair)));
        assert_eq!(pairs.iter().map(|pair| pair.left).collect::<BTreeSet<_>>().len(), pairs.len());
        assert_eq!(pairs.iter().map(|pair| pair.right).collect::<BTreeSet<_>>().len(), pairs.len());
    }
}

/// The paper's proof prunes when the label sum "exceeds" θ.
#[test]
fn matching_stops_when_the_label_sum_falls_below_theta_and_only_then() {
    let control = Control::unlimited();
    // The label sum is 3.7 at first, and 2.8 once the second row has lost its only column.
    let graph = Graph::new(&edges(&[(0, 0, 1.0), (1, 0, 0.9), (2, 1, 0.9), (3, 2, 0.9)]), &control).unwrap();
    let under = |theta| best_overlap(&graph, || Overlap::round(theta), &control);
    assert_eq!(under(1.0), Some(Overlap::round(2.8)));
    assert_eq!(under(2.8), Some(Overlap::round(2.8)));
    assert_eq!(under(2.9), None);
}

#[test]
fn twins_win_ties_but_not_against_weight() {
    let control = Control::unlimited();
    let same_id = |left: u32| Some(left);
    let pairs = |all: &[(u32, u32, f64)]| best_pairs(&Graph::new(&edges(all), &control).unwrap(), same_id, &control);
    assert_eq!(pairs(&[(0, 1, 1.0), (0, 0, 1.0), (1, 0, 1.0), (1, 1, 1.0)]), edges(&[(0, 0, 1.0), (1, 1, 1.0)]));
    assert_eq!(pairs(&[(0, 0, 1.0), (0, 2, 0.9), (1, 0, 0.9)]), edges(&[(0, 2, 0.9), (1, 0, 0.9)]));
}
