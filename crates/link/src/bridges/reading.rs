//! What the values of one side mean in a bridge's table.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};
use koios_base::{Control, Reservation, Result};
use koios_matcher::{Problem, Record, Right, Values};

use super::store::{Bridges, CodeShape, Origin, Place, key};
use crate::request::Matcher;

/// A column that holds codes of some kind has about this share of valid ones.
const VALID_CODE_SHARE: f64 = 0.9;

/// Another kind of code rules one out if it explains so many more values. One more may be chance.
const DECISIVE_CODES: usize = 2;

/// A side is about a table's things if the table knows this share of it.
pub(super) const LEAST_KNOWN_SHARE: f64 = 0.2;

/// The chance that a name in an unusual language is meant as such. It rises to 1 as the table holds the given share.
const CHANCE_OF_STRAY_NAME: f32 = 0.25;
const CONVINCING_SHARE: f64 = 0.5;

/// A guessed sense is kept from this confidence.
const LEAST_GUESS: f32 = 0.2;

/// A distinct value of a column within a block.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Item<'a> {
    pub block: u32,
    /// Its number among the call's values.
    pub value: u32,
    pub text: &'a str,
}

/// An item that some table holds, or that looks like a code.
struct Hit<'a> {
    item: u32,
    shape: Option<CodeShape>,
    places: &'a [Place],
}

/// The items of one side, looked up in all tables.
pub(super) struct Hits<'a> {
    pub bridges: &'a Bridges<'a>,
    pub items: &'a [Item<'a>],
    hits: Vec<Hit<'a>>,
    control: &'a Control<'a>,
}

/// A row that an item may name.
#[derive(Debug, Clone, Copy)]
pub(super) struct Sense {
    pub item: u32,
    pub place: Place,
    /// The rank of the column for this side, from 0.
    pub rank: usize,
    /// The chance that the item means the row. Below 1 it is a guess.
    pub chance: f32,
}

/// The senses of one side's items in one table.
pub(super) struct Reading {
    /// By item, and then by rank.
    pub senses: Vec<Sense>,
    /// How many items the table's columns hold as they are.
    pub known: usize,
    /// The columns that explain some item, best first.
    columns: Vec<u32>,
}

impl Reading {
    pub fn senses_of(&self, item: u32) -> &[Sense] {
        let rest = &self.senses[self.senses.partition_point(|sense| sense.item < item)..];
        &rest[..rest.partition_point(|sense| sense.item == item)]
    }
}

impl<'a> Hits<'a> {
    pub fn new(
        bridges: &'a Bridges<'a>,
        items: &'a [Item<'a>],
        memory: &mut Reservation,
        control: &'a Control<'a>,
    ) -> Result<Self> {
        let mut hits = Vec::new();
        for (item, Item { text, .. }) in (0..).zip(items) {
            control.spend(16);
            let key = key(text, control)?;
            let hit = Hit { item, shape: CodeShape::of(&key), places: bridges.places(&key) };
            if hit.shape.is_some() || !hit.places.is_empty() {
                memory.push(&mut hits, hit)?;
            }
        }
        Ok(Self { bridges, items, hits, control })
    }

    fn places_in(&self, hit: &Hit<'a>, table: u32) -> impl Iterator<Item = Place> {
        self.control.spend(1 + hit.places.len());
        hit.places.iter().copied().filter(move |place| self.bridges.column(place.column).table == table)
    }

    /// How many items some column of `table` holds.
    pub fn count_held_by(&self, table: u32) -> usize {
        self.hits.iter().filter(|hit| self.places_in(hit, table).next().is_some()).count()
    }

    pub fn share_held_by(&self, table: u32) -> f64 {
        self.count_held_by(table) as f64 / self.items.len().max(1) as f64
    }

    /// For each item that `table` holds, the rows that hold it in any column.
    pub fn rows_in(&self, table: u32, memory: &mut Reservation) -> Result<HashMap<u32, Vec<u32>>> {
        let mut rows_of_item = HashMap::default();
        for hit in &self.hits {
            let rows: Vec<u32> = self.places_in(hit, table).map(|place| place.row).collect();
            if !rows.is_empty() {
                memory.grow(size_of_val(&rows[..]) + 2 * size_of::<(u32, Vec<u32>)>())?;
                rows_of_item.insert(hit.item, rows);
            }
        }
        Ok(rows_of_item)
    }

    /// Reads the items in `table`. A column counts by the items that it leads to a row which `other` has too.
    pub fn read(&self, table: u32, other: &Hits, memory: &mut Reservation) -> Result<Reading> {
        let other_rows: HashSet<u32> =
            other.hits.iter().flat_map(|hit| other.places_in(hit, table)).map(|place| place.row).collect();
        let mut support = BTreeMap::<u32, usize>::new();
        for hit in &self.hits {
            let mut last_column = None;
            for place in self.places_in(hit, table).filter(|place| other_rows.contains(&place.row)) {
                if last_column.replace(place.column) != Some(place.column) {
                    *support.entry(place.column).or_default() += 1;
                }
            }
        }
        let mut columns: Vec<u32> = support.keys().copied().collect();
        columns.sort_by_key(|column| Reverse(support[column]));
        self.drop_chance_codes(&mut columns);

        let ranks: BTreeMap<u32, usize> = columns.iter().copied().zip(0..).collect();
        let is_code = |sense: &Sense| self.bridges.column(sense.place.column).shape.is_some();
        let mut reading = Reading { senses: Vec::new(), known: 0, columns };
        for hit in &self.hits {
            let sense =
                |place: Place| Some(Sense { item: hit.item, place, rank: *ranks.get(&place.column)?, chance: 1.0 });
            let mut senses: Vec<Sense> = self.places_in(hit, table).filter_map(sense).collect();
            senses.sort_by_key(|sense| sense.rank);
            let Some(first) = senses.first() else { continue };
            // "USA" is also a Danish name, but the code explains it better.
            let best =
                *senses.iter().find(|sense| is_code(sense) && sense.place.row == first.place.row).unwrap_or(first);
            // A code keeps all its senses, since a block may tell Washington from Western Australia.
            senses.retain(|sense| if is_code(&best) { is_code(sense) } else { sense.rank == best.rank });
            memory.extend(&mut reading.senses, &senses)?;
            reading.known += 1;
        }

        // Among a hundred languages, many a word names something. That is likely chance unless the side keeps to one
        // language, or is mostly about the table's things.
        if self.bridges.tables[table as usize].origin == Origin::Standard {
            let about_table = (self.share_held_by(table) / CONVINCING_SHARE).min(1.0) as f32;
            for sense in &mut reading.senses {
                if !is_code(sense) && 2 * support[&sense.place.column] < reading.known {
                    sense.chance = CHANCE_OF_STRAY_NAME + (1.0 - CHANCE_OF_STRAY_NAME) * about_table;
                }
            }
        }
        Ok(reading)
    }

    /// Half the codes of US states are also those of countries. So a column of codes stays only if it holds more of the
    /// values of its shape than chance would, and no other kind of code explains them clearly better.
    fn drop_chance_codes(&self, columns: &mut Vec<u32>) {
        let mut unexplained: Vec<&Hit> = self.hits.iter().filter(|hit| hit.shape.is_some()).collect();
        columns.retain(|&column| {
            let Some(shape) = self.bridges.column(column).shape else { return true };
            let fits = self.code_fits(&unexplained, shape);
            let Some(own) = fits.get(&column) else { return false };
            let is_better = |rival: &CodeFit| rival.held >= own.held + DECISIVE_CODES && rival.log_odds > own.log_odds;
            let is_plausible = own.log_odds > 0.0 && !fits.values().any(is_better);
            if is_plausible {
                unexplained.retain(|hit| hit.places.iter().all(|place| place.column != column));
            }
            is_plausible
        });
    }

    /// How well each column of codes, in any table, explains the `hits` that have `shape`.
    fn code_fits(&self, hits: &[&Hit], shape: CodeShape) -> BTreeMap<u32, CodeFit> {
        let mut fits = BTreeMap::<u32, CodeFit>::new();
        let mut values = 0usize;
        for hit in hits.iter().filter(|hit| hit.shape == Some(shape)) {
            self.control.spend(1 + hit.places.len());
            values += 1;
            for place in hit.places.iter().filter(|place| self.bridges.column(place.column).shape.is_some()) {
                fits.entry(place.column).or_default().held += 1;
            }
        }
        for (&column, fit) in &mut fits {
            let by_chance = shape.chance_among(self.bridges.entries.get(column).len());
            fit.log_odds = fit.held as f64 * (VALID_CODE_SHARE / by_chance).ln()
                + values.saturating_sub(fit.held) as f64 * ((1.0 - VALID_CODE_SHARE) / (1.0 - by_chance)).ln();
        }
        fits
    }

    /// Gives the `unknown` items the sense of the most similar value in the side's best column of names.
    pub fn guess_senses(
        &self,
        reading: &mut Reading,
        unknown: &[u32],
        matcher: &Matcher,
        memory: &mut Reservation,
    ) -> Result<()> {
        let Self { bridges, control, .. } = *self;
        let Some(rank) = reading.columns.iter().position(|&column| bridges.column(column).shape.is_none()) else {
            return Ok(());
        };
        let column = reading.columns[rank];
        let entries = bridges.entries.get(column);
        let mut values = Values::new(control)?;
        let names =
            entries.iter().map(|entry| values.add(bridges.texts.text(entry.text))).collect::<Result<Vec<_>>>()?;
        let asked =
            unknown.iter().map(|&item| values.add(self.items[item as usize].text)).collect::<Result<Vec<_>>>()?;
        let mut lefts = asked.clone();
        control.sort_by(&mut lefts, Ord::cmp);
        lefts.dedup();

        let record = |value| Record { block: 0, values: std::slice::from_ref(value) };
        let taken_rows: HashSet<u32> = reading.senses.iter().map(|sense| sense.place.row).collect();
        let mut rights = Vec::new();
        for (entry, name) in control.cancellable(entries.iter().zip(&names)) {
            memory.push(
                &mut rights,
                Right { record: record(name), entity: entry.row, is_taken: taken_rows.contains(&entry.row) },
            )?;
        }
        let problem = Problem {
            settled: reading.known,
            ..Problem::new(&values, 1, lefts.iter().map(record).collect(), rights, matcher.knowledge)
        };
        let mut best_guesses = BTreeMap::new();
        problem.solve(matcher.constants, matcher.backend, control, |outcome| {
            for guess in outcome.guesses(1).flatten().filter(|guess| guess.confidence >= LEAST_GUESS) {
                let place = Place { column, row: entries[guess.right as usize].row };
                let sense = Sense { item: 0, place, rank, chance: guess.confidence.min(1.0 - f32::EPSILON) };
                best_guesses.insert(lefts[guess.left as usize], sense);
            }
            Ok(())
        })?;

        for (&item, value) in control.cancellable(unknown.iter().zip(&asked)) {
            if let Some(&sense) = best_guesses.get(value) {
                memory.push(&mut reading.senses, Sense { item, ..sense })?;
            }
        }
        reading.senses.sort_by_key(|sense| sense.item);
        Ok(())
    }
}

/// How well a column of codes explains some values.
#[derive(Default)]
struct CodeFit {
    held: usize,
    /// For the values being such codes, against their being in the column by chance.
    log_odds: f64,
}
