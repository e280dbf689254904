//! Pruned search against exhaustive search, on seeded instances full of conflicts and ties.

use std::cmp::Reverse;

use koios_base::{Edge, Overlap, Weight};

use super::instance::{Instance, Outcome, top};
use crate::request::{Algorithm, Mode, Request, Stats, VisibilityCheck};

fn random_instance(rng: &mut fastrand::Rng) -> Instance {
    let query_size = rng.u32(1..9);
    let tokens = rng.u32(1..25);
    let density = 0.05 + rng.f64() * 0.4;
    // Few levels make ties; the lowest one is alpha itself.
    let levels: &[f64] =
        rng.choice([&[1.0][..], &[0.8, 1.0], &[0.8, 0.85, 0.9, 0.95, 1.0], &[0.1, 0.35, 0.6, 1.0]]).unwrap();
    let mut edges = Vec::new();
    for left in 0..query_size {
        for right in 0..tokens {
            if rng.f64() < density {
                edges.push(Edge { left, right, weight: Weight::round(*rng.choice(levels).unwrap()) });
            }
        }
    }
    let mut sets: Vec<Vec<u32>> = Vec::new();
    for _ in 0..rng.usize(1..30) {
        let share = rng.f64() * 0.6;
        sets.push((0..tokens).filter(|_| rng.f64() < share).collect());
    }
    let hidden = (0..sets.len() as u32).filter(|_| rng.u8(..5) == 0).collect();
    // Among very many sets, marks are kept in hash tables.
    if rng.u8(..10) == 0 {
        sets.resize(6000, Vec::new());
    }
    Instance { sets, edges, query_size, hidden }
}

fn random_request(rng: &mut fastrand::Rng) -> Request {
    Request {
        k: rng.choice([1, 2, 3, 5, 40]).unwrap(),
        min_overlap: Overlap::round(rng.choice([0.0, 0.0, 1.0, 1.8, 3.0]).unwrap()),
        mode: rng.choice([Mode::OneToOne, Mode::OneToOne, Mode::ManyToOne]).unwrap(),
        algorithm: Algorithm::Pruned,
        visibility_check: if rng.bool() { VisibilityCheck::OnSight } else { VisibilityCheck::WhenNeeded },
    }
}

/// The weight of the matching that takes each of `edges` into `set` whose ends are both still free.
fn greedy_overlap(edges: &[Edge], set: &[u32]) -> f64 {
    let mut taken: Vec<Edge> = Vec::new();
    for edge in edges.iter().filter(|edge| set.contains(&edge.right)) {
        if taken.iter().all(|pair| pair.left != edge.left && pair.right != edge.right) {
            taken.push(*edge);
        }
    }
    taken.iter().map(|pair| pair.weight).sum::<Overlap>().to_f64()
}

#[test]
fn pruned_search_equals_exhaustive_search() {
    let mut rng = fastrand::Rng::with_seed(3);
    let mut total = Stats::default();
    let mut beyond_candidates = 0;
    for _ in 0..8000 {
        let instance = random_instance(&mut rng);
        let request = random_request(&mut rng);
        let exhaustive = instance.search(Request { algorithm: Algorithm::Exhaustive, ..request });
        let Outcome { hits, stats } = instance.search_in_parts(request, rng.u32(1..4));
        assert_eq!(hits, exhaustive.hits, "{instance:?} {request:?}");

        // Every visible candidate is counted, and has exactly one outcome.
        let candidates = exhaustive.stats.candidates;
        if request.visibility_check == VisibilityCheck::OnSight {
            let matched = stats.em_early_terminated + stats.em_completed;
            assert_eq!(stats.candidates, candidates);
            assert_eq!(stats.ub_filter + stats.iub_filter + stats.outranked + stats.no_em + matched, candidates);
        }
        if request.k as u64 > candidates {
            beyond_candidates += 1;
        }
        total += stats;
    }
    // The instances must be hard enough to mean something.
    let counts = [
        total.ub_filter,
        total.iub_filter,
        total.outranked,
        total.no_em,
        total.em_early_terminated,
        total.em_completed,
    ];
    assert!(counts.iter().all(|&count| count > 100) && beyond_candidates > 100, "{total:?}");
}

#[test]
fn greedy_matching_is_often_not_optimal_on_these_instances() {
    let mut rng = fastrand::Rng::with_seed(3);
    let mut wrong = 0;
    for _ in 0..500 {
        let mut instance = random_instance(&mut rng);
        instance.edges.sort_by_key(|edge| (Reverse(edge.weight), edge.left, edge.right));
        let hits = instance.search(top(5)).hits;
        if hits.iter().any(|&(set, overlap)| greedy_overlap(&instance.edges, &instance.sets[set as usize]) < overlap) {
            wrong += 1;
        }
    }
    assert!(wrong > 100, "only {wrong} of 500");
}
