//! Searches of a collection, and `related_sets`.

use std::collections::BTreeMap;
use std::time::Duration;

use koios_base::{Control, Overlap, Weight};
use koios_engine::{
    Algorithm, Changes, CollectionSnapshot, Context, Image, ImageBytes, ImagePlan, Mask, Mode, Query, RankedSet,
    RelatedRequest, Request, Roster, SearchOutcome, SegmentId, Standing, Stats, VisibilityCheck, related_sets,
};
use koios_similarity::{IndexPurpose, Model};

use crate::fixtures::{image_of, set_of, top, with_lists, without_lists};
use crate::host::TestHost;
use crate::models::{NamedModel, every_kind, model_named, random_values};
use crate::reference::{all_pairs, overlap_of};

/// What is checked of a set in a result.
#[derive(Debug, PartialEq)]
struct Score {
    name: String,
    overlap: Overlap,
    exact_overlap: u32,
}

fn scores(sets: &[RankedSet]) -> Vec<Score> {
    sets.iter()
        .map(|set| Score { name: set.name.clone(), overlap: set.overlap, exact_overlap: set.exact_overlap })
        .collect()
}

/// The top k among the sets `ids`, by a comparison of all pairs.
fn brute_force(model: &Model, sets: &[Vec<String>], ids: impl Iterator<Item = usize>, query: &Query) -> Vec<Score> {
    let mut all = Vec::new();
    for id in ids {
        let set = set_of(&sets[id]);
        let edges = all_pairs(model, query.values, &set, query.alpha);
        let overlap = overlap_of(&edges, query.request.mode);
        if overlap > Overlap(0) && overlap >= query.request.min_overlap {
            let exact_overlap = query.values.iter().filter(|value| set.find(value).is_some()).count() as u32;
            all.push(Score { name: id.to_string(), overlap, exact_overlap });
        }
    }
    all.sort_by(|a, b| b.overlap.cmp(&a.overlap).then(a.name.cmp(&b.name)));
    all.truncate(query.request.k);
    all
}

fn roster_without(removed: &[i64], images: &[ImageBytes]) -> Roster {
    let images: Vec<Image> = images.iter().map(|&bytes| Image::open(bytes).unwrap()).collect();
    let standings = vec![Standing::Built(Mask::default()); images.len()];
    let changes = Changes { added: Vec::new(), removed: removed.to_vec() };
    Roster::new(&images, &standings, &changes, &Control::unlimited()).unwrap()
}

fn random_sets(rng: &mut fastrand::Rng, count: usize) -> Vec<Vec<String>> {
    (0..count).map(|set| random_values(rng, set % 45)).collect()
}

pub fn random_request(rng: &mut fastrand::Rng, algorithm: Algorithm) -> Request {
    Request {
        k: rng.choice([1, 4, 100]).unwrap(),
        min_overlap: Overlap::round(rng.choice([0.0, 0.0, 2.0]).unwrap()),
        mode: rng.choice([Mode::OneToOne, Mode::ManyToOne]).unwrap(),
        algorithm,
        visibility_check: if rng.bool() { VisibilityCheck::OnSight } else { VisibilityCheck::WhenNeeded },
    }
}

#[test]
fn indexed_search_equals_a_comparison_of_all_pairs() {
    let mut rng = fastrand::Rng::with_seed(11);
    for NamedModel { name, model } in every_kind() {
        // Sets 0..60 are in the image, the first 5 of them have gone since, and 60..70 are new.
        let sets = random_sets(&mut rng, 70);
        let stored = image_of(&sets, 0..60, &model, &with_lists(0.75));
        let pending = image_of(&sets, 60..70, &model, &ImagePlan::plain(IndexPurpose::Transient { queries: 9 }));
        assert!(stored.summary.values > 512, "too few values to reach Faiss");
        let images = vec![ImageBytes::stored(SegmentId([1; 16]), &stored.bytes), ImageBytes::transient(&pending.bytes)];
        let roster = &roster_without(&[0, 1, 2, 3, 4, 999], &images);
        let collection = CollectionSnapshot { images, roster, may_be_renamed: false };

        for round in 0..24 {
            // The query is one of the sets, at times with more values.
            let mut raw = sets[rng.usize(1..70)].clone();
            raw.extend(random_values(&mut rng, round % 3 * 4));
            let algorithm = if round == 0 { Algorithm::Exhaustive } else { Algorithm::Pruned };
            let request = random_request(&mut rng, algorithm);
            let alpha = Weight::threshold([0.1, 0.4, 0.5, 0.6, 0.75, 0.8, 0.9, 1.0][round % 8]);

            // Set 30 is the query's own column, and sets 40, 41 and 65 are hidden.
            let query = Query { values: &set_of(&raw), alpha, request, own_column: Some(31) };
            let host = TestHost { hidden_columns: vec![41, 42, 66], ..TestHost::random(&model, &mut rng) };
            let shown = (5..70).filter(|id| ![30, 40, 41, 65].contains(id));

            let found = host.search(&collection, &query).sets;
            assert_eq!(scores(&found), brute_force(&model, &sets, shown, &query), "{name}, round {round}");
        }
    }
}

#[test]
fn where_sets_may_be_renamed_a_result_holds_all_that_tie_with_the_last() {
    let mut rng = fastrand::Rng::with_seed(13);
    let model = model_named("exact");
    let sets = random_sets(&mut rng, 70);
    let stored = image_of(&sets, 0..50, &model, &with_lists(0.75));
    let pending = image_of(&sets, 50..70, &model, &ImagePlan::plain(IndexPurpose::Transient { queries: 9 }));
    let images = vec![ImageBytes::stored(SegmentId([1; 16]), &stored.bytes), ImageBytes::transient(&pending.bytes)];
    let roster = &roster_without(&[], &images);
    let collection = CollectionSnapshot { images, roster, may_be_renamed: true };

    let mut rounds_with_ties = 0;
    for raw in &sets {
        let k = rng.usize(1..5);
        let query = Query { values: &set_of(raw), alpha: Weight::ONE, request: top(k), own_column: None };
        let mut expected = TestHost::new(&model).search(&collection, &Query { request: top(100), ..query }).sets;
        if let Some(least) = expected.get(k - 1).map(|kth| kth.overlap) {
            expected.retain(|set| set.overlap >= least);
        }
        rounds_with_ties += usize::from(expected.len() > k);
        assert_eq!(TestHost::random(&model, &mut rng).search(&collection, &query).sets, expected);
    }
    assert!(rounds_with_ties > 5);
}

#[test]
fn hidden_sets_change_no_count() {
    let mut rng = fastrand::Rng::with_seed(12);
    let model = model_named("trigram");
    let sets = random_sets(&mut rng, 60);
    let query = Query { values: &set_of(&sets[40]), alpha: Weight::threshold(0.5), request: top(2), own_column: None };

    // Sets 30..60 are hidden. One image holds them, and the other does not.
    let host = TestHost { hidden_columns: (31..=60).collect(), ..TestHost::new(&model) };
    let search_among = |ids| host.search_image(&image_of(&sets, ids, &model, &with_lists(0.5)).bytes, &query);
    let with = search_among(0..60);
    let without = search_among(0..30);

    let counts = |outcome: &SearchOutcome| Stats {
        refinement: Duration::ZERO,
        post_processing: Duration::ZERO,
        ..outcome.report.stats
    };
    assert!(with.report.stats.candidates > 5);
    assert_eq!(with.sets, without.sets);
    assert_eq!(with.report.listed, without.report.listed);
    assert_eq!(with.report.edges, without.report.edges);
    assert_eq!(counts(&with), counts(&without));
}

#[test]
fn related_sets_equals_a_search_for_each_set() {
    const HIDDEN: usize = 7;
    let mut rng = fastrand::Rng::with_seed(13);
    for (round, NamedModel { name, model }) in every_kind().into_iter().enumerate() {
        let sets: Vec<_> = (0..40).map(|set| random_values(&mut rng, set % 9)).collect();
        let alpha = Weight::threshold(0.6);
        let plan = if round % 3 > 0 { with_lists(0.6) } else { without_lists() };
        let image = image_of(&sets, 0..40, &model, &plan).bytes;
        let host = TestHost { hidden_columns: vec![HIDDEN as i64 + 1], ..TestHost::random(&model, &mut rng) };

        let request = RelatedRequest { k: 2, alpha, min_containment: 0.25, algorithm: Algorithm::Pruned };
        let context = Context { host: &host, control: &Control::unlimited() };
        let mut found = Vec::new();
        let images = vec![ImageBytes::transient(&image)];
        let roster = &roster_without(&[], &images);
        related_sets(
            &CollectionSnapshot { images, roster, may_be_renamed: false },
            request,
            context,
            &mut |set, partners| {
                found.push((set.name.clone(), scores(partners)));
                Ok(())
            },
        )
        .unwrap();

        // Each visible set that has partners among the other visible ones, in order of name.
        let mut expected = BTreeMap::new();
        for id in (0..40).filter(|&id| id != HIDDEN) {
            let values = &set_of(&sets[id]);
            let request = Request { min_overlap: Overlap::round(0.25 * f64::from(values.len())), ..top(2) };
            let others = (0..40).filter(|&other| other != id && other != HIDDEN);
            let partners = brute_force(&model, &sets, others, &Query { values, alpha, request, own_column: None });
            if !partners.is_empty() {
                expected.insert(id.to_string(), partners);
            }
        }
        assert!(!expected.is_empty(), "{name}");
        assert_eq!(found, Vec::from_iter(expected), "{name}");
    }
}
