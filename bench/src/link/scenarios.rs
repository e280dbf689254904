//! The joins that the constants are fitted on.
//!
//! The labelled tasks are all large, and nearly every lookup has a partner. A confidence must also hold where that is
//! not so. So they are also cut down in several ways, and columns of the lake are given errors of known kinds.

use std::collections::BTreeSet;
use std::path::Path;

use fastrand::Rng;
use koios_tests::lake::{Lake, Set};

use super::tasks::{Lookup, Row, Task, sample};

const UNRELATED_PAIRS: usize = 500;
const COLUMNS_OF_EACH_KIND: usize = 60;
const SMALL_TASKS_OF_EACH_KIND: usize = 300;
const TINY_TASKS_OF_EACH: usize = 12;

/// Its labels are incomplete.
const UNFIT_TASK: &str = "company";

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    /// A task of `joins`, as it is.
    Joins,
    /// The same, with half or a tenth of the partners.
    JoinsHalf,
    JoinsTenth,
    /// With half of the partners, and most other reference rows among the lookups: two lists of the same things.
    JoinsAmongEquals,
    /// With the partners themselves among the lookups: a column with several names for one thing.
    JoinsBesideEquals,
    /// A task of `links`, as it is.
    Links,
    LinksHalf,
    /// One with several columns, in which a fifth of the values are NULL.
    LinksWithNulls,
    /// A handful of rows of a task.
    Tiny,
    /// A task in many small blocks.
    Blocked,
    /// Two random columns of the lake.
    Unrelated,
    /// Two parts of one column: things of one kind, but other ones.
    Disjoint,
    /// A few values of a column against others of it that look like them, beside some equal and mistyped ones.
    LookAlikes,
    /// One to three values, mistyped or new, against a whole column.
    FewLookups,
    /// A list in which some values are mistyped, and some are new.
    Mistyped,
    /// A column that has mistyped values beside the right spellings.
    Dirty,
    /// A list with other punctuation, order of words or leading zeros.
    Reformatted,
}

impl Kind {
    /// How much a task of the kind counts in the fit.
    pub fn weight(self) -> f64 {
        match self {
            Self::Joins | Self::JoinsHalf | Self::Links | Self::LinksHalf | Self::LinksWithNulls => 1.0,
            Self::JoinsTenth | Self::JoinsAmongEquals | Self::Tiny | Self::Blocked | Self::Unrelated => 0.5,
            Self::JoinsBesideEquals => 0.1,
            Self::Disjoint | Self::LookAlikes | Self::FewLookups | Self::Mistyped | Self::Dirty | Self::Reformatted => {
                0.3
            }
        }
    }
}

/// Scenarios whose tasks have one name are made of the same data, and are held out together.
pub struct Scenario {
    pub kind: Kind,
    pub task: Task,
}

pub fn all(data: &Path, lake: &Lake) -> Vec<Scenario> {
    // The targets draw their samples from another seed.
    let rng = &mut Rng::with_seed(7);
    let mut scenarios = Vec::new();
    let mut add = |kind, task| scenarios.push(Scenario { kind, task });
    for task in Task::read_all(&data.join("joins")) {
        add(Kind::JoinsHalf, task.without_partners(0.5, rng));
        add(Kind::JoinsTenth, task.without_partners(0.9, rng));
        add(
            Kind::JoinsAmongEquals,
            with_equals(task.without_partners(0.5, rng), |is_partner| !is_partner && rng.f64() < 0.8),
        );
        add(Kind::JoinsBesideEquals, with_equals(task.without_partners(0.1, rng), |is_partner| is_partner));
        add(Kind::Blocked, blocked(&task.without_partners(0.3, rng), rng));
        for _ in 0..TINY_TASKS_OF_EACH {
            add(Kind::Tiny, tiny(&task, rng));
        }
        add(Kind::Joins, task);
    }
    for task in Task::read_all(&data.join("links")).into_iter().filter(|task| task.name != UNFIT_TASK) {
        add(Kind::LinksHalf, task.without_partners(0.5, rng));
        for _ in 0..TINY_TASKS_OF_EACH {
            add(Kind::Tiny, tiny(&task, rng));
        }
        if task.columns() > 1 {
            add(Kind::LinksWithNulls, with_nulls(task.without_partners(0.3, rng), rng));
            add(Kind::Blocked, blocked(&task.without_partners(0.3, rng), rng));
        }
        add(Kind::Links, task);
    }
    for _ in 0..UNRELATED_PAIRS {
        add(Kind::Unrelated, unrelated(lake, rng));
    }
    let name_columns: Vec<&Set> = lake.sets.iter().filter(|set| holds_names(set)).collect();
    for kind in [Kind::Disjoint, Kind::Mistyped, Kind::Dirty, Kind::Reformatted] {
        for set in sample(&name_columns, COLUMNS_OF_EACH_KIND, rng) {
            add(kind, altered(set, kind, rng));
        }
    }
    for set in sample(&name_columns, SMALL_TASKS_OF_EACH_KIND, rng) {
        add(Kind::LookAlikes, look_alikes(set, rng));
        let mut task = altered(set, Kind::Mistyped, rng);
        task.lookups.retain(|lookup| !task.references.contains(&lookup.row));
        task.lookups = sample(task.lookups, rng.usize(1..=3), rng);
        add(Kind::FewLookups, task);
    }
    for set in sample(lake.sets.iter().filter(|set| set.values.len() > 10), COLUMNS_OF_EACH_KIND, rng) {
        add(Kind::Reformatted, altered(set, Kind::Reformatted, rng));
    }
    scenarios
}

/// Two columns of different tables.
pub fn unrelated(lake: &Lake, rng: &mut Rng) -> Task {
    let [left, right] = std::array::from_fn(|_| &lake.sets[rng.usize(..lake.sets.len())]);
    let table = |set: &Set| set.name.split('/').nth(1).map(String::from);
    if table(left) == table(right) {
        return unrelated(lake, rng);
    }
    Task {
        name: left.name.clone(),
        references: right.values.iter().map(|value| Row::single(value)).collect(),
        lookups: left.values.iter().map(|value| Lookup { row: Row::single(value), truths: Vec::new() }).collect(),
    }
}

fn tiny(task: &Task, rng: &mut Rng) -> Task {
    let mut lookups = sample(task.lookups.iter().cloned(), rng.usize(1..=10), rng);
    let mut references = sample(task.references.iter().cloned(), rng.usize(1..=10), rng);
    let share_with_partner = [0.0, 0.5, 1.0, 1.0][rng.usize(..4)];
    for lookup in lookups.iter().filter(|_| rng.f64() < share_with_partner) {
        references.extend(lookup.truths.iter().cloned());
    }
    for lookup in &mut lookups {
        lookup.truths.retain(|row| references.contains(row));
    }
    Task { name: task.name.clone(), references, lookups }
}

/// Adds the reference rows that `is_added` picks to the lookups. It is told whether a row is some lookup's partner.
fn with_equals(mut task: Task, mut is_added: impl FnMut(bool) -> bool) -> Task {
    let partners: BTreeSet<Row> = task.lookups.iter().flat_map(|lookup| lookup.truths.clone()).collect();
    for row in task.references.iter().filter(|row| is_added(partners.contains(row))) {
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

fn with_nulls(mut task: Task, rng: &mut Rng) -> Task {
    for value in task.lookups.iter_mut().flat_map(|lookup| &mut lookup.row.values) {
        if rng.usize(..5) == 0 {
            value.clear();
        }
    }
    task
}

fn holds_names(set: &Set) -> bool {
    let is_name = |value: &&String| value.len() < 40 && !value.contains(|c: char| c.is_ascii_digit());
    set.values.len() > 30 && 10 * set.values.iter().filter(is_name).count() > 9 * set.values.len()
}

/// Half of a column as the references, and lookups of `kind` made from both halves.
fn altered(set: &Set, kind: Kind, rng: &mut Rng) -> Task {
    let distinct: BTreeSet<String> = set.values.iter().map(|value| value.to_lowercase()).collect();
    let values = sample(distinct, [8, 20, 100, 3000][rng.usize(..4)], rng);
    let (references, others) = values.split_at(values.len().div_ceil(2));
    let known = &references[..references.len().min(60)];
    let changed = [known.len().div_ceil(4), known.len()][rng.usize(..2)];
    let lookup = |value: &str, truth: &String| Lookup { row: Row::single(value), truths: vec![Row::single(truth)] };

    let mut lookups = Vec::new();
    let unchanged = match kind {
        Kind::Disjoint => &known[..known.len() * rng.usize(..2)],
        Kind::Dirty => known,
        _ => &known[changed..],
    };
    lookups.extend(unchanged.iter().map(|value| lookup(value, value)));
    if kind != Kind::Disjoint {
        let change = if kind == Kind::Reformatted { reformatted } else { mistyped };
        lookups.extend(known[..changed].iter().map(|value| lookup(&change(value, rng), value)));
    }
    let new = if kind == Kind::Disjoint { known.len() } else { known.len() / 4 };
    lookups.extend(others.iter().take(new).map(|value| Lookup { row: Row::single(value), truths: Vec::new() }));
    Task { name: set.name.clone(), references: references.iter().map(|value| Row::single(value)).collect(), lookups }
}

fn look_alikes(set: &Set, rng: &mut Rng) -> Task {
    let distinct: BTreeSet<String> = set.values.iter().map(|value| value.to_lowercase()).collect();
    let mut values = sample(distinct, 1000, rng);
    // Neighbours in this order start alike, or end alike.
    if rng.bool() {
        values.sort();
    } else {
        values.sort_by_key(|value| value.chars().rev().collect::<String>());
    }
    let mut task = Task { name: set.name.clone(), references: Vec::new(), lookups: Vec::new() };
    let share_with_equal = rng.f64();
    for mut neighbors in sample(values.as_chunks::<2>().0.iter().map(|pair| pair.each_ref()), rng.usize(2..12), rng) {
        rng.shuffle(&mut neighbors);
        let [known, other] = neighbors.map(|value| Row::single(value));
        if rng.f64() < share_with_equal {
            task.lookups.push(Lookup { row: known.clone(), truths: vec![known.clone()] });
        } else if rng.bool() {
            task.lookups.push(Lookup { row: Row::single(&mistyped(neighbors[0], rng)), truths: vec![known.clone()] });
        }
        if rng.bool() {
            task.lookups.push(Lookup { row: other, truths: Vec::new() });
        }
        task.references.push(known);
    }
    task
}

fn mistyped(value: &str, rng: &mut Rng) -> String {
    let mut chars: Vec<char> = value.chars().collect();
    if chars.len() < 4 {
        return value.to_owned();
    }
    let place = rng.usize(1..chars.len());
    match rng.usize(..4) {
        0 => drop(chars.remove(place)),
        1 => chars.insert(place, rng.lowercase()),
        2 => chars[place] = rng.lowercase(),
        _ => chars.swap(place - 1, place),
    }
    chars.into_iter().collect()
}

fn reformatted(value: &str, rng: &mut Rng) -> String {
    if value.bytes().all(|byte| byte.is_ascii_digit()) {
        return format!("00{value}");
    }
    match (rng.usize(..3), value.rsplit_once(' ')) {
        (0, Some((first, last))) => format!("{last}, {first}"),
        (1, Some((first, last))) if !value.contains(|c: char| c.is_ascii_digit()) => format!("{first}{last}"),
        _ if value.contains(char::is_alphabetic) => format!("{value}."),
        _ => value.to_owned(),
    }
}
