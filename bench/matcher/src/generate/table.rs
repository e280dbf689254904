//! Makes a table with known duplicates of any distinct rows: it is fed from a few sources, and its entities have relatives.

use std::collections::HashSet;

use fastrand::Rng;
use koios_tests::duplicates::Labelled;
use koios_tests::link::{Row, sample};

use super::habits::Habits;
use super::pick;
use super::strangers::relative;
use super::words::split;

/// How many rows an entity with duplicates has.
#[derive(Clone, Copy)]
enum Repeats {
    Twice,
    AFew,
    /// A few entities have very many, as large customers do.
    Skewed,
}

impl Repeats {
    fn draw(self, most: usize, rng: &mut Rng) -> usize {
        match self {
            Self::Twice => 2,
            Self::AFew => rng.usize(2..7),
            Self::Skewed => ((2.0 / rng.f64().max(0.01).powf(1.5)) as usize).min(most.max(2)),
        }
    }
}

/// No two of `pool` name the same thing. If there are `details`, each row ends in any of those.
pub fn table_from(pool: &[Row], details: &[Row], rng: &mut Rng) -> Labelled {
    let size = pick(&[5, 8, 20, 60, 150, 300, 600], rng);
    let mut share_duplicated = pick(&[0.0, 0.03, 0.1, 0.1, 0.3, 0.6, 1.0], rng);
    let mut repeats = pick(&[Repeats::Twice, Repeats::Twice, Repeats::AFew, Repeats::Skewed], rng);
    if !details.is_empty() {
        share_duplicated = 0.7;
        repeats = Repeats::Skewed;
    }
    let sources: Vec<Habits> = (0..rng.usize(1..4)).map(|_| Habits::draw_for_one_table(pool, rng)).collect();
    let share_as_given = pick(&[0.0, 0.5, 0.8], rng);

    let mut rows = Vec::new();
    let mut spellings = HashSet::new();
    for (entity, given) in entities(pool, size, rng).iter().enumerate() {
        let count = if rng.f64() < share_duplicated { repeats.draw(size / 3, rng) } else { 1 };
        let first_source = rng.usize(..sources.len());
        let mut own = Vec::new();
        for number in 0..count {
            let is_as_given = (number == 0 || count > 2) && rng.f64() < share_as_given;
            let source = &sources[(first_source + number) % sources.len()];
            own.push(if is_as_given { given.clone() } else { source.apply(given, rng) });
        }
        // A relative that has lost what told it apart is none.
        own.retain(|row| !spellings.contains(row));
        spellings.extend(own.iter().cloned());
        for mut row in own {
            row.values.extend(rng.choice(details).into_iter().flat_map(|details| details.values.clone()));
            rows.push((row, entity));
        }
        if rows.len() >= size {
            break;
        }
    }
    Labelled { name: String::new(), rows }
}

/// Distinct rows, each followed by its relatives.
fn entities(pool: &[Row], count: usize, rng: &mut Rng) -> Vec<Row> {
    let share_with_relatives = pick(&[0.0, 0.1, 0.4, 0.9], rng);
    let most_relatives = pick(&[1, 1, 3, 6], rng);
    let mut entities = Vec::new();
    let mut names = HashSet::new();
    for row in sample(pool, count, rng) {
        let relatives = if rng.f64() < share_with_relatives { rng.usize(1..=most_relatives) } else { 0 };
        let family = [row.clone()].into_iter().chain((0..relatives).filter_map(|_| relative(row, pool, rng)));
        entities.extend(family.filter(|row| names.insert(split(&row.values.join(" ")))));
    }
    entities
}
