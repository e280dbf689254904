//! The tables that the constants of `dedupe` are fitted on, and that fit.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::Path;

use fastrand::Rng;
use koios_base::{Buffer, Control};
use koios_link::Matcher;
use koios_matcher::{
    Candidates, Constants, Duplicates, Inputs, Kinship, Lessons, NEIGHBORS, Problem, Profile, Shortlists, Side,
    logistic,
};
use koios_tests::duplicates::Labelled;
use koios_tests::link::{Row, Task, sample};

use crate::case::{all_candidates, shortlists};
use crate::descent::{Descent, Urn, fit_network};
use crate::families::Family;
use crate::linker::table;
use crate::scenarios::Scenario;

const LESSON_DESCENT: Descent = Descent { steps: 1500, rate: 0.02, ridge: 1e-3 };
const KINSHIP_DESCENT: Descent = Descent { steps: 8000, rate: 0.01, ridge: 3e-4 };

/// A pair's inputs depend on the chances of the other pairs, so the constants are fitted again and again.
const ROUNDS: usize = 4;

/// Their labels join rows that have little in common, and would teach that to the merging of people.
const NOT_LEARNT_FROM: [&str; 4] = ["affiliations", "amazon_google", "jobs_german", "patents"];

/// A table is cut down to about so many rows.
const MOST_ROWS: usize = 1500;
const SMALL_TABLES_OF_EACH: usize = 20;

/// One generated join in so many serves as a table too.
const JOINS_PER_TABLE: usize = 4;

/// It takes so many lookups with different partners to show that a task has no repeats.
const LEAST_PARTNERS: usize = 3;

/// A table counts in full, unless it has far fewer records than this.
const RECORDS_OF_SMALL_TABLE: usize = 20;

pub struct TableScenario {
    pub family: Family,
    weight: f64,
    table: Labelled,
}

/// The labelled tables, whole, thinned and tiny; the labelled joins as one table each; and some generated joins.
pub fn scenarios(data: &Path, joins: &[Scenario]) -> Vec<TableScenario> {
    let rng = &mut Rng::with_seed(8);
    let mut all = Vec::new();
    let tasks = ["joins", "records"].into_iter().flat_map(|folder| Task::read_all(&data.join(folder)));
    let usable = |task: &Task| !NOT_LEARNT_FROM.contains(&&*task.name);
    let of_tasks = tasks.filter(usable).map(|task| (as_one_table(&task), 0.2));
    let tables = Labelled::read_all(data).into_iter().filter(|table| !NOT_LEARNT_FROM.contains(&&*table.name));
    for (labelled, weight) in tables.map(|table| (table, 1.0)).chain(of_tasks) {
        let family = Family::of(&labelled.name);
        let rows = if weight < 1.0 { MOST_ROWS / 3 } else { MOST_ROWS };
        let mut add = |share: f64, table| all.push(TableScenario { family, weight: weight * share, table });
        add(1.0, neighbourhood(&labelled, rows, rng));
        add(1.0, neighbourhood(&labelled.thinned(rng), rows, rng));
        add(1.0, with_relatives(&neighbourhood(&labelled, rows / 3, rng), &labelled, rng));
        add(0.5, with_relatives(&neighbourhood(&labelled.thinned(rng), rows / 3, rng), &labelled, rng));
        for _ in 0..(SMALL_TABLES_OF_EACH as f64 * weight) as usize {
            add(0.05 / weight, neighbourhood(&labelled, rng.usize(3..30), rng));
        }
    }
    let generated = joins.iter().filter(|join| join.family == Family::Generated && join.task.references.len() < 150);
    for join in generated.step_by(JOINS_PER_TABLE) {
        all.push(TableScenario { family: join.family, weight: 0.3 * join.weight, table: as_one_table(&join.task) });
    }
    all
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

/// Half of the entities get relatives, which look alike and are not: as the people of a household, or the parts of a series.
/// They have the name, and perhaps one more value, of an entity of `donors`.
fn with_relatives(table: &Labelled, donors: &Labelled, rng: &mut Rng) -> Labelled {
    let entities = table.entities();
    let has_words = |column: &usize| {
        let is_word = |row: &Row| row.values[*column].chars().filter(|c| c.is_alphabetic()).count() > 2;
        2 * donors.rows.iter().filter(|(row, _)| is_word(row)).count() > donors.rows.len()
    };
    let name = (0..table.columns()).find(has_words).unwrap_or(0);
    let donors = donors.entities();
    let mut all: Vec<Vec<Row>> = Vec::new();
    for rows in &entities {
        let relatives = if rng.bool() { rng.usize(1..6) } else { 0 };
        let first_number = if rng.bool() { 1 } else { rng.usize(1950..2020) };
        for relative in 0..=relatives {
            let donor = &donors[rng.usize(..donors.len())];
            let columns = [name, rng.usize(..table.columns())];
            let mut own: Vec<Row> = rows.iter().copied().cloned().collect();
            for (row, donated) in own.iter_mut().zip(donor.iter().cycle()) {
                if table.columns() == 1 && relatives > 0 {
                    row.values[0] = format!("{} {}", row.values[0], first_number + relative);
                } else if relative > 0 {
                    for column in columns {
                        row.values[column].clone_from(&donated.values[column]);
                    }
                }
            }
            all.push(own);
        }
    }
    table.with_entities(all.iter().map(|rows| rows.iter().collect()))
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
}

impl TableCase {
    pub fn new(TableScenario { family, weight, table: labelled }: &TableScenario, matcher: &Matcher) -> Self {
        let control = Control::unlimited();
        let mut memory = control.reservation();
        let (rows, arrivals) = table(labelled.rows.iter().map(|(row, _)| row), labelled.columns(), &control);
        let (side, values) =
            Side::of_one_table(&rows, matcher.folding, matcher.placeholders, &mut memory, &control).unwrap();
        let of_arrival: HashMap<u32, usize> = arrivals.into_iter().zip(labelled.rows.iter().map(|row| row.1)).collect();
        let entities: Vec<usize> =
            side.rows_of_record.iter().map(|rows| of_arrival[&side.rows[rows[0] as usize].arrival]).collect();
        let problem = Problem::within(&values, &side.records, matcher.knowledge, &mut memory).unwrap();
        let profile = Profile::build(&problem, matcher.backend.meanings, &control).unwrap();
        let weight = weight / (entities.len() + RECORDS_OF_SMALL_TABLE) as f64;
        Self {
            family: *family,
            weight,
            columns: labelled.columns(),
            candidates: all_candidates(&profile),
            profile,
            entities,
        }
    }

    fn add_examples(&self, shortlists: &Shortlists, constants: &Constants, examples: &mut Vec<Example>) {
        let control = Control::unlimited();
        let profile = Profile::open(&self.profile).unwrap();
        let mut duplicates = Duplicates::new(&profile, shortlists, constants, &control).unwrap();
        let mut sizes = HashMap::<usize, usize>::new();
        for &entity in &self.entities {
            *sizes.entry(entity).or_default() += 1;
        }
        for place in 0..duplicates.pairs.len() {
            let [a, b] = duplicates.pairs[place].records.map(|record| self.entities[record as usize]);
            let (kinship, lessons) = duplicates.kinship(place);
            // The many pairs of large clusters must not drown the rest.
            let weight = self.weight / (sizes[&a].min(sizes[&b]).min(NEIGHBORS) as f64 / 2.0).max(1.0);
            examples.push(Example { weight, kinship, lessons, is_true: a == b });
        }
    }
}

struct Example {
    weight: f64,
    kinship: Kinship,
    lessons: Lessons,
    is_true: bool,
}

/// Adds the constants of `dedupe`. See [`crate::fit::fit`] for `naive`.
pub fn fit(cases: &[&TableCase], naive: &Constants, constants: &mut Constants) {
    let of_case = |(number, case): (usize, &&TableCase)| {
        let prior = if case.columns > 1 && number % 3 == 0 { naive } else { &*constants };
        shortlists(&case.profile, &case.candidates, prior, NEIGHBORS)
    };
    let shortlists: Vec<Shortlists> = cases.iter().enumerate().map(of_case).collect();
    constants.duplicates = Kinship::by_weight_alone();
    for round in 0..ROUNDS {
        let mut examples = Vec::new();
        for (case, shortlists) in cases.iter().zip(&shortlists) {
            case.add_examples(shortlists, constants, &mut examples);
        }
        let urn = Urn::new(examples.iter().map(|example| example.weight));
        if round == 0 {
            constants.duplicate_lessons = fit_lessons(&examples, &urn);
        } else {
            constants.duplicates =
                fit_network(&KINSHIP_DESCENT, &urn, |example| (&examples[example].kinship, examples[example].is_true));
        }
    }
}

/// The lessons are fitted beside the share of duplicates, so that they need not stand in for it.
fn fit_lessons(examples: &[Example], urn: &Urn) -> Vec<f32> {
    let trends: Vec<_> = Lessons::FIELDS.iter().map(|&(_, trend)| trend).collect();
    LESSON_DESCENT.fit(vec![0.0; trends.len()], &trends, urn, |weights, example, gradient| {
        let Example { kinship, lessons, is_true, .. } = &examples[example];
        let log_odds = kinship.log_odds_without_lessons() + lessons.weighted(weights);
        for (sum, x) in gradient.iter_mut().zip(lessons.numbers()) {
            *sum += (logistic(log_odds) - f32::from(*is_true)) * x;
        }
    })
}
