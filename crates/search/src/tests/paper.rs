//! Instances on which the algorithm, as the paper prints it, goes wrong. The reversed test of the
//! label sum is in the matcher's crate.

use koios_base::Overlap;

use super::instance::{Instance, Outcome, top};
use crate::request::{Request, VisibilityCheck};

#[test]
fn the_upper_bound_counts_edges_that_greedy_matching_skips() {
    // At s = 0.8 the printed iUB of set 0 is 0.9 + 0.8, below the 1.75 of set 1.
    let edges = [(0, 0, 0.9), (0, 1, 0.89), (1, 0, 0.89), (0, 2, 0.875), (1, 3, 0.875), (1, 1, 0.8)];
    assert_eq!(Instance::new(&[&[0, 1], &[2, 3]], &edges).search(top(1)).hits, [(0, 1.78)]);
}

#[test]
fn equal_values_are_ordinary_edges() {
    let instance = Instance::new(&[&[0, 1]], &[(0, 0, 1.0), (0, 1, 0.9), (1, 0, 0.9)]);
    assert_eq!(instance.search(top(1)).hits, [(0, 1.8)]);
}

#[test]
fn a_set_is_admitted_by_its_bound_and_not_by_one_edge() {
    // θ is 2 when the first edge of set 1 arrives.
    let edges = [(0, 0, 1.0), (1, 1, 1.0), (0, 2, 0.8), (1, 3, 0.8), (2, 4, 0.8)];
    assert_eq!(Instance::new(&[&[0, 1], &[2, 3, 4]], &edges).search(top(1)).hits, [(1, 2.4)]);
}

#[test]
fn a_set_at_theta_stays() {
    // LB = UB = θ for all three. The winner is met last.
    let instance = Instance::new(&[&[2], &[1], &[0]], &[(0, 0, 1.0), (1, 1, 1.0), (2, 2, 1.0)]);
    assert_eq!(instance.search(top(1)).hits, [(0, 1.0)]);
    assert_eq!(instance.search(Request { min_overlap: Overlap::round(1.0), ..top(9) }).hits.len(), 3);
}

#[test]
fn theta_waits_for_k_visible_sets() {
    let mut instance = Instance::new(&[&[0, 1], &[0, 1], &[2]], &[(0, 0, 1.0), (1, 1, 1.0), (0, 2, 0.8)]);
    instance.hidden = vec![0];
    for visibility_check in [VisibilityCheck::WhenNeeded, VisibilityCheck::OnSight] {
        assert_eq!(instance.search(Request { visibility_check, ..top(2) }).hits, [(1, 2.0), (2, 0.8)]);
    }
}

#[test]
fn no_em_needs_bounds_that_meet_and_not_the_largest_bound() {
    // Set 0 is sure of its place, with LB 1.0 above the second UB, but its overlap is not 1.0.
    // Set 1 is below the largest UB, and needs no matching.
    let instance = Instance::new(&[&[0, 1], &[2]], &[(0, 0, 1.0), (0, 1, 0.9), (1, 0, 0.9), (0, 2, 0.8)]);
    let Outcome { hits, stats } = instance.search(top(2));
    assert_eq!(hits, [(0, 1.8), (1, 0.8)]);
    assert_eq!(stats.em_completed, 1);
    assert_eq!(stats.no_em, 1);
}
