//! Learns how the duplicates of a table agree, column by column: the model of Fellegi and Sunter, fitted by EM.
//!
//! Beside duplicates and unrelated records it has classes of *relatives*: households, namesakes, branches, neighbours
//! and editions. One thing tells them apart, and the rest may agree as well as that of duplicates.

use koios_base::{Reservation, Result};

use super::columns;
use super::pairs::{Pairs, RecordPair};
use crate::compare::{ByLevel, Level};
use crate::constants::ColumnKind;
use crate::network::logistic;
use crate::records::MISSING;
use crate::shortlist::{Mark, NEIGHBORS};

const ROUNDS: usize = 5;

/// The levels of so many duplicates in tables at large.
const USUAL_PAIRS: f64 = 10.0;
const USUAL_COUNTS: ByLevel<f64> = [0.0, 6.0, 1.0, 0.5, 0.2, 0.1, 0.4, 0.3, 0.3, 0.5, 0.1, 0.2, 0.2];

/// At the start, a likely pair with a distinction is taken for relatives with this chance.
const FIRST_CHANCE_OF_RELATIVES: f32 = 0.7;

/// Duplicates have a distinction at most so many times as often as their other columns differ, and within these bounds.
/// Any further pairs that have it are relatives.
const NOISE_FACTOR: f32 = 2.0;
const LEAST_NOISE: f32 = 0.01;
const MOST_NOISE: f32 = 0.25;

/// A column that tells less than this shows nothing of that noise.
const LEAST_INFORMATION: f32 = 0.2;

/// From this chance, two records with one name count as one entity when names are counted.
const LIKELY: f32 = 0.8;

/// What tells a class of relatives apart.
#[derive(Clone, Copy)]
struct Distinction {
    column: usize,
    levels: &'static [Level],
}

impl Distinction {
    /// Another name or a neighbouring number; for people another date, and for all else another street address.
    fn all(table: &Pairs) -> Vec<Self> {
        let is_of_people = table.names.iter().any(|&name| table.columns[name].names_people);
        let of_column = |column: usize| {
            let levels: &[Level] = match table.profile.kind_of(column) {
                _ if table.names.contains(&column) => &Level::DIFFERING,
                ColumnKind::Integers => &Level::NEIGHBORING,
                ColumnKind::Dates if is_of_people => &Level::DIFFERING,
                ColumnKind::Words if !is_of_people && table.columns[column].holds_addresses => &Level::DIFFERING,
                _ => return None,
            };
            Some(Self { column, levels })
        };
        (0..table.columns.len()).filter_map(of_column).collect()
    }

    fn parts(self, table: &Pairs, pair: &RecordPair) -> bool {
        self.levels.contains(&table.columns_of(pair)[self.column].level)
    }
}

/// The levels of the pairs of one class, each counted by its chance.
#[derive(Clone)]
struct Class {
    pairs: f64,
    counts: Vec<ByLevel<f64>>,
}

impl Class {
    /// That of the duplicates, and then those of the relatives, before any pair is counted.
    fn all(table: &Pairs, distinctions: &[Distinction]) -> Vec<Self> {
        let duplicates = Self { pairs: 0.0, counts: vec![USUAL_COUNTS; table.columns.len()] };
        let mut all = vec![duplicates; 1 + distinctions.len()];
        for (class, &Distinction { column, levels }) in all[1..].iter_mut().zip(distinctions) {
            for &level in levels {
                class.counts[column][level as usize] = USUAL_PAIRS;
            }
        }
        all
    }

    /// How often its pairs have been seen to differ in a column. It takes several to show that, since any one may be the
    /// pair that is being judged.
    fn noise(&self, column: usize) -> f32 {
        let counts = &self.counts[column];
        let seen = |&level: &Level| counts[level as usize] - USUAL_COUNTS[level as usize];
        let differing: f64 = Level::DIFFERING.iter().map(seen).sum();
        ((differing - 1.0).max(0.0) / (counts.iter().sum::<f64>() - counts[Level::Missing as usize])) as f32
    }

    fn add(&mut self, table: &Pairs, pair: &RecordPair, chance: f32) {
        self.pairs += f64::from(chance);
        for (counts, column) in self.counts.iter_mut().zip(table.columns_of(pair)) {
            counts[column.level as usize] += f64::from(chance);
        }
    }

    fn shares(&self) -> Shares {
        let of_column = |counts: &ByLevel<f64>| {
            let present = counts.iter().sum::<f64>() - counts[Level::Missing as usize];
            let mut shares = counts.map(|count| (count / present) as f32);
            shares[Level::Missing as usize] = 1.0;
            shares
        };
        Shares { pairs: self.pairs as f32, columns: self.counts.iter().map(of_column).collect() }
    }
}

/// How many pairs a class has, and how common each level is among them. A missing value says nothing.
#[derive(Default)]
pub(super) struct Shares {
    pub pairs: f32,
    pub columns: Vec<ByLevel<f32>>,
}

impl Shares {
    /// The share of the pairs that have one of `levels` in `column`.
    pub fn of(&self, column: usize, levels: &[Level]) -> f32 {
        levels.iter().map(|&level| self.columns[column][level as usize]).sum()
    }

    fn limit_noise(&mut self, table: &Pairs, seen: &Class, Distinction { column, levels }: Distinction) {
        let others = (0..self.columns.len()).filter(|&other| other != column);
        let telling = others.filter(|&other| table.columns[other].information > LEAST_INFORMATION);
        let mut noises: Vec<f32> = telling.map(|other| seen.noise(other)).collect();
        noises.sort_by(f32::total_cmp);
        let median = noises.get(noises.len() / 2).map_or(0.0, |upper| upper.midpoint(noises[(noises.len() - 1) / 2]));
        let found = self.of(column, levels).min(1.0 - f32::EPSILON);
        let allowed = (NOISE_FACTOR * median).clamp(LEAST_NOISE, MOST_NOISE).min(found);
        for (number, share) in self.columns[column].iter_mut().enumerate().skip(1) {
            let is_limited = levels.iter().any(|&level| level as usize == number);
            *share *= if is_limited { allowed / found } else { (1.0 - allowed) / (1.0 - found) };
        }
    }
}

/// The records that share a name and seem to be one entity. A large customer's name is common, and still tells much.
#[derive(Default)]
struct Entities {
    /// For each record, how many its entity has.
    sizes: Vec<u32>,
    /// For each value, how many entities have it as their name.
    holders: Vec<f32>,
    count: f32,
}

impl Entities {
    fn new(table: &Pairs, chances: &[f32], memory: &mut Reservation) -> Result<Self> {
        let name = table.names[0];
        let mut parents = memory.filled(0, table.records())?;
        for (record, parent) in (0..).zip(&mut parents) {
            *parent = record;
        }
        // Many people have one name, and a row with little else would chain them.
        if !table.columns[name].names_people {
            for (pair, _) in table.iter().zip(chances).filter(|(_, chance)| **chance > LIKELY) {
                if table.columns_of(pair)[name].level.agrees() {
                    let [a, b] = pair.records.map(|record| root(&mut parents, record));
                    parents[a as usize] = b;
                }
            }
        }
        let mut members = memory.filled(0, table.records())?;
        for record in table.control.cancellable(0..table.records() as u32) {
            members[root(&mut parents, record) as usize] += 1;
        }
        let mut all = Self { holders: memory.filled(0.0, table.profile.values.len())?, ..Self::default() };
        for record in table.control.cancellable(0..table.records() as u32) {
            let size = members[root(&mut parents, record) as usize];
            let value = table.profile.record(record)[name];
            memory.push(&mut all.sizes, size)?;
            all.holders[value as usize] += 1.0 / size as f32;
            all.count += f32::from(value != MISSING) / size as f32;
        }
        Ok(all)
    }
}

fn root(parents: &mut [u32], mut record: u32) -> u32 {
    while parents[record as usize] != record {
        parents[record as usize] = parents[parents[record as usize] as usize];
        record = parents[record as usize];
    }
    record
}

/// What the table has shown.
pub(super) struct Mixture<'a> {
    pub duplicates: Shares,
    /// For each distinction.
    pub relatives: Vec<Shares>,
    distinctions: Vec<Distinction>,
    /// For each pair, those of being duplicates rather than anything else.
    pub log_odds: Vec<f32>,
    entities: Entities,
    /// How many pairs the table has, likely or not.
    all_pairs: f32,
    _memory: [Reservation<'a>; 2],
}

impl<'a> Mixture<'a> {
    /// Starts from the `chances` that the pairs have by their prior weights.
    pub fn fit(table: &Pairs<'a>, first_chances: &[f32]) -> Result<Self> {
        let control = table.control;
        let mut memory = control.reservation();
        let mut chances = memory.filled(0.0, table.list.len())?;
        let distinctions = Distinction::all(table);
        let mut classes = Class::all(table, &distinctions);
        for ((pair, &first_chance), chance) in table.iter().zip(first_chances).zip(&mut chances) {
            *chance = first_chance;
            for (class, distinction) in classes[1..].iter_mut().zip(&distinctions) {
                if distinction.parts(table, pair) {
                    class.add(table, pair, FIRST_CHANCE_OF_RELATIVES * first_chance);
                    *chance = (1.0 - FIRST_CHANCE_OF_RELATIVES) * first_chance;
                }
            }
            classes[0].add(table, pair, *chance);
        }
        let partners = |record| f64::from(-table.profile.starting_odds(record)).exp();
        let mut mixture = Self {
            duplicates: Shares::default(),
            relatives: Vec::new(),
            distinctions,
            log_odds: memory.filled(0.0, table.list.len())?,
            entities: Entities::default(),
            all_pairs: control.cancellable(0..table.profile.lefts()).map(partners).sum::<f64>() as f32 / 2.0,
            _memory: [memory, control.reservation()],
        };
        for round in 0..ROUNDS {
            control.report("weighing evidence", round as u64, ROUNDS as u64);
            mixture.duplicates = classes[0].shares();
            mixture.relatives = classes[1..].iter().map(Class::shares).collect();
            for &distinction in &mixture.distinctions {
                mixture.duplicates.limit_noise(table, &classes[0], distinction);
            }
            mixture._memory[1] = control.reservation();
            mixture.entities = Entities::new(table, &chances, &mut mixture._memory[1])?;
            classes = mixture.classify(table, &mut chances)?;
        }
        Ok(mixture)
    }

    /// Works out the `chances` again, and counts the classes by them.
    fn classify(&mut self, table: &Pairs, chances: &mut [f32]) -> Result<Vec<Class>> {
        let mut levels = Vec::new();
        for (place, pair) in table.iter().enumerate() {
            levels.clear();
            levels.extend(self.levels(table, pair));
            // A record is the likelier to belong to an entity, the more records that has.
            let size = pair.records.iter().map(|&record| self.entities.sizes[record as usize]).max().unwrap_or(1);
            let popularity = (size as f32 / NEIGHBORS as f32).max(1.0);
            self.log_odds[place] = (self.odds(&levels, &self.duplicates, None) * f64::from(popularity)).ln() as f32;
        }
        let mut memory = table.control.reservation();
        let best = table.best_two(&self.log_odds, f32::MIN, &mut memory)?;
        let cost_of_second_place = table.count_duplicated(chances)?.cost_of_second_place();

        let mut classes = Class::all(table, &self.distinctions);
        let mut odds = Vec::new();
        for (place, pair) in table.iter().enumerate() {
            let log_odds =
                self.log_odds[place] - cost_of_second_place * pair.second_places(self.log_odds[place], &best);
            levels.clear();
            levels.extend(self.levels(table, pair));
            odds.clear();
            for (class, distinction) in self.relatives.iter().zip(&self.distinctions) {
                odds.push(match distinction.parts(table, pair) {
                    true => self.odds(&levels, class, None),
                    // Neighbouring numbers are not far apart.
                    false if levels[distinction.column].0.differs() => 0.0,
                    false => self.odds(&levels, class, Some(distinction.column)),
                });
            }
            let of_others = 1.0 + odds.iter().sum::<f64>();
            self.log_odds[place] = log_odds - of_others.ln() as f32;
            chances[place] = logistic(self.log_odds[place]);
            classes[0].add(table, pair, chances[place]);
            for (class, odds) in classes[1..].iter_mut().zip(&odds) {
                class.add(table, pair, (1.0 - chances[place]) * (odds / of_others) as f32);
            }
        }
        Ok(classes)
    }

    /// The log-odds that a pair is duplicates and not relatives, if something short tells it apart.
    pub fn against_relatives(&self, table: &Pairs, pair: &RecordPair) -> Option<f32> {
        let is_plain = |column: usize| {
            table.profile.focus(table.values(pair, column)) == 1.0
                && table.columns_of(pair)[column].mark != Mark::SameModel
        };
        let classes = self.relatives.iter().zip(&self.distinctions);
        let mut parting = classes.filter(|(_, own)| own.parts(table, pair) && is_plain(own.column)).peekable();
        parting.peek()?;
        let levels: Vec<_> = self.levels(table, pair).collect();
        let of_relatives: f64 = parting.map(|(class, _)| self.odds(&levels, class, None)).sum();
        Some((self.odds(&levels, &self.duplicates, None) / of_relatives).ln() as f32)
    }

    /// Those of a pair's being of a class rather than unrelated. Where relatives lack their distinction, it is by chance.
    fn odds(&self, columns: &[(Level, f32)], class: &Shares, by_chance: Option<usize>) -> f64 {
        let mut odds = f64::from((class.pairs + 1.0) / self.all_pairs);
        for (column, (&(level, chance), shares)) in columns.iter().zip(&class.columns).enumerate() {
            if Some(column) != by_chance {
                // A table may have more columns than a product has room for.
                odds = (odds * f64::from(shares[level as usize] / chance)).clamp(1e-200, 1e200);
            }
        }
        odds
    }

    /// The level of each column of a pair, and the chance that unrelated records have it.
    pub fn levels(&self, table: &Pairs, pair: &RecordPair) -> impl Iterator<Item = (Level, f32)> {
        table.columns_of(pair).iter().zip(&table.columns).enumerate().map(|(column, (weighed, about))| {
            let frequency = if weighed.level.agrees() { self.frequency(table, pair, column) } else { 0.0 };
            (weighed.level, about.chance_of(weighed.level, frequency))
        })
    }

    /// That of the commoner of a pair's two values.
    fn frequency(&self, table: &Pairs, pair: &RecordPair, column: usize) -> f32 {
        let [a, b] = table.values(pair, column);
        let holders = table.profile.value(a).holders.max(table.profile.value(b).holders);
        let among_records = table.columns[column].frequency(holders as f32);
        if column != table.names[0] {
            return among_records;
        }
        let Entities { holders, count, .. } = &self.entities;
        among_records.min(columns::frequency(holders[a as usize].max(holders[b as usize]), *count))
    }
}
