//! The joins that the constants are fitted on.
//!
//! The labelled tasks are all large, and most lookups have a partner. A confidence must also hold where that is not so.
//! So they are also cut down in several ways, and rows of many sorts are given errors and strangers of known kinds.

use std::collections::BTreeSet;
use std::path::Path;

use fastrand::Rng;
use koios_tests::duplicates::Labelled;
use koios_tests::lake::{Lake, Set};
use koios_tests::link::figures::PARTLY_LABELLED;
use koios_tests::link::{Lookup, Row, Task, sample};

use crate::families::Family;
use crate::generate::{self, Inventor};

/// A task that is cut down keeps no more lookups than this.
const MOST_LOOKUPS: usize = 300;

const LOOKUPS_OF_LARGE_TASK: usize = 50;

/// How many small scenarios are made of each task, and how many of each kind from the lake.
const SMALL_SCENARIOS: usize = 24;
const LAKE_SCENARIOS: usize = 700;

/// The tables of `duplicates` that are not also tasks.
const TABLES: [&str; 8] =
    ["affiliations", "census", "cora", "fake_1000", "musicbrainz", "nodup_cities", "nodup_tv", "patents"];

pub struct Scenario {
    pub family: Family,
    /// How much it counts in the fit, if it is not small.
    pub weight: f64,
    pub task: Task,
}

struct Scenarios {
    list: Vec<Scenario>,
    rng: Rng,
}

pub fn all(data: &Path) -> Vec<Scenario> {
    // The figures draw their samples from another seed.
    let mut all = Scenarios { list: Vec::new(), rng: Rng::with_seed(7) };
    for task in Task::read_all(&data.join("joins")) {
        all.add_labelled(task, 0.5);
    }
    for mut task in ["links", "records"].into_iter().flat_map(|folder| Task::read_all(&data.join(folder))) {
        if PARTLY_LABELLED.contains(&&*task.name) {
            task.lookups.retain(|lookup| !lookup.truths.is_empty());
        }
        all.add_labelled(task, 1.0);
    }
    for table in Labelled::read_all(data).iter().filter(|table| TABLES.contains(&&*table.name)) {
        let task = task_of_clusters(table, &mut all.rng);
        all.add_labelled(task, 0.5);
    }
    all.add_from_lake(&Lake::read(data));
    all.list.retain(|scenario| !scenario.task.lookups.is_empty() && !scenario.task.references.is_empty());
    all.list
}

impl Scenarios {
    fn add_labelled(&mut self, task: Task, weight: f64) {
        let family = Family::of(&task.name);
        let rng = &mut self.rng;
        let mut add = |share: f64, task: Task| self.list.push(Scenario { family, weight: weight * share, task });
        let cut = Task { lookups: sample(task.lookups.iter().cloned(), MOST_LOOKUPS, rng), ..task.clone() };
        add(1.0, cut.without_partners(0.5, rng));
        add(2.0, cut.without_partners(0.9, rng));
        add(0.3, among_equals(cut.without_partners(0.5, rng), rng));
        add(0.3, blocked(&cut.without_partners(0.3, rng), rng));
        let pool = sample(task.references.iter().cloned().collect::<BTreeSet<_>>(), 1000, rng);
        for _ in 0..SMALL_SCENARIOS / 4 {
            let lookups = sample(cut.lookups.iter().cloned(), 1, rng);
            let others = Task { name: task.name.clone(), references: pool.clone(), lookups };
            add(1.0, with_partners(others, 0.6, rng));
            add(0.2, generate::task_from(&pool, rng));
        }
        for _ in 0..SMALL_SCENARIOS / 2 {
            add(0.3, tiny(&cut, rng));
        }
        add(1.5, Task { lookups: sample(task.lookups.iter().cloned(), 4 * MOST_LOOKUPS, rng), ..task });
    }

    fn add_from_lake(&mut self, lake: &Lake) {
        let rng = &mut self.rng;
        let (sets, name_columns) = lake_columns(lake);
        let inventor = Inventor::new(&name_columns);
        let mut add = |weight: f64, task: Task| {
            // There are real tasks of that size.
            let share = if task.lookups.len() > LOOKUPS_OF_LARGE_TASK { 0.4 } else { 1.0 };
            self.list.push(Scenario { family: Family::Generated, weight: weight * share, task });
        };
        for _ in 0..LAKE_SCENARIOS {
            let column = |sets: &[&Set], rng: &mut Rng| distinct_rows(sets[rng.usize(..sets.len())], rng);
            add(0.03, unrelated(column(&sets, rng), column(&sets, rng)));
            add(0.08, look_alikes(column(&name_columns, rng), rng));
            add(0.12, generate::task_from(&column(&name_columns, rng), rng));
            add(0.02, generate::task_from(&column(&sets, rng), rng));
            for _ in 0..3 {
                add(0.15, generate::task_from(&inventor.rows(300, rng), rng));
            }
        }
    }
}

/// Those that no figure is measured on, and those of them that hold names.
pub fn lake_columns(lake: &Lake) -> (Vec<&Set>, Vec<&Set>) {
    let is_measured = |set: &&Set| ["worldcities", "countrycodes"].iter().any(|source| set.name.starts_with(source));
    let sets: Vec<&Set> = lake.sets.iter().filter(|set| !is_measured(set)).collect();
    let name_columns = sets.iter().copied().filter(|set| holds_names(set)).collect();
    (sets, name_columns)
}

/// The first row of most clusters is a reference, and the other rows are lookups.
fn task_of_clusters(table: &Labelled, rng: &mut Rng) -> Task {
    let mut task = Task { name: table.name.clone(), references: Vec::new(), lookups: Vec::new() };
    for entity in sample(table.entities(), 3000, rng) {
        let mut rows: Vec<Row> = entity.into_iter().cloned().collect();
        rng.shuffle(&mut rows);
        let truths = if rng.f64() < 0.85 { rows.split_off(rows.len() - 1) } else { Vec::new() };
        task.references.extend(truths.iter().cloned());
        task.lookups.extend(rows.into_iter().map(|row| Lookup { row, truths: truths.clone() }));
    }
    task.lookups = sample(task.lookups, 2 * MOST_LOOKUPS, rng);
    task
}

/// Gives this `share` of the lookups their partners, and takes them from the others.
fn with_partners(mut task: Task, share: f64, rng: &mut Rng) -> Task {
    for lookup in &task.lookups {
        task.references.retain(|row| !lookup.truths.contains(row));
        if rng.f64() < share {
            task.references.extend(lookup.truths.iter().cloned());
        }
    }
    for lookup in &mut task.lookups {
        lookup.truths.retain(|row| task.references.contains(row));
    }
    task
}

fn tiny(task: &Task, rng: &mut Rng) -> Task {
    let lookups = sample(&task.lookups, rng.usize(1..=12), rng).into_iter().cloned().collect();
    let references = sample(&task.references, rng.usize(1..=12), rng).into_iter().cloned().collect();
    let share = [0.0, 0.5, 1.0, 1.0][rng.usize(..4)];
    with_partners(Task { name: task.name.clone(), references, lookups }, share, rng)
}

/// Most reference rows that are nobody's partner are lookups too: two lists of the same things.
fn among_equals(mut task: Task, rng: &mut Rng) -> Task {
    let partners: BTreeSet<Row> = task.lookups.iter().flat_map(|lookup| lookup.truths.clone()).collect();
    for row in task.references.iter().filter(|row| !partners.contains(row) && rng.f64() < 0.8) {
        task.lookups.push(Lookup { row: row.clone(), truths: vec![row.clone()] });
    }
    task
}

/// Puts each lookup in the block of its partner, if it has one.
fn blocked(task: &Task, rng: &mut Rng) -> Task {
    let blocks = (task.references.len() / [2, 10, 50][rng.usize(..3)]).max(1) as u32;
    let mut task = task.clone();
    task.references.sort();
    task.references.dedup();
    let unblocked = task.references.clone();
    for row in &mut task.references {
        row.block = rng.u32(..blocks);
    }
    for lookup in &mut task.lookups {
        lookup.truths.truncate(1);
        lookup.row.block = rng.u32(..blocks);
        for truth in &mut lookup.truths {
            truth.block = task.references[unblocked.binary_search(truth).unwrap()].block;
            lookup.row.block = truth.block;
        }
    }
    task
}

fn holds_names(set: &Set) -> bool {
    let is_name = |value: &&String| value.len() < 40 && !value.contains(|c: char| c.is_ascii_digit());
    set.values.len() > 30 && 10 * set.values.iter().filter(is_name).count() > 9 * set.values.len()
}

pub fn distinct_rows(set: &Set, rng: &mut Rng) -> Vec<Row> {
    let distinct: BTreeSet<String> = set.values.iter().map(|value| value.to_lowercase()).collect();
    sample(distinct, 600, rng).into_iter().map(|value| Row::of([value])).collect()
}

fn unrelated(lefts: Vec<Row>, references: Vec<Row>) -> Task {
    let lookups = lefts.into_iter().take(30).map(|row| Lookup { row, truths: Vec::new() }).collect();
    Task { name: String::new(), references, lookups }
}

/// A few values of a column against others of it that look like them, beside some equal and mistyped ones.
fn look_alikes(mut rows: Vec<Row>, rng: &mut Rng) -> Task {
    // Neighbours in this order start alike, or end alike.
    if rng.bool() {
        rows.sort();
    } else {
        rows.sort_by_key(|row| row.values[0].chars().rev().collect::<String>());
    }
    let mut task = Task { name: String::new(), references: Vec::new(), lookups: Vec::new() };
    let share_with_equal = rng.f64();
    for mut neighbors in sample(rows.as_chunks::<2>().0.iter().cloned(), rng.usize(2..12), rng) {
        rng.shuffle(&mut neighbors);
        let [known, other] = neighbors;
        if rng.f64() < share_with_equal {
            task.lookups.push(Lookup { row: known.clone(), truths: vec![known.clone()] });
        }
        if rng.usize(..3) == 0 {
            let row = Row::of([generate::mistyped(&known.values[0], rng)]);
            task.lookups.push(Lookup { row, truths: vec![known.clone()] });
        }
        if rng.bool() {
            task.lookups.push(Lookup { row: other, truths: Vec::new() });
        }
        task.references.push(known);
    }
    task
}
