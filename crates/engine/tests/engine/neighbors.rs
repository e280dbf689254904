//! Neighbour lists: what they cost, and that they lose nothing.

use koios_base::{Control, Meter, Weight};
use koios_engine::{
    Image, ImageBuilder, ImageBytes, ImagePlan, Mode, OlderSegment, Query, Request, SearchReport, Source, StoredSet,
    pack,
};
use koios_similarity::{Device, Edit, Model};

use crate::fixtures::{finish, image_of, set_of, top, with_lists, without_lists};
use crate::host::TestHost;
use crate::models::{NamedModel, every_kind, model, model_named, random_values};

#[derive(Debug, PartialEq)]
struct StreamCounts {
    /// Query values that the lists cover.
    listed: u64,
    edges: u64,
}

fn stream(image: &[u8], model: &Model, values: &[String], alpha: f64) -> StreamCounts {
    let request = Request { mode: Mode::ManyToOne, ..top(1) };
    let query = Query { values: &set_of(values), alpha: Weight::threshold(alpha), request, own_column: None };
    let SearchReport { listed, edges, .. } = TestHost::new(model).search_image(image, &query).report;
    StreamCounts { listed, edges }
}

#[test]
fn a_rebuild_searches_only_for_new_values_and_gives_the_same_image() {
    let mut rng = fastrand::Rng::with_seed(14);
    for NamedModel { name, model } in every_kind() {
        if !model.relates_distinct_values() {
            continue;
        }
        // One set goes, and one of 60 values comes.
        let sets: Vec<_> = (0..12).map(|_| random_values(&mut rng, 60)).collect();
        let old = image_of(&sets, 0..11, &model, &with_lists(0.7));
        let previous = Image::open(ImageBytes::transient(&old.bytes)).unwrap();
        let older = &[OlderSegment { image: &previous, stays: false }];
        let rebuild = |alpha| image_of(&sets, 1..12, &model, &ImagePlan { older, ..with_lists(alpha) });

        let rebuilt = rebuild(0.8);
        let from_scratch = image_of(&sets, 1..12, &model, &with_lists(0.8));
        assert!(rebuilt.summary.scanned.unwrap() <= 60, "{name}");
        assert!(rebuilt.bytes[..] == from_scratch.bytes[..], "{name}");

        // Below their floor the old lists are of no use.
        let lower = rebuild(0.6).summary;
        assert_eq!(lower.scanned, Some(lower.values), "{name}");
    }
}

#[test]
fn a_device_computes_the_same_lists() {
    let model = model_named("static");
    let sets = [random_values(&mut fastrand::Rng::with_seed(15), 1500)];
    let on = |device| image_of(&sets, 0..1, &model, &ImagePlan { device, ..with_lists(0.97) }).bytes;
    assert!(on(Some(Device::Cpu))[..] == on(None)[..]);
}

#[test]
fn a_dense_clique_gets_no_lists_and_loses_no_edge() {
    let model = model(Edit);
    let clique: Vec<String> = (0..1500).map(|n| format!("a long shared prefix {n:04}")).collect();
    let sets = [clique, vec!["lonely".into(), "lonelY!".into()]];
    let image = image_of(&sets, 0..2, &model, &with_lists(0.8)).bytes;
    let plain = image_of(&sets, 0..2, &model, &without_lists()).bytes;
    assert!(image.len() - plain.len() < 50_000);
    assert_eq!(stream(&image, &model, &sets[0][..3], 0.8), StreamCounts { listed: 3, edges: 3 * 1500 });
    assert_eq!(stream(&image, &model, &sets[1], 0.8), StreamCounts { listed: 2, edges: 4 });
    assert_eq!(stream(&image, &model, &sets[1], 0.7), StreamCounts { listed: 0, edges: 4 });
}

#[test]
fn many_cliques_of_moderate_size_do_not_blow_up_the_lists() {
    let model = model(Edit);
    let clique = |letter: &str| (0..900).map(|n| format!("{}{n:03}", letter.repeat(20))).collect();
    let sets: [Vec<String>; 5] = ["a", "b", "c", "d", "e"].map(clique);
    let image = image_of(&sets, 0..5, &model, &with_lists(0.8)).bytes;
    let plain = image_of(&sets, 0..5, &model, &without_lists()).bytes;
    // All lists would take 32 MB; the budget for 4,500 values is under 8.
    assert!(image.len() - plain.len() < 8 << 20);
    assert_eq!(stream(&image, &model, &sets[4][..2], 0.8).edges, 2 * 900);
}

#[test]
fn lists_are_left_out_above_the_limit() {
    let sets = [vec!["a".to_owned(), "b".to_owned()]];
    let scanned = |max_neighbor_values| {
        let plan = ImagePlan { max_neighbor_values, ..with_lists(0.8) };
        image_of(&sets, 0..1, &model(Edit), &plan).summary.scanned
    };
    assert_eq!(scanned(1), None);
    assert_eq!(scanned(2), Some(2));
}

#[test]
fn a_large_clique_costs_little_memory() {
    let model = model(Edit);
    let large_clique = (0..9000).map(|n| format!("a long shared prefix {n:04}"));
    let small_clique = (0..100).map(|n| format!("zzzzzzzzzz{n:02}"));
    let values: Vec<String> = large_clique.chain(small_clique).collect();

    let meter = Meter::new(24 << 20, "limit");
    let control = Control::new(&|| (), &meter);
    let mut builder = ImageBuilder::new(&control);
    let elements = pack(&set_of(&values)).unwrap();
    builder.add(&StoredSet { id: 1, name: "all", source: Source::default(), elements: &elements }).unwrap();
    let image = finish(builder, &model, &with_lists(0.8), &control).bytes;

    let one_of_each = &values[8999..9001];
    assert_eq!(stream(&image, &model, one_of_each, 0.8).edges, 9000 + 100);
}
