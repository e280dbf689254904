//! Values that are all like each other: results stay exact, and their pairs are not all scored.

use std::cell::Cell;
use std::ops::ControlFlow;

use koios_base::{Control, Meter, Vocabulary, Weight};
use koios_engine::{
    Algorithm, CollectionSnapshot, Context, ImageBuilder, ImageBytes, Query, Request, Roster, Source, StoredSet,
    TallyQuery, VisibilityCheck, are_look_alikes, pack, search, tally,
};
use koios_similarity::Edit;

use crate::fixtures::{finish, image_of, set_of, top, with_lists, without_lists};
use crate::host::TestHost;
use crate::index::TestIndex;
use crate::models::model;
use crate::searches::random_request;

/// How often `work` checks for a cancel, which it does after every few thousand steps.
fn checks_of(work: impl FnOnce(&Control)) -> usize {
    let checks = Cell::new(0);
    work(&Control::new(&|| checks.set(checks.get() + 1), &Meter::new(1 << 30, "limit")));
    checks.get()
}

/// Any two differ in four letters at most.
fn codes(numbers: impl Iterator<Item = usize>) -> Vec<String> {
    let letter = |number: usize, place: usize| char::from(b'a' + (number >> (4 * place) & 15) as u8);
    numbers.map(|number| "k".repeat(20).chars().chain((0..4).map(|place| letter(number, place))).collect()).collect()
}

fn words(rng: &mut fastrand::Rng, count: usize) -> Vec<String> {
    (0..count).map(|_| (0..10).map(|_| rng.lowercase()).collect()).collect()
}

fn query<'a>(values: &'a Vocabulary, request: Request) -> Query<'a> {
    let request = Request { visibility_check: VisibilityCheck::WhenNeeded, ..request };
    Query { values, alpha: Weight::threshold(0.8), request, own_column: None }
}

fn with_collection<T>(image: &[u8], work: impl FnOnce(&CollectionSnapshot) -> T) -> T {
    let image = ImageBytes::transient(image);
    let roster = &Roster::of_whole(image, &Control::unlimited()).unwrap();
    work(&CollectionSnapshot { images: vec![image], roster, may_be_renamed: false })
}

#[test]
fn the_lists_of_a_crowd_take_linear_work() {
    let [small, large] = [3000, 24_000].map(|count| {
        checks_of(|control| {
            let mut builder = ImageBuilder::new(control);
            let elements = pack(&set_of(&codes(0..count))).unwrap();
            builder.add(&StoredSet { id: 1, name: "codes", source: Source::default(), elements: &elements }).unwrap();
            finish(builder, &model(Edit), &with_lists(0.8), control);
        })
    });
    assert!(large < 12 * small, "{small} and {large}");
}

#[test]
fn the_neighbours_of_a_crowd_lose_no_edge() {
    let model = model(Edit);
    // It is like the codes that end in `aaa`, of which a pivot need not be one.
    let outsider = format!("zzzz{}aaa", "k".repeat(17));
    let sets = [codes(0..3000), vec![outsider], words(&mut fastrand::Rng::with_seed(1), 300)];
    let image = image_of(&sets, 0..3, &model, &with_lists(0.8)).bytes;
    let plain = image_of(&sets, 0..3, &model, &without_lists()).bytes;
    for values in [&sets[0][..2], &sets[1], &sets[2]] {
        let values = &set_of(values);
        let edges = |image| {
            TestHost::new(&model).search_image(image, &Query { request: top(3), ..query(values, top(3)) }).report.edges
        };
        assert_eq!(edges(&image), edges(&plain));
    }
}

#[test]
fn sets_that_equal_values_settle_are_not_scanned() {
    let model = model(Edit);
    let sets = [codes(0..2000), codes(0..1000), words(&mut fastrand::Rng::with_seed(2), 300), codes(3000..3500)];
    let image = image_of(&sets, 0..4, &model, &with_lists(0.8)).bytes;
    let checks = checks_of(|control| {
        // The first two hold the query or lie within it, and the others are too small to beat them.
        let values = set_of(&codes(0..1500));
        let context = Context { host: &TestHost::new(&model), control };
        let found = with_collection(&image, |collection| search(collection, &query(&values, top(2)), context));
        let overlaps: Vec<f64> = found.unwrap().sets.iter().map(|set| set.overlap.to_f64()).collect();
        assert_eq!(overlaps, [1500.0, 1000.0]);
    });
    // A step for each pair would take over 900.
    assert!(checks < 100, "{checks}");
}

#[test]
fn a_search_among_look_alikes_equals_the_exhaustive_one() {
    let model = model(Edit);
    let mut rng = fastrand::Rng::with_seed(3);
    for _ in 0..40 {
        let some_codes = |rng: &mut fastrand::Rng| {
            let start = rng.choice([0, 0, 20, 400]).unwrap();
            codes((start..).take(rng.choice([10, 70, 100, 160]).unwrap()))
        };
        let mut sets: Vec<_> = (0..6).map(|_| some_codes(&mut rng)).collect();
        sets.push(words(&mut rng, 200));
        // Most of the sets are in pieces, and some are pending.
        let mut index = TestIndex::new(&model, 300);
        index.plan.neighbor_alpha = None;
        for (column, set) in (1..).zip(&sets) {
            index.put(column, set);
            if rng.u8(..3) == 0 {
                index.build();
            }
        }
        let host = TestHost { hidden_columns: vec![rng.i64(1..7)], ..TestHost::random(&model, &mut rng) };
        let values = &set_of(&codes(0..100));
        let request = random_request(&mut rng, Algorithm::Pruned);
        let [pruned, exhaustive] = [Algorithm::Pruned, Algorithm::Exhaustive].map(|algorithm| {
            let found = index
                .read(None, |collection| host.search(&collection, &query(values, Request { algorithm, ..request })))
                .sets;
            found.into_iter().map(|set| (set.name, set.overlap, set.exact_overlap)).collect::<Vec<_>>()
        });
        assert_eq!(pruned, exhaustive);
    }
}

#[test]
fn a_few_misspellings_of_each_thing_are_no_look_alikes() {
    let model = model(Edit);
    let things = words(&mut fastrand::Rng::with_seed(4), 20);
    let misspelled = things.iter().flat_map(|word| ('a'..='f').map(move |letter| format!("{word}{letter}"))).collect();
    let sets = [codes(0..120), misspelled];
    let context = Context { host: &TestHost::new(&model), control: &Control::unlimited() };
    for plan in [with_lists(0.8), without_lists()] {
        let verdicts = with_collection(&image_of(&sets, 0..2, &model, &plan).bytes, |collection| {
            let alpha = Weight::threshold(0.8);
            sets.each_ref().map(|set| are_look_alikes(collection, &set_of(set), 120, alpha, context).unwrap())
        });
        assert_eq!(verdicts, [true, false]);
    }
}

#[test]
fn a_pilot_ends_a_scan_unless_it_meets_a_set_that_the_caller_sees() {
    let model = model(Edit);
    let own = words(&mut fastrand::Rng::with_seed(5), 100);
    let respelled = own.iter().map(|word| format!("{word}s")).collect();
    let image = image_of(&[own.clone(), respelled], 0..2, &model, &without_lists()).bytes;
    let matched_in_other = |hidden_columns| {
        let host = &TestHost { hidden_columns, ..TestHost::new(&model) };
        let alpha = Some(Weight::threshold(0.8));
        let query =
            TallyQuery { values: &set_of(&own), alpha, least_matched: 1, among: Some(&[1]), pilot_beside: Some(1) };
        let mut matched = 0;
        let mut keep = |found: koios_engine::Tally| {
            matched = found.matched;
            ControlFlow::Continue(())
        };
        let context = Context { host, control: &Control::unlimited() };
        with_collection(&image, |collection| tally(collection, query, context, &mut keep)).unwrap();
        matched
    };
    assert_eq!(matched_in_other(Vec::new()), 100);
    assert_eq!(matched_in_other(vec![2]), 12);
}
