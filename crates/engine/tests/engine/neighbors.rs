use koios_similarity::{Device, Edit};

use super::host::TestHost;
use super::models::{every_kind, model, random_values};
use super::*;

fn with_lists<'a>(alpha: f64) -> ImagePlan<'a> {
    ImagePlan { neighbor_alpha: Some(Weight::threshold(alpha)), ..ImagePlan::plain(STORED) }
}

/// How many of `values` the lists cover, and how many edges they have.
fn stream(image: &[u8], model: &Model, values: &[String], alpha: f64) -> (u64, u64) {
    let request = Request {
        k: 1,
        min_overlap: Overlap(0),
        mode: Mode::ManyToOne,
        algorithm: Algorithm::Pruned,
        visibility_check: VisibilityCheck::OnSight,
    };
    let query = Query { values: &set_of(values), alpha: Weight::threshold(alpha), request, own_column: None };
    let collection = Collection { image: Some(image), ..Collection::default() };
    let (_, report) = search(&collection, &query, &TestHost::new(model), &Control::unlimited()).unwrap();
    (report.listed, report.edges)
}

#[test]
fn a_rebuild_searches_only_for_new_values_and_gives_the_same_image() {
    let mut rng = fastrand::Rng::with_seed(14);
    for (name, model) in every_kind().into_iter().filter(|(_, model)| model.relates_distinct_values()) {
        let sets: Vec<_> = (0..12).map(|_| random_values(&mut rng, 60)).collect();
        let (old, _) = image_of(&sets, 0..11, &model, &with_lists(0.7));
        let previous = Image::open(&old).unwrap();
        let (rebuilt, summary) =
            image_of(&sets, 1..12, &model, &ImagePlan { previous: Some(&previous), ..with_lists(0.8) });
        assert!(summary.scanned.unwrap() <= 60, "{name}");
        assert!(rebuilt[..] == image_of(&sets, 1..12, &model, &with_lists(0.8)).0[..], "{name}");

        let lower = image_of(&sets, 1..12, &model, &ImagePlan { previous: Some(&previous), ..with_lists(0.6) }).1;
        assert_eq!(lower.scanned, Some(lower.values), "{name}");
    }
}

#[test]
fn a_device_computes_the_same_lists() {
    let (_, model) = every_kind().into_iter().find(|kind| kind.0 == "static").unwrap();
    let sets = [random_values(&mut fastrand::Rng::with_seed(15), 1500)];
    let on = |device| image_of(&sets, 0..1, &model, &ImagePlan { device, ..with_lists(0.97) }).0;
    assert!(on(Some(Device::Cpu))[..] == on(None)[..]);
}

#[test]
fn a_dense_clique_gets_no_lists_and_loses_no_edge() {
    let model = model(Edit, false);
    let clique: Vec<String> = (0..1500).map(|n| format!("a long shared prefix {n:04}")).collect();
    let sets = [clique, vec!["lonely".into(), "lonelY!".into()]];
    let (image, _) = image_of(&sets, 0..2, &model, &with_lists(0.8));
    let (plain, _) = image_of(&sets, 0..2, &model, &ImagePlan::plain(STORED));
    assert!(image.len() - plain.len() < 50_000);
    assert_eq!(stream(&image, &model, &sets[0][..3], 0.8), (3, 3 * 1500));
    assert_eq!(stream(&image, &model, &sets[1], 0.8), (2, 4));
    assert_eq!(stream(&image, &model, &sets[1], 0.7), (0, 4));
}

#[test]
fn many_cliques_of_moderate_size_do_not_blow_up_the_lists() {
    let model = model(Edit, false);
    let sets: Vec<Vec<String>> =
        "abcde".chars().map(|c| (0..900).map(|n| format!("{}{n:03}", c.to_string().repeat(20))).collect()).collect();
    let (image, _) = image_of(&sets, 0..5, &model, &with_lists(0.8));
    let (plain, _) = image_of(&sets, 0..5, &model, &ImagePlan::plain(STORED));
    // All lists would take 32 MB; the budget for 4,500 values is under 8.
    assert!(image.len() - plain.len() < 8 << 20);
    assert_eq!(stream(&image, &model, &sets[4][..2], 0.8).1, 2 * 900);
}

#[test]
fn lists_are_left_out_above_the_limit() {
    let sets = [vec!["a".to_owned(), "b".to_owned()]];
    let scanned = |limit| {
        image_of(&sets, 0..1, &model(Edit, false), &ImagePlan { max_neighbor_values: limit, ..with_lists(0.8) })
            .1
            .scanned
    };
    assert_eq!((scanned(1), scanned(2)), (None, Some(2)));
}

#[test]
fn a_large_clique_costs_little_memory() {
    let (model, meter) = (model(Edit, false), koios_base::Meter::new(24 << 20, "limit"));
    let clique = (0..9000).map(|n| format!("a long shared prefix {n:04}"));
    let values: Vec<String> = clique.chain((0..100).map(|n| format!("zzzzzzzzzz{n:02}"))).collect();
    let control = Control::new(&|| (), &meter);
    let mut builder = ImageBuilder::new(&control);
    let elements = pack(&set_of(&values)).unwrap();
    builder.add(&StoredSet { id: 1, name: "all", source: Source::default(), elements: &elements }).unwrap();
    let image =
        Buffer::build(IMAGE_FORMAT, &control, |out| builder.finish(&model, &with_lists(0.8), out).map(drop)).unwrap();
    assert_eq!(stream(&image, &model, &values[8999..9001], 0.8).1, 9000 + 100);
}
