use super::host::TestHost;
use super::models::{every_kind, random_values};
use super::*;

type Ranking = Vec<(String, Overlap, u32)>;

fn ranking(rows: &[Row]) -> Ranking {
    rows.iter().map(|row| (row.name.clone(), row.overlap, row.exact_overlap)).collect()
}

fn brute_force(model: &Model, sets: &[Vec<String>], ids: impl Iterator<Item = usize>, query: &Query) -> Ranking {
    let mut all = Ranking::new();
    for id in ids {
        let set = set_of(&sets[id]);
        let edges = all_pairs(model, query.values, &set, query.alpha);
        let overlap = match query.request.mode {
            Mode::OneToOne => best_matching(&edges),
            Mode::ManyToOne => {
                edges.chunk_by(|a, b| a.left == b.left).filter_map(|own| own.iter().map(|edge| edge.weight).max()).sum()
            }
        };
        if overlap > Overlap(0) && overlap >= query.request.min_overlap {
            all.push((
                id.to_string(),
                overlap,
                query.values.iter().filter(|value| set.find(value).is_some()).count() as u32,
            ));
        }
    }
    all.sort_by(|a, b| b.1.cmp(&a.1).then(a.0.cmp(&b.0)));
    all.truncate(query.request.k);
    all
}

fn random_sets(rng: &mut fastrand::Rng, count: usize) -> Vec<Vec<String>> {
    (0..count).map(|set| random_values(rng, set % 45)).collect()
}

#[test]
fn indexed_search_equals_a_comparison_of_all_pairs() {
    let mut rng = fastrand::Rng::with_seed(11);
    for (name, model) in every_kind() {
        // Sets 0..60 are in the image, the first 5 of them have gone since, and 60..70 are new.
        let sets = random_sets(&mut rng, 70);
        let plan = ImagePlan { neighbor_alpha: Some(Weight::threshold(0.75)), ..ImagePlan::plain(STORED) };
        let (image, summary) = image_of(&sets, 0..60, &model, &plan);
        let (pending, _) = image_of(&sets, 60..70, &model, &ImagePlan::plain(IndexPurpose::Transient { queries: 9 }));
        assert!(summary.values > 512, "too few values to reach Faiss");
        let collection = Collection { image: Some(&image), removed: &[0, 1, 2, 3, 4, 999], pending: Some(&pending) };

        for round in 0..24 {
            let mut raw = sets[rng.usize(1..70)].clone();
            raw.extend(random_values(&mut rng, round % 3 * 4));
            let request = Request {
                k: rng.choice([1, 4, 100]).unwrap(),
                min_overlap: Overlap::round(rng.choice([0.0, 0.0, 2.0]).unwrap()),
                mode: rng.choice([Mode::OneToOne, Mode::ManyToOne]).unwrap(),
                algorithm: if round == 0 { Algorithm::Exhaustive } else { Algorithm::Pruned },
                visibility_check: if rng.bool() { VisibilityCheck::OnSight } else { VisibilityCheck::WhenNeeded },
            };
            let alpha = Weight::threshold([0.1, 0.4, 0.5, 0.6, 0.75, 0.8, 0.9, 1.0][round % 8]);
            let query = Query { values: &set_of(&raw), alpha, request, own_column: Some(31) };
            let host = TestHost { hidden_columns: vec![41, 42, 66], ..TestHost::random(&model, &mut rng) };
            let (rows, _) = search(&collection, &query, &host, &Control::unlimited()).unwrap();
            let shown = (5..70).filter(|id| ![30, 40, 41, 65].contains(id));
            assert_eq!(ranking(&rows), brute_force(&model, &sets, shown, &query), "{name}, round {round}");
        }
    }
}

#[test]
fn hidden_sets_change_no_count() {
    let mut rng = fastrand::Rng::with_seed(12);
    let (_, model) = every_kind().swap_remove(1);
    let sets = random_sets(&mut rng, 60);
    let plan = ImagePlan { neighbor_alpha: Some(Weight::threshold(0.5)), ..ImagePlan::plain(STORED) };
    let host = TestHost { hidden_columns: (31..=60).collect(), ..TestHost::new(&model) };
    let request = Request {
        k: 2,
        min_overlap: Overlap(0),
        mode: Mode::OneToOne,
        algorithm: Algorithm::Pruned,
        visibility_check: VisibilityCheck::OnSight,
    };
    let [with, without] = [60, 30].map(|count| {
        let image = image_of(&sets, 0..count, &model, &plan).0;
        let query = Query { values: &set_of(&sets[40]), alpha: Weight::threshold(0.5), request, own_column: None };
        let collection = Collection { image: Some(&image), ..Collection::default() };
        let (rows, Report { listed, edges, stats, .. }) =
            search(&collection, &query, &host, &Control::unlimited()).unwrap();
        (rows, listed, edges, Stats { refinement: Default::default(), post_processing: Default::default(), ..stats })
    });
    assert!(with.3.candidates > 5);
    assert_eq!(with, without);
}

#[test]
fn related_sets_equals_a_search_for_each_set() {
    let mut rng = fastrand::Rng::with_seed(13);
    for (round, (name, model)) in every_kind().into_iter().enumerate() {
        let (sets, alpha) =
            ((0..40).map(|set| random_values(&mut rng, set % 9)).collect::<Vec<_>>(), Weight::threshold(0.6));
        let plan = ImagePlan { neighbor_alpha: (round % 3 > 0).then_some(alpha), ..ImagePlan::plain(STORED) };
        let (image, _) = image_of(&sets, 0..40, &model, &plan);
        let host = TestHost { hidden_columns: vec![8], ..TestHost::random(&model, &mut rng) };
        let (request, mut found) =
            (RelatedRequest { k: 2, alpha, min_containment: 0.25, algorithm: Algorithm::Pruned }, Vec::new());
        related_sets((&image, true), request, &host, &Control::unlimited(), &mut |set, partners| {
            found.push((set.name.clone(), ranking(partners)));
            Ok(())
        })
        .unwrap();

        let expect = |id: usize| {
            let values = set_of(&sets[id]);
            let min_overlap = Overlap::round(0.25 * f64::from(values.len()));
            let request = Request {
                k: 2,
                min_overlap,
                mode: Mode::OneToOne,
                algorithm: Algorithm::Pruned,
                visibility_check: VisibilityCheck::WhenNeeded,
            };
            let others = (0..40).filter(|&other| other != id && other != 7);
            (
                id.to_string(),
                brute_force(&model, &sets, others, &Query { values: &values, alpha, request, own_column: None }),
            )
        };
        let mut expected: Vec<_> = (0..40).filter(|&id| id != 7).map(expect).filter(|set| !set.1.is_empty()).collect();
        expected.sort();
        assert!(!expected.is_empty(), "{name}");
        assert_eq!(found, expected, "{name}");
    }
}
