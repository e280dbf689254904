//! One table between two columns: which items it pairs, and whether it pairs enough to be believed.

use foldhash::{HashMap, HashSet};
use koios_base::{Control, Reservation, Result};

use super::reading::{Hits, LEAST_KNOWN_SHARE, Reading, Sense};
use super::store::Origin;
use crate::request::Matcher;

/// A bridge must pair so many items, and this share of those of the smaller side.
const LEAST_PAIRS: usize = 3;
const LEAST_PAIRED_SHARE: f64 = 0.05;

/// The share of its pairs that must be one to one.
const LEAST_UNIQUE_SHARE: f64 = 0.9;

/// The chance that a pair is wrong although its bridge counts: always, and in addition for a bridge of a single pair.
const RESIDUAL_DOUBT: f32 = 0.005;
const DOUBT_OF_ONE_PAIR: f32 = 0.08;

/// A left and a right item that have the same sense.
#[derive(Clone, Copy)]
pub(super) struct Crossing {
    pub left: Sense,
    pub right: Sense,
    /// How many right items the left one leads to. This is the likeliest.
    pub alternatives: usize,
}

pub(super) struct Span<'a> {
    table: u32,
    left_hits: &'a Hits<'a>,
    right_hits: &'a Hits<'a>,
    pub left: Reading,
    pub right: Reading,
    /// In order of left item. Pairs of equal values are among them, since they too show what the columns are about.
    pub crossings: Vec<Crossing>,
}

impl<'a> Span<'a> {
    pub fn new(
        table: u32,
        left_hits: &'a Hits<'a>,
        right_hits: &'a Hits<'a>,
        memory: &mut Reservation,
        control: &Control,
    ) -> Result<Self> {
        let left = left_hits.read(table, right_hits, memory)?;
        let right = right_hits.read(table, left_hits, memory)?;
        let mut span = Self { table, left_hits, right_hits, left, right, crossings: Vec::new() };
        span.cross(memory, control)?;
        Ok(span)
    }

    /// Whether the table pairs many items, nearly one to one.
    pub fn counts(&self) -> bool {
        let pairs = self.crossings.len();
        let lefts = self.left_hits.items.len();
        let rights = self.right_hits.items.len();
        let is_many = pairs >= LEAST_PAIRS && pairs as f64 >= LEAST_PAIRED_SHARE * lefts.min(rights) as f64;
        // One or two values can be looked up in a column that is plainly about the table's things.
        let is_all = pairs == lefts && self.right_column_is_known();
        let is_nearly_all = |count: usize| count as f64 >= LEAST_UNIQUE_SHARE * pairs as f64;
        let unambiguous = self.crossings.iter().filter(|crossing| crossing.alternatives == 1).count();
        let partners: HashSet<u32> = self.crossings.iter().map(|crossing| crossing.right.item).collect();
        let is_one_to_one = self.origin() == Origin::Standard || is_nearly_all(partners.len());
        (is_many || is_all) && is_nearly_all(unambiguous) && is_one_to_one
    }

    /// Pairs more items, through values of the table that are only similar to theirs. `has_partner` spares left items.
    pub fn widen(
        &mut self,
        has_partner: impl Fn(u32) -> bool,
        matcher: &Matcher,
        memory: &mut Reservation,
        control: &Control,
    ) -> Result<()> {
        let unknown_items = |hits: &Hits, reading: &Reading| -> Vec<u32> {
            let is_about_table = reading.known as f64 >= LEAST_KNOWN_SHARE * hits.items.len() as f64;
            let items = control.cancellable(0..hits.items.len() as u32);
            items.filter(|&item| is_about_table && reading.senses_of(item).is_empty()).collect()
        };
        let mut lefts = unknown_items(self.left_hits, &self.left);
        lefts.retain(|&item| !has_partner(item));
        self.left_hits.guess_senses(&mut self.left, &lefts, matcher, memory)?;
        let rights = unknown_items(self.right_hits, &self.right);
        self.right_hits.guess_senses(&mut self.right, &rights, matcher, memory)?;
        self.cross(memory, control)
    }

    /// The chance that `crossing` is right.
    pub fn chance(&self, crossing: &Crossing) -> f32 {
        let trust = 1.0 - RESIDUAL_DOUBT - DOUBT_OF_ONE_PAIR / self.crossings.len() as f32;
        trust * crossing.left.chance * crossing.right.chance / crossing.alternatives as f32
    }

    /// The table and the two columns.
    pub fn name(&self, crossing: &Crossing) -> String {
        let bridges = self.left_hits.bridges;
        let [left, right] = [crossing.left, crossing.right].map(|sense| &bridges.column(sense.place.column).name);
        format!("{} ({left}, {right})", bridges.tables[self.table as usize].name)
    }

    pub fn origin(&self) -> Origin {
        self.left_hits.bridges.tables[self.table as usize].origin
    }

    fn right_column_is_known(&self) -> bool {
        let known = self.right_hits.count_held_by(self.table);
        self.origin() == Origin::Standard && known >= LEAST_PAIRS && 2 * known > self.right_hits.items.len()
    }

    fn cross(&mut self, memory: &mut Reservation, control: &Control) -> Result<()> {
        let mut table_memory = control.reservation();
        table_memory.grow(4 * size_of_val(&self.right.senses[..]))?;
        let likeliest_first = |a: &Sense, b: &Sense| b.chance.total_cmp(&a.chance).then(a.rank.cmp(&b.rank));
        let mut right_of_row = HashMap::<[u32; 2], Sense>::default();
        for sense in control.cancellable(&self.right.senses) {
            let block = self.right_hits.items[sense.item as usize].block;
            let best = right_of_row.entry([block, sense.place.row]).or_insert(*sense);
            *best = std::cmp::min_by(*best, *sense, likeliest_first);
        }
        self.crossings.clear();
        for senses in self.left.senses.chunk_by(|a, b| a.item == b.item) {
            control.spend(senses.len());
            let block = self.left_hits.items[senses[0].item as usize].block;
            let cross = |left: &Sense| {
                Some(Crossing { left: *left, right: *right_of_row.get(&[block, left.place.row])?, alternatives: 1 })
            };
            let Some(best) = senses.iter().filter_map(cross).min_by(|a, b| likeliest_first(&a.right, &b.right)) else {
                continue;
            };
            let sure_rights = senses.iter().filter_map(cross).filter(|other| other.right.chance >= best.right.chance);
            let alternatives = sure_rights.map(|other| other.right.item).collect::<HashSet<_>>().len();
            memory.push(&mut self.crossings, Crossing { alternatives, ..best })?;
        }
        Ok(())
    }
}
