//! One instance for each filter, on which exactly that filter has to fire.

use super::instance::{Instance, Outcome, top};
use crate::request::{Mode, Request};

#[test]
fn the_ub_filter_refuses_a_set_too_small_to_catch_up() {
    let instance = Instance::new(&[&[0, 1], &[2]], &[(0, 0, 1.0), (1, 1, 1.0), (0, 2, 0.9)]);
    let Outcome { hits, stats } = instance.search(top(1));
    assert_eq!(hits, [(0, 2.0)]);
    assert_eq!(stats.ub_filter, 1);
    assert_eq!(stats.iub_filter, 0);
}

#[test]
fn the_iub_filter_drops_a_set_that_falls_behind_ilb() {
    let instance = Instance::new(&[&[0, 1], &[0, 2]], &[(0, 0, 1.0), (1, 1, 1.0), (1, 2, 0.9)]);
    let Outcome { hits, stats } = instance.search(top(1));
    assert_eq!(hits, [(0, 2.0)]);
    assert_eq!(stats.ub_filter, 0);
    assert_eq!(stats.iub_filter, 1);
}

#[test]
fn the_iub_filter_uses_the_smaller_side() {
    // Three elements want one token of set 1; one element wants three tokens of set 2.
    let edges =
        [(0, 0, 0.8), (1, 1, 0.8), (0, 2, 0.9), (1, 2, 0.9), (2, 2, 0.9), (0, 5, 0.9), (0, 6, 0.9), (0, 7, 0.9)];
    let Outcome { hits, stats } = Instance::new(&[&[0, 1], &[2, 3, 4], &[5, 6, 7]], &edges).search(top(1));
    assert_eq!(hits, [(0, 1.6)]);
    assert_eq!(stats.iub_filter, 2);
}

#[test]
fn no_em_scores_a_set_without_the_matcher() {
    let Outcome { hits, stats } = Instance::new(&[&[0, 1]], &[(0, 0, 1.0), (1, 1, 0.9), (1, 0, 0.8)]).search(top(1));
    assert_eq!(hits, [(0, 1.9)]);
    assert_eq!(stats.no_em, 1);
    assert_eq!(stats.em_completed, 0);
}

#[test]
fn post_processing_ends_once_the_top_k_is_exact() {
    let Outcome { hits, stats } = Instance::new(&[&[0], &[0], &[0]], &[(0, 0, 1.0)]).search(top(1));
    assert_eq!(hits, [(0, 1.0)]);
    assert_eq!(stats.no_em, 1);
    assert_eq!(stats.outranked, 2);
}

#[test]
fn the_matcher_terminates_early() {
    // Both sides of set 1 promise 2.7, but its best matching has two pairs.
    let edges = [(0, 0, 1.0), (1, 1, 1.0), (0, 2, 0.9), (1, 2, 0.9), (2, 3, 0.9), (2, 4, 0.9)];
    let Outcome { hits, stats } = Instance::new(&[&[0, 1], &[2, 3, 4]], &edges).search(top(1));
    assert_eq!(hits, [(0, 2.0)]);
    assert_eq!(stats.em_early_terminated, 1);
    assert_eq!(stats.em_completed, 0);
}

#[test]
fn partitions_prune_with_each_others_theta() {
    let instance = Instance::new(&[&[0], &[0, 1]], &[(0, 0, 1.0), (1, 1, 1.0)]);
    let Outcome { hits, stats } = instance.search_in_parts(top(1), 2);
    assert_eq!(hits, [(1, 2.0)]);
    assert_eq!(stats.ub_filter, 1);
}

#[test]
fn many_to_one_is_not_bounded_by_the_size_of_the_set() {
    let edges = [(0, 0, 1.0), (1, 1, 1.0), (0, 2, 0.8), (1, 2, 0.8), (2, 2, 0.8), (2, 3, 0.7)];
    let Outcome { hits, stats } =
        Instance::new(&[&[0, 1], &[2], &[3]], &edges).search(Request { mode: Mode::ManyToOne, ..top(1) });
    assert_eq!(hits, [(1, 2.4)]);
    assert_eq!(stats.ub_filter, 1);
    assert_eq!(stats.em_completed, 0);
}
