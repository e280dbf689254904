//! The tables that the constants of `dedupe` are fitted on, and that fit.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::Path;

use fastrand::Rng;
use koios_base::{Buffer, Control};
use koios_link::Matcher;
use koios_matcher::{Candidates, Constants, Duplicates, Kinship, NEIGHBORS, Problem, Profile, Side};
use koios_tests::duplicates::Labelled;
use koios_tests::lake::Lake;
use koios_tests::link::{Row, Task, sample};

use crate::case::{all_candidates, shortlists};
use crate::descent::{Descent, Urn, fit_ensemble};
use crate::families::Family;
use crate::fit::COST_OF_CONTRADICTION;
use crate::generate::{Inventor, table_from};
use crate::linker::table;
use crate::scenarios::{distinct_rows, lake_columns};

const DESCENT: Descent = Descent { steps: 4000, rate: 0.01, ridge: 3e-4 };

/// Their labels say what a row is for, and not which rows are the same.
const NOT_LEARNT_FROM: [&str; 2] = ["amazon_google", "jobs_german"];

/// A table is cut down to about so many rows.
const MOST_ROWS: usize = 1500;
const SMALL_TABLES_OF_EACH: usize = 20;

const GENERATED_TABLES: usize = 1000;

/// One generated table in so many has the names of a column of the lake, and one in so many has details.
const TABLES_PER_LAKE_COLUMN: usize = 4;
const TABLES_PER_LEDGER: usize = 11;

/// Labelled tables are full of duplicates, unlike most. One with fewer than this share counts so many times.
const FEW_DUPLICATES: f64 = 0.04;
const WEIGHT_OF_CLEAN_TABLE: f64 = 3.0;

/// It takes so many lookups with different partners to show that a task has no repeats.
const LEAST_PARTNERS: usize = 3;

/// A table counts in full, unless it has far fewer records than this.
const RECORDS_OF_SMALL_TABLE: usize = 20;

pub struct TableScenario {
    pub family: Family,
    weight: f64,
    table: Labelled,
}

/// The labelled tables, whole, thinned and tiny; the labelled joins as one table each; and generated tables.
pub fn scenarios(data: &Path) -> Vec<TableScenario> {
    let rng = &mut Rng::with_seed(8);
    let mut all = Vec::new();
    for table in Labelled::read_all(data) {
        add_labelled(&table, 1.0, &mut all, rng);
    }
    for (folder, weight) in [("joins", 0.05), ("records", 0.2)] {
        for task in Task::read_all(&data.join(folder)).iter().filter(|task| !NOT_LEARNT_FROM.contains(&&*task.name)) {
            add_labelled(&as_one_table(task), weight, &mut all, rng);
        }
    }
    let lake = Lake::read(data);
    let (_, name_columns) = lake_columns(&lake);
    let inventor = Inventor::new(&name_columns);
    for number in 0..GENERATED_TABLES {
        let pool = if number % TABLES_PER_LAKE_COLUMN == 0 {
            distinct_rows(name_columns[rng.usize(..name_columns.len())], rng)
        } else if rng.bool() {
            inventor.crowded_rows(600, rng)
        } else {
            inventor.rows(600, rng)
        };
        let is_ledger = number % TABLES_PER_LEDGER == 0 && pool[0].values.len() < 4;
        let details = if is_ledger { inventor.details(600, rng) } else { Vec::new() };
        let table = table_from(&pool, &details, rng);
        all.push(TableScenario { family: Family::Generated, weight: 0.06, table });
    }
    all.retain(|scenario| scenario.table.rows.len() > 1);
    all
}

fn add_labelled(labelled: &Labelled, weight: f64, all: &mut Vec<TableScenario>, rng: &mut Rng) {
    let family = Family::of(&labelled.name);
    let rows = if weight < 1.0 { MOST_ROWS / 3 } else { MOST_ROWS };
    let mut add = |weight: f64, table| all.push(TableScenario { family, weight, table });
    add(weight, neighbourhood(labelled, rows, rng));
    add(weight, neighbourhood(&labelled.thinned(rng), rows, rng));
    for _ in 0..(SMALL_TABLES_OF_EACH as f64 * weight) as usize {
        add(0.05, neighbourhood(labelled, rng.usize(3..30), rng));
    }
}

/// Lookups without a partner are left out if they may be duplicates of each other.
fn as_one_table(task: &Task) -> Labelled {
    let mut entities: BTreeMap<&Row, usize> = task.references.iter().zip(0..).collect();
    let partners: Vec<&Row> = task.lookups.iter().filter_map(|lookup| lookup.truths.first()).collect();
    let is_one_to_one = partners.iter().collect::<BTreeSet<_>>().len() == partners.len();
    if is_one_to_one && partners.len() >= LEAST_PARTNERS {
        for (lookup, entity) in task.lookups.iter().zip(task.references.len()..) {
            entities.entry(&lookup.row).or_insert(entity);
        }
    }
    for lookup in task.lookups.iter().filter(|lookup| !lookup.truths.is_empty()) {
        let entity = entities[&lookup.truths[0]];
        entities.extend(lookup.truths.iter().chain([&lookup.row]).map(|row| (row, entity)));
    }
    Labelled {
        name: task.name.clone(),
        rows: entities.into_iter().map(|(row, entity)| (row.clone(), entity)).collect(),
    }
}

/// Whole entities with about so many rows. They follow each other in order of their first values, and so look as much
/// alike as in the whole table.
fn neighbourhood(table: &Labelled, rows: usize, rng: &mut Rng) -> Labelled {
    let mut entities = table.entities();
    entities.sort_by_key(|rows| rows[0].values[0].to_lowercase());
    let start = rng.usize(..entities.len());
    entities.rotate_left(start);
    let mut left = rows;
    let fitting = entities.into_iter().map_while(|entity| {
        let kept = sample(entity, rows.div_ceil(3), rng);
        (left > 0).then(|| left = left.saturating_sub(kept.len())).map(|()| kept)
    });
    table.with_entities(fitting)
}

/// A table as the matcher meets it.
pub struct TableCase {
    pub family: Family,
    /// That of each record.
    weight: f64,
    columns: usize,
    profile: Buffer,
    candidates: Vec<Candidates>,
    /// That of each record.
    entities: Vec<usize>,
    /// For each record, how many rows have it.
    rows: Vec<usize>,
}

impl TableCase {
    pub fn new(TableScenario { family, weight, table: labelled }: &TableScenario, matcher: &Matcher) -> Self {
        let control = Control::unlimited();
        let mut memory = control.reservation();
        let (rows, arrivals) = table(labelled.rows.iter().map(|(row, _)| row), labelled.columns(), &control);
        let (side, values) =
            Side::of_one_table(&rows, matcher.folding, matcher.placeholders, &mut memory, &control).unwrap();
        let mut of_arrival = HashMap::<u32, Vec<usize>>::new();
        for (arrival, (_, entity)) in arrivals.into_iter().zip(&labelled.rows) {
            of_arrival.entry(arrival).or_default().push(*entity);
        }
        let labels = |rows: &[u32]| -> Vec<usize> {
            rows.iter().flat_map(|&row| of_arrival[&side.rows[row as usize].arrival].clone()).collect()
        };
        let (entities, rows): (Vec<_>, Vec<_>) =
            side.rows_of_record.iter().map(labels).map(|labels| (labels[0], labels.len())).unzip();
        let problem = Problem::within(&values, &side.records, matcher.knowledge, &mut memory).unwrap();
        let profile = Profile::build(&problem, matcher.backend.meanings, &control).unwrap();
        let duplicates = labelled.rows.len() - labelled.entities().len();
        let is_clean = ((duplicates + 1) as f64) < FEW_DUPLICATES * labelled.rows.len() as f64;
        let weight = if is_clean { WEIGHT_OF_CLEAN_TABLE * weight } else { *weight };
        Self {
            family: *family,
            weight: weight / (entities.len() + RECORDS_OF_SMALL_TABLE) as f64,
            columns: labelled.columns(),
            candidates: all_candidates(&profile),
            profile,
            entities,
            rows,
        }
    }

    fn add_examples(&self, constants: &Constants, examples: &mut Vec<Example>) {
        let control = Control::unlimited();
        let profile = Profile::open(&self.profile).unwrap();
        let shortlists = shortlists(&self.profile, &self.candidates, constants, NEIGHBORS);
        let is_repeated = |record: u32| self.rows[record as usize] > 1;
        let duplicates = Duplicates::new(&profile, &shortlists, &is_repeated, constants, &control).unwrap();
        let mut sizes = HashMap::<usize, usize>::new();
        for &entity in &self.entities {
            *sizes.entry(entity).or_default() += 1;
        }
        for (place, pair) in duplicates.pairs().iter().enumerate() {
            let [a, b] = pair.records.map(|record| self.entities[record as usize]);
            let kinship = duplicates.kinship(place);
            // The many pairs of large clusters must not drown the rest.
            let crowd = (sizes[&a].min(sizes[&b]).min(NEIGHBORS) as f64 / 2.0).max(1.0).sqrt();
            let cost = if a != b && kinship.is_contradicted() { 1.0 + COST_OF_CONTRADICTION } else { 1.0 };
            examples.push(Example { weight: self.weight * f64::from(cost) / crowd, kinship, is_true: a == b });
        }
    }
}

struct Example {
    weight: f64,
    kinship: Kinship,
    is_true: bool,
}

/// Adds the constants of `dedupe`. See [`crate::fit::fit`] for `naive`.
pub fn fit(cases: &[&TableCase], naive: &Constants, constants: &mut Constants) {
    let mut examples = [Vec::new(), Vec::new()];
    for (number, case) in cases.iter().enumerate() {
        let has_several = case.columns > 1;
        let prior = if has_several && number % 3 == 0 { naive } else { &*constants };
        case.add_examples(prior, &mut examples[usize::from(has_several)]);
    }
    constants.duplicates = examples.map(|examples| {
        let urn = Urn::new(examples.iter().map(|example| example.weight));
        fit_ensemble(&DESCENT, &urn, |example| (&examples[example].kinship, examples[example].is_true))
    });
}
