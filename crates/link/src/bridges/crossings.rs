//! Chooses the bridges for each pair of columns, and respells left records by them.

use std::cmp::Reverse;

use foldhash::HashMap;
use koios_base::{Control, Interner, Reservation, Result};
use koios_matcher::{MISSING, Record, Records, Sides, Values};

use super::reading::{Hits, Item, LEAST_KNOWN_SHARE};
use super::span::Span;
use super::store::{Bridges, Origin};
use crate::request::Matcher;

/// A bridge is left out if more than this share of its pairs go against equal values or a wider bridge.
const MOST_CONTRADICTIONS: f64 = 0.1;

/// What a left item is called on the right.
#[derive(Clone, Copy)]
struct Translation {
    right_item: u32,
    chance: f32,
    is_guessed: bool,
    /// The number of the bridge's name. An equal value needs none.
    via: Option<u32>,
}

/// What the bridges say of one pair of columns.
struct ColumnCrossings<'a> {
    lefts: Vec<Item<'a>>,
    rights: Vec<Item<'a>>,
    /// For each left item.
    translations: Vec<Option<Translation>>,
    /// The rows that the left and the right items may name in the built-in table that knows most of them.
    things: [HashMap<u32, Vec<u32>>; 2],
}

/// A left record in the right side's spelling.
pub(crate) struct Respelled<'a> {
    pub values: Vec<u32>,
    /// The chance that it still means the same.
    pub chance: f32,
    /// Some value's sense in its bridge is a guess.
    pub is_guessed: bool,
    /// The bridge of the first value that changed.
    pub via: &'a str,
}

/// What the bridges say of all columns.
pub(crate) struct Crossings<'a> {
    columns: Vec<ColumnCrossings<'a>>,
    names: Interner<'a>,
    control: &'a Control<'a>,
    memory: Reservation<'a>,
}

impl<'a> Crossings<'a> {
    pub fn find(
        sides: &'a Sides<'a>,
        bridges: &[Bridges],
        matcher: &Matcher,
        control: &'a Control<'a>,
    ) -> Result<Self> {
        let mut all =
            Self { columns: Vec::new(), names: Interner::new(control), control, memory: control.reservation() };
        let column_count = if bridges.is_empty() { 0 } else { sides.left.records.columns() };
        for column in 0..column_count {
            control.report("finding bridges", column as u64, column_count as u64);
            let lefts = all.items(&sides.left.records, &sides.values, column)?;
            let rights = all.items(&sides.right.records, &sides.values, column)?;
            let crossings = all.cross_column(lefts, rights, bridges, matcher)?;
            all.columns.push(crossings);
        }
        Ok(all)
    }

    /// Nothing if no bridge changes a value of `record`.
    pub fn respell(&self, record: Record) -> Option<Respelled<'_>> {
        let mut respelled = None;
        for (column, crossings) in self.columns.iter().enumerate() {
            let item = find_item(&crossings.lefts, record, column);
            let translation = item.and_then(|item| crossings.translations[item as usize]);
            if let Some(Translation { right_item, chance, is_guessed, via: Some(via) }) = translation {
                let unchanged = || Respelled {
                    values: record.values.to_vec(),
                    chance: 1.0,
                    is_guessed: false,
                    via: self.names.get(via),
                };
                let respelled = respelled.get_or_insert_with(unchanged);
                respelled.values[column] = crossings.rights[right_item as usize].value;
                respelled.chance *= chance;
                respelled.is_guessed |= is_guessed;
            }
        }
        respelled
    }

    /// Whether two records of one column are known to name different things.
    pub fn knows_apart(&self, left: Record, right: Record) -> bool {
        let [crossings] = &self.columns[..] else { return false };
        let left_rows = find_item(&crossings.lefts, left, 0).and_then(|item| crossings.things[0].get(&item));
        let right_rows = find_item(&crossings.rights, right, 0).and_then(|item| crossings.things[1].get(&item));
        left_rows.zip(right_rows).is_some_and(|(lefts, rights)| lefts.iter().all(|row| !rights.contains(row)))
    }

    fn items(&mut self, records: &Records, values: &'a Values, column: usize) -> Result<Vec<Item<'a>>> {
        let mut items = Vec::new();
        for record in self.control.cancellable(records.iter()).filter(|record| record.values[column] != MISSING) {
            let value = record.values[column];
            self.memory.push(&mut items, Item { block: record.block, value, text: values.text(value) })?;
        }
        self.control.sort_by(&mut items, Ord::cmp);
        items.dedup();
        Ok(items)
    }

    fn cross_column(
        &mut self,
        lefts: Vec<Item<'a>>,
        rights: Vec<Item<'a>>,
        bridges: &[Bridges],
        matcher: &Matcher,
    ) -> Result<ColumnCrossings<'a>> {
        let control = self.control;
        let mut translations = Vec::new();
        for left in &lefts {
            control.spend(16);
            let equal = rights.binary_search(left).ok();
            let translation =
                equal.map(|item| Translation { right_item: item as u32, chance: 1.0, is_guessed: false, via: None });
            self.memory.push(&mut translations, translation)?;
        }

        let mut memory = control.reservation();
        let mut hits = Vec::new();
        for bridges in bridges {
            hits.push([
                Hits::new(bridges, &lefts, &mut memory, control)?,
                Hits::new(bridges, &rights, &mut memory, control)?,
            ]);
        }
        let mut spans = Vec::new();
        for [left_hits, right_hits] in &hits {
            for table in 0..left_hits.bridges.tables.len() as u32 {
                spans.push(Span::new(table, left_hits, right_hits, &mut memory, control)?);
            }
        }
        spans.retain(Span::counts);
        spans.sort_by_key(|span| Reverse(span.crossings.len()));

        let mut accepted = Vec::new();
        for span in spans {
            if agrees(&span, &translations) {
                self.add_translations(&span, &mut translations)?;
                accepted.push(span);
            }
        }
        let things = self.things(&hits)?;
        if let Some(widest) = accepted.first_mut()
            && matcher.relates_distinct_values
            && translations.iter().any(Option::is_none)
        {
            widest.widen(|item| translations[item as usize].is_some(), matcher, &mut memory, control)?;
            self.add_translations(widest, &mut translations)?;
        }
        Ok(ColumnCrossings { lefts, rights, translations, things })
    }

    fn add_translations(&mut self, span: &Span, translations: &mut [Option<Translation>]) -> Result<()> {
        for crossing in self.control.cancellable(&span.crossings) {
            let translation = &mut translations[crossing.left.item as usize];
            if translation.is_none() {
                let via = Some(self.names.add(&span.name(crossing))?);
                *translation = Some(Translation {
                    right_item: crossing.right.item,
                    chance: span.chance(crossing),
                    is_guessed: crossing.left.chance * crossing.right.chance < 1.0,
                    via,
                });
            }
        }
        Ok(())
    }

    /// Only a table that both sides are about can tell their values apart, whether or not it pairs any.
    fn things(&mut self, hits: &[[Hits; 2]]) -> Result<[HashMap<u32, Vec<u32>>; 2]> {
        let mut things = <[HashMap<u32, Vec<u32>>; 2]>::default();
        let mut most_known = LEAST_KNOWN_SHARE;
        for sides in hits {
            for (table, info) in (0..).zip(&sides[0].bridges.tables) {
                let known = sides[0].share_held_by(table).min(sides[1].share_held_by(table));
                if info.origin == Origin::Standard && known > most_known {
                    most_known = known;
                    things = [sides[0].rows_in(table, &mut self.memory)?, sides[1].rows_in(table, &mut self.memory)?];
                }
            }
        }
        Ok(things)
    }
}

fn find_item(items: &[Item], record: Record, column: usize) -> Option<u32> {
    items
        .binary_search_by_key(&[record.block, record.values[column]], |item| [item.block, item.value])
        .ok()
        .map(|item| item as u32)
}

fn agrees(span: &Span, translations: &[Option<Translation>]) -> bool {
    let mut contradictions = 0;
    for crossing in &span.crossings {
        let Some(earlier) = translations[crossing.left.item as usize] else { continue };
        // The right side may have two names for one thing.
        let senses = span.right.senses_of(earlier.right_item);
        let is_same_thing = senses.iter().any(|sense| sense.place.row == crossing.left.place.row);
        contradictions += usize::from(!is_same_thing);
    }
    contradictions as f64 <= MOST_CONTRADICTIONS * span.crossings.len() as f64
}
