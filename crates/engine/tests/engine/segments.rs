//! Collections that change, in several segments and with sets in pieces, against a comparison of all pairs.

use std::cell::Cell;
use std::collections::BTreeSet;
use std::ops::ControlFlow;

use koios_base::{Control, Overlap, Result, Vocabulary, Weight};
use koios_engine::{
    Algorithm, CollectionSnapshot, Context, Host, ImageOrigin, Job, JobInputs, JobOutput, Query, RankedSet,
    RelatedRequest, Request, Source, Tally, TallyQuery, related_sets, search, similar_values, tally,
};
use koios_jobs::SharedProgress;
use koios_similarity::{Model, ScanOptions};

use crate::fixtures::top;
use crate::host::TestHost;
use crate::index::{TestIndex, Written};
use crate::models::{NamedModel, every_kind, model_named, random_values};
use crate::reference::{all_pairs, overlap_of};
use crate::searches::random_request;

const HIDDEN_COLUMNS: [i64; 2] = [3, 10];

/// Spellings that are, or look like, the same as one of [`random_key`]'s.
const LOOKALIKES: [&str; 10] = ["007", "7.0", "+12", "-0", "#7", "xviii", "mcmxciv", "1,994", "0-0-0-0-1", "१२"];

fn random_key(rng: &mut fastrand::Rng) -> String {
    match rng.u8(..40) {
        0 => "1994".to_owned(),
        1 => "00000000-0000-0000-0000-000000000001".to_owned(),
        2..10 => format!("0000000a-0000-0000-0000-{:012x}", rng.u8(..20)),
        _ => rng.i8(-5..40).to_string(),
    }
}

/// Words or keys, few or enough to be cut into pieces.
fn random_set(rng: &mut fastrand::Rng) -> Vec<String> {
    let size = rng.choice([0, 3, 8, 15, 50]).unwrap();
    let mut values: Vec<String> =
        if rng.u8(..3) == 0 { (0..size).map(|_| random_key(rng)).collect() } else { random_values(rng, size) };
    if rng.u8(..3) == 0 {
        values.push(rng.choice(LOOKALIKES).unwrap().to_owned());
    }
    values
}

/// A stored set, at times with more values.
pub fn random_query(index: &TestIndex, rng: &mut fastrand::Rng) -> Vec<String> {
    let mut values: Vec<String> = rng.choice(index.sets.values()).unwrap().values.iter().map(String::from).collect();
    if rng.bool() {
        values.extend(random_set(rng).into_iter().take(6));
        values.extend(rng.choose_multiple(LOOKALIKES, 4).into_iter().map(String::from));
    }
    values
}

/// Makes a change, a build, or a step of a writer who commits later than others.
fn random_step(index: &mut TestIndex, late: &mut Option<Written>, rng: &mut fastrand::Rng) {
    let column = rng.i64(1..16);
    match rng.u8(..12) {
        0..3 => index.put(column, &random_set(rng)),
        3..6 => {
            let old =
                index.sets.get(&column.to_string()).map(|set| set.values.iter().skip(1).map(String::from).collect());
            index.put(column, &[old.unwrap_or_default(), vec![random_key(rng)]].concat());
        }
        6 if index.sets.len() > 5 => drop(index.remove(column)),
        6..9 => index.commit(index.write()),
        9 => {
            // It sees no provisional segment to merge, since another has them locked.
            let mut seen = index.clone();
            seen.forget_provisional();
            if let Some(earlier) = late.replace(seen.write()) {
                index.commit(earlier);
            }
        }
        _ => {
            index.build();
            assert_eq!(index.verify(), 0);
        }
    }
}

fn visible(index: &TestIndex) -> impl Iterator<Item = (&String, &crate::index::TestSet)> {
    index.sets.iter().filter(|(_, set)| !HIDDEN_COLUMNS.contains(&set.source.column))
}

fn count_equal(query: &Vocabulary, set: &Vocabulary) -> u32 {
    query.iter().filter(|value| set.find(value).is_some()).count() as u32
}

fn brute_force(index: &TestIndex, query: &Query) -> Vec<RankedSet> {
    let mut all = Vec::new();
    for (name, set) in visible(index).filter(|(_, set)| Some(set.source.column) != query.own_column) {
        let overlap = overlap_of(&all_pairs(&index.model, query.values, &set.values, query.alpha), query.request.mode);
        if overlap > Overlap(0) && overlap >= query.request.min_overlap {
            let exact_overlap = count_equal(query.values, &set.values);
            all.push(RankedSet {
                name: name.clone(),
                source: set.source,
                overlap,
                exact_overlap,
                size: set.values.len(),
            });
        }
    }
    all.sort_by(|a, b| b.overlap.cmp(&a.overlap).then(a.name.cmp(&b.name)));
    all.truncate(query.request.k);
    all
}

/// Calls `check` after every few of `steps` random steps.
pub fn for_random_states(
    model: &Model,
    seed: u64,
    steps: usize,
    mut check: impl FnMut(&TestIndex, CollectionSnapshot, &mut fastrand::Rng),
) {
    let mut rng = fastrand::Rng::with_seed(seed);
    let mut index = TestIndex::new(model, rng.choice([40, 150, 4000]).unwrap());
    for column in 1..12 {
        index.put(column, &random_set(&mut rng));
    }
    index.build();
    let mut late = None;
    let mut most_segments = 0;
    for step in 0..steps {
        random_step(&mut index, &mut late, &mut rng);
        index.verify();
        most_segments = most_segments.max(index.segments.len());
        if step % 3 == 0 {
            let pending_floor = rng.bool().then_some(Weight::threshold(0.7));
            index.read(pending_floor, |collection| check(&index, collection, &mut rng));
        }
    }
    assert!(most_segments > 1);
}

fn random_host(model: &Model, rng: &mut fastrand::Rng) -> TestHost {
    TestHost { hidden_columns: HIDDEN_COLUMNS.to_vec(), ..TestHost::random(model, rng) }
}

pub fn random_alpha(rng: &mut fastrand::Rng) -> Weight {
    Weight::threshold(rng.choice([0.5, 0.7, 0.7, 0.8, 1.0]).unwrap())
}

#[test]
fn a_search_after_any_changes_builds_and_merges_equals_a_comparison_of_all_pairs() {
    for (seed, NamedModel { name, model }) in (0..).zip(every_kind()) {
        let steps = if name == "standard" { 240 } else { 60 };
        for_random_states(&model, seed, steps, |index, collection, rng| {
            let algorithm = if rng.u8(..8) == 0 { Algorithm::Exhaustive } else { Algorithm::Pruned };
            let values = &index.fold(&random_query(index, rng));
            let query = Query {
                values,
                alpha: random_alpha(rng),
                request: random_request(rng, algorithm),
                own_column: Some(5),
            };
            let host = random_host(&model, rng);
            let outcome = host.search(&collection, &query);
            assert_eq!(outcome.sets, brute_force(index, &query), "{name}");

            // With ties kept, the result goes on to the last set that is as good as the k-th.
            let mut with_ties = brute_force(index, &Query { request: Request { k: 100, ..query.request }, ..query });
            with_ties.retain(|set| outcome.sets.last().is_some_and(|last| set.overlap >= last.overlap));
            assert_eq!(
                host.search(&CollectionSnapshot { may_be_renamed: true, ..collection }, &query).sets,
                with_ties,
                "{name}"
            );
        });
    }
}

#[test]
fn the_counts_of_a_search_are_those_of_the_visible_sets_however_they_are_cut() {
    for (seed, name) in [(30, "standard"), (31, "trigram")] {
        let model = model_named(name);
        for_random_states(&model, seed, 60, |index, collection, rng| {
            let values = &index.fold(&random_query(index, rng));
            let query = Query { values, alpha: random_alpha(rng), request: top(2), own_column: None };
            let report = random_host(&model, rng).search(&collection, &query).report;

            let all_values: Vec<String> =
                visible(index).flat_map(|(_, set)| set.values.iter().map(String::from)).collect();
            let all_values = index.fold(&all_values);
            assert_eq!(report.edges, all_pairs(&model, values, &all_values, query.alpha).len() as u64);
            assert_eq!(report.stats.candidates, brute_force(index, &Query { request: top(100), ..query }).len() as u64);
            assert!(report.listed <= count_equal(values, &all_values).into());
        });
    }
}

#[test]
fn related_sets_across_segments_equals_a_search_for_each_set() {
    for (seed, name) in [(40, "standard"), (41, "edit"), (42, "exact")] {
        let model = model_named(name);
        for_random_states(&model, seed, 24, |index, collection, rng| {
            let request =
                RelatedRequest { k: 2, alpha: random_alpha(rng), min_containment: 0.1, algorithm: Algorithm::Pruned };
            let context = Context { host: &random_host(&model, rng), control: &Control::unlimited() };
            let mut found = Vec::new();
            related_sets(&collection, request, context, &mut |set, partners| {
                found.push((set.name.clone(), set.size, partners.to_vec()));
                Ok(())
            })
            .unwrap();

            let mut expected = Vec::new();
            for (name, set) in visible(index) {
                let min_overlap = Overlap::round(0.1 * f64::from(set.values.len()));
                let own_column = Some(set.source.column);
                let query = Query {
                    values: &set.values,
                    alpha: request.alpha,
                    request: Request { min_overlap, ..top(2) },
                    own_column,
                };
                expected.push((name.clone(), set.values.len(), brute_force(index, &query)));
            }
            expected.retain(|(_, _, partners)| !partners.is_empty());
            assert_eq!(found, expected, "{name}");
        });
    }
}

#[test]
fn tallies_and_similar_values_equal_a_comparison_of_all_pairs() {
    for (seed, name) in [(50, "standard"), (51, "trigram"), (52, "exact"), (53, "static 2")] {
        let model = model_named(name);
        for_random_states(&model, seed, 90, |index, collection, rng| {
            let values = &index.fold(&random_query(index, rng));
            let alpha = random_alpha(rng);
            let share = rng.f32();
            let mut some_ids: Vec<i64> = index.sets.values().map(|set| set.id).filter(|_| rng.f32() < share).collect();
            some_ids.sort_unstable();
            let among = rng.bool().then_some(&some_ids[..]);
            let query = TallyQuery {
                values,
                alpha: rng.bool().then_some(alpha),
                least_matched: rng.u32(1..4),
                among,
                pilot_beside: None,
            };
            let context = Context { host: &random_host(&model, rng), control: &Control::unlimited() };
            let mut found = Vec::new();
            let mut keep = |tally: Tally| {
                found.push(tally);
                ControlFlow::Continue(())
            };
            tally(&collection, query, context, &mut keep).unwrap();
            found.sort_by_key(|tally| tally.id);
            let similar = similar_values(&collection, values, alpha, context).unwrap();
            let similar: Vec<String> = similar.into_iter().map(|found| found.value).collect();

            let mut expected = Vec::new();
            for set in index.sets.values() {
                let edges = all_pairs(&model, values, &set.values, alpha);
                assert!(edges.iter().all(|edge| similar.iter().any(|value| value == set.values.get(edge.right))));
                let equal = count_equal(values, &set.values);
                let with_partner = edges.iter().map(|edge| edge.left).collect::<BTreeSet<_>>().len() as u32;
                let matched = if query.alpha.is_some() { with_partner } else { equal };
                expected.push(Tally { id: set.id, source: set.source, size: set.values.len(), equal, matched });
            }
            expected.retain(|tally| {
                tally.matched >= query.least_matched && among.is_none_or(|ids| ids.contains(&tally.id))
            });
            expected.sort_by_key(|tally| tally.id);
            assert_eq!(found, expected, "{name}");

            let similar = index.fold(&similar);
            let with_edge: BTreeSet<u32> =
                all_pairs(&model, values, &similar, alpha).iter().map(|edge| edge.right).collect();
            assert_eq!(with_edge.len() as u32, similar.len(), "{name}");
        });
    }
}

/// Counts the scans of a search.
struct ScanCounter {
    host: TestHost,
    scans: Cell<usize>,
}

impl Host for ScanCounter {
    fn model(&self) -> Result<&Model> {
        self.host.model()
    }

    fn may_read(&self, _: Source) -> bool {
        true
    }

    fn scan_options(&self, origin: ImageOrigin) -> ScanOptions<'_> {
        self.scans.set(self.scans.get() + 1);
        self.host.scan_options(origin)
    }

    fn workers_for(&self, _: f64) -> usize {
        0
    }

    fn share(
        &self,
        _: usize,
        _: &Job,
        _: &JobInputs,
        _: &SharedProgress,
        _: &dyn Fn(&SharedProgress) -> Result<JobOutput>,
    ) -> Result<Vec<JobOutput>> {
        unreachable!("there are no workers")
    }
}

fn scans_for(index: &TestIndex, values: &Vocabulary) -> usize {
    let host = ScanCounter { host: TestHost::new(&index.model), scans: Cell::new(0) };
    let query = Query { values, alpha: Weight::threshold(0.8), request: top(3), own_column: None };
    let context = Context { host: &host, control: &Control::unlimited() };
    let found = index.read(None, |collection| search(&collection, &query, context).unwrap());
    assert_eq!(found.sets[0].exact_overlap, values.len());
    host.scans.get()
}

fn words(rng: &mut fastrand::Rng, count: usize) -> Vec<String> {
    (0..count).map(|_| (0..7).map(|_| rng.char('a'..='f')).collect()).collect()
}

#[test]
fn many_small_changes_cost_little_leave_few_segments_and_need_no_scan() {
    let mut rng = fastrand::Rng::with_seed(60);
    let mut index = TestIndex::new(&model_named("edit"), 1 << 14);
    for column in 100..500 {
        index.put(column, &words(&mut rng, 20));
    }
    let first_build = index.build();
    let mut written = 0;
    for round in 0..200 {
        index.put(rng.i64(100..520), &words(&mut rng, 20));
        if round % 3 == 0 {
            // Two writers who do not see each other's segments.
            let first = index.write();
            index.put(rng.i64(100..520), &words(&mut rng, 20));
            let second = index.write();
            index.commit(first);
            index.commit(second);
        }
        written += index.build();
        assert_eq!(index.build(), 0);
        assert!(index.segments.len() <= 5);
        assert_eq!(scans_for(&index, &rng.choice(index.sets.values()).unwrap().values), 0);
    }
    assert!(written < 200 * first_build / 20, "{written} after {first_build}");

    let size = |index: &TestIndex| index.segments.iter().map(|segment| segment.bytes.len()).sum::<usize>();
    let mut fresh = TestIndex::new(&index.model, 1 << 14);
    for set in index.sets.values() {
        fresh.put(set.source.column, &set.values.iter().map(String::from).collect::<Vec<_>>());
    }
    fresh.build();
    assert!(size(&index) < 2 * size(&fresh));
}

/// Asserts that the set of column 1 has exactly its values, of these and some that it has had.
fn assert_finds_just_its_values(index: &TestIndex, earlier: &[String]) {
    let own: Vec<String> = index.sets["1"].values.iter().map(String::from).collect();
    let values = &index.fold(&[&own, earlier].concat());
    let query = Query { values, alpha: Weight::ONE, request: top(1), own_column: None };
    let found = index.read(None, |collection| TestHost::new(&index.model).search(&collection, &query));
    assert_eq!(found.sets[0].exact_overlap as usize, own.len());
}

#[test]
fn a_few_changes_in_every_piece_cost_no_more_than_those_values() {
    let mut rng = fastrand::Rng::with_seed(61);
    let mut index = TestIndex::new(&model_named("trigram"), 1 << 14);
    let mut values = words(&mut rng, 6000);
    index.put(1, &values);
    let first_build = index.build();
    let mut gone = Vec::new();
    let mut written = Vec::new();
    for round in 0..40 {
        gone.extend(values.drain(..10));
        values.extend(words(&mut rng, 20));
        // A value that comes back is one that the base has.
        values.extend(gone.pop());
        index.put(1, &values);
        let by_writer = (round % 2 == 1).then(|| index.write());
        let bytes: usize = by_writer.iter().flat_map(|work| &work.segments).map(|segment| segment.bytes.len()).sum();
        by_writer.into_iter().for_each(|work| index.commit(work));
        written.push(bytes + index.build());
        assert_eq!((index.verify(), index.build()), (0, 0));
        assert!(index.segments.len() <= 4);
        assert_finds_just_its_values(&index, &gone);
    }
    assert!(written[..2].iter().all(|&bytes| bytes < first_build / 20), "{written:?} after {first_build}");
    // Patches do not grow for ever.
    assert!(written.iter().any(|&bytes| bytes > first_build / 4), "{written:?} after {first_build}");
    assert!(written.iter().sum::<usize>() < 8 * first_build, "{written:?} after {first_build}");
}

#[test]
fn a_patch_whose_base_a_build_has_given_up_leaves_its_set_pending() {
    let mut rng = fastrand::Rng::with_seed(62);
    let mut index = TestIndex::new(&model_named("trigram"), 1 << 14);
    let first = words(&mut rng, 600);
    index.put(1, &first);
    index.build();

    // The build sees another version of the set, which shares no piece with the first or the last.
    let mut of_writer = index.clone();
    of_writer.put(1, &words(&mut rng.clone(), 600));
    of_writer.put(1, &first[15..]);
    let late = of_writer.write();
    index.put(1, &words(&mut rng, 600));
    index.build();
    index.put(1, &first[15..]);
    index.commit(late);
    assert_eq!(index.verify(), 1);
    assert_finds_just_its_values(&index, &first);
    index.build();
    assert_eq!(index.verify(), 0);
    assert_finds_just_its_values(&index, &first);
}

#[test]
fn dense_cliques_across_segments_lose_no_edge() {
    let clique =
        |numbers: std::ops::Range<u32>| numbers.map(|n| format!("a long shared prefix {n:04}")).collect::<Vec<_>>();
    let mut index = TestIndex::new(&model_named("edit"), 1 << 14);
    for column in 100..160 {
        index.put(column, &clique(column as u32 * 20..column as u32 * 20 + 20));
    }
    index.build();
    index.put(1, &clique(0..5));
    index.build();
    assert_eq!(index.segments.len(), 2);
    for values in [clique(0..2), clique(2000..2002)] {
        let query =
            Query { values: &index.fold(&values), alpha: Weight::threshold(0.8), request: top(1), own_column: None };
        let report = index.read(None, |collection| TestHost::new(&index.model).search(&collection, &query).report);
        assert_eq!(report.edges, 2 * 1205);
    }
}

#[test]
fn keys_take_a_few_bytes_more_than_they_are_long() {
    let integers: Vec<String> = (0..50_000).map(|n| (n * 7919).to_string()).collect();
    let uuids: Vec<String> = (0..50_000).map(|n| format!("0000000a-0000-0000-0000-{n:012x}")).collect();
    for (keys, key_bytes) in [(integers, 8), (uuids, 16)] {
        let mut index = TestIndex::new(&model_named("standard"), 1 << 12);
        index.put(1, &keys);
        let bytes = index.build();
        assert!(bytes < keys.len() * (key_bytes + 4), "{bytes}");
        assert!(index.segments.len() > 1);
        assert_eq!(scans_for(&index, &index.fold(&keys[..1000])), 0);
    }
}
