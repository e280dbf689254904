//! One instance for each filter, on which exactly that filter has to fire.

use super::*;

#[test]
fn the_ub_filter_refuses_a_set_too_small_to_catch_up() {
    let instance = Instance::new(&[&[0, 1], &[2]], &[(0, 0, 1.0), (1, 1, 1.0), (0, 2, 0.9)]);
    let (hits, stats) = instance.search(top(1));
    assert_eq!((hits, stats.ub_filter, stats.iub_filter), (vec![(0, 2.0)], 1, 0));
}

#[test]
fn the_iub_filter_drops_a_set_that_falls_behind_ilb() {
    let instance = Instance::new(&[&[0, 1], &[0, 2]], &[(0, 0, 1.0), (1, 1, 1.0), (1, 2, 0.9)]);
    let (hits, stats) = instance.search(top(1));
    assert_eq!((hits, stats.ub_filter, stats.iub_filter), (vec![(0, 2.0)], 0, 1));
}

#[test]
fn the_iub_filter_uses_the_smaller_side() {
    // Three elements want one token of set 1; one element wants three tokens of set 2.
    let edges =
        [(0, 0, 0.8), (1, 1, 0.8), (0, 2, 0.9), (1, 2, 0.9), (2, 2, 0.9), (0, 5, 0.9), (0, 6, 0.9), (0, 7, 0.9)];
    let (hits, stats) = Instance::new(&[&[0, 1], &[2, 3, 4], &[5, 6, 7]], &edges).search(top(1));
    assert_eq!((hits, stats.iub_filter), (vec![(0, 1.6)], 2));
}

#[test]
fn no_em_scores_a_set_without_the_matcher() {
    let (hits, stats) = Instance::new(&[&[0, 1]], &[(0, 0, 1.0), (1, 1, 0.9), (1, 0, 0.8)]).search(top(1));
    assert_eq!((hits, stats.no_em, stats.em_completed), (vec![(0, 1.9)], 1, 0));
}

#[test]
fn post_processing_ends_once_the_top_k_is_exact() {
    let (hits, stats) = Instance::new(&[&[0], &[0], &[0]], &[(0, 0, 1.0)]).search(top(1));
    assert_eq!((hits, stats.no_em, stats.outranked), (vec![(0, 1.0)], 1, 2));
}

#[test]
fn the_matcher_terminates_early() {
    // Both sides of set 1 promise 2.7, but its best matching has two pairs.
    let edges = [(0, 0, 1.0), (1, 1, 1.0), (0, 2, 0.9), (1, 2, 0.9), (2, 3, 0.9), (2, 4, 0.9)];
    let (hits, stats) = Instance::new(&[&[0, 1], &[2, 3, 4]], &edges).search(top(1));
    assert_eq!((hits, stats.em_early_terminated, stats.em_completed), (vec![(0, 2.0)], 1, 0));
}

#[test]
fn partitions_prune_with_each_others_theta() {
    let instance = Instance::new(&[&[0], &[0, 1]], &[(0, 0, 1.0), (1, 1, 1.0)]);
    let (hits, stats) = instance.search_in_parts(top(1), 2);
    assert_eq!((hits, stats.ub_filter), (vec![(1, 2.0)], 1));
}

#[test]
fn many_to_one_is_not_bounded_by_the_size_of_the_set() {
    let edges = [(0, 0, 1.0), (1, 1, 1.0), (0, 2, 0.8), (1, 2, 0.8), (2, 2, 0.8), (2, 3, 0.7)];
    let (hits, stats) =
        Instance::new(&[&[0, 1], &[2], &[3]], &edges).search(Request { mode: Mode::ManyToOne, ..top(1) });
    assert_eq!((hits, stats.ub_filter, stats.em_completed), (vec![(1, 2.4)], 1, 0));
}
