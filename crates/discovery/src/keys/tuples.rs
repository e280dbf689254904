//! Compares several columns of two tables on their rows, since sets do not say which values go together.

use std::collections::BTreeMap;
use std::ops::ControlFlow;

use foldhash::HashMap;
use koios_base::{Reservation, Result};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::explorer::Explorer;
use crate::suggestion::{EXAMPLES, Measured, example};
use crate::table::ColumnId;

/// Beyond so many distinct tuples, only those with the lower hashes are kept, and results are estimates.
const MOST_TUPLES: usize = 900_000;

/// What a tuple takes in a hash table, at most.
const BYTES_PER_TUPLE: usize = 40;

/// The texts of so many tuples are kept, to find examples among them.
const SHOWN_TUPLES: usize = 16;

/// The distinct tuples of some columns, as hashes. A row with a NULL has none.
pub struct Tuples<'a> {
    is_repeated: HashMap<u64, bool>,
    /// No higher hash is kept.
    highest: u64,
    /// Those with the lowest hashes.
    shown: BTreeMap<u64, String>,
    memory: Reservation<'a>,
}

impl<'a> Tuples<'a> {
    /// Those of each list of columns, in one pass over their table. `None` if that cannot be read.
    pub fn read(explorer: &Explorer<'a>, lists: &[Vec<ColumnId>]) -> Result<Option<Vec<Self>>> {
        let mut columns = lists.concat();
        columns.sort_unstable();
        columns.dedup();
        let place_of = |column: &ColumnId| columns.partition_point(|other| other < column);
        let places: Vec<Vec<usize>> = lists.iter().map(|list| list.iter().map(place_of).collect()).collect();

        let empty = || Self {
            is_repeated: HashMap::default(),
            highest: u64::MAX,
            shown: BTreeMap::new(),
            memory: explorer.control.reservation(),
        };
        let mut all: Vec<Self> = lists.iter().map(|_| empty()).collect();
        let was_read = explorer.database.read_rows(&columns, &mut |row| {
            all.iter_mut().zip(&places).try_for_each(|(tuples, places)| tuples.add(row, places))?;
            Ok(ControlFlow::Continue(()))
        })?;
        Ok(was_read.then_some(all))
    }

    pub fn len(&self) -> usize {
        self.is_repeated.len()
    }

    pub fn are_unique(&self) -> bool {
        !self.is_repeated.values().any(|&is_repeated| is_repeated)
    }

    /// The join of these tuples with `right`.
    pub fn measure(&self, right: &Self, explorer: &Explorer) -> Measured {
        let mut measured = Measured { is_estimate: self.highest.min(right.highest) < u64::MAX, ..Measured::default() };
        for (hash, &is_repeated) in explorer.control.cancellable(&self.is_repeated) {
            if *hash > right.highest {
                continue;
            }
            measured.lefts += 1;
            if let Some(&is_repeated_on_right) = right.is_repeated.get(hash) {
                measured.matched += 1;
                measured.cardinality.many_left |= is_repeated;
                measured.cardinality.many_right |= is_repeated_on_right;
            }
        }
        let shared = self.shown.iter().filter(|(hash, _)| right.is_repeated.contains_key(hash));
        measured.examples = shared.take(EXAMPLES).map(|(_, text)| example(text, text)).collect();
        measured
    }

    fn add(&mut self, row: &[Option<&str>], places: &[usize]) -> Result<()> {
        let mut hash = 0;
        for &place in places {
            let Some(text) = row[place] else { return Ok(()) };
            hash = xxh3_64_with_seed(text.as_bytes(), hash);
        }
        if hash > self.highest {
            return Ok(());
        }
        if let Some(is_repeated) = self.is_repeated.get_mut(&hash) {
            *is_repeated = true;
            return Ok(());
        }

        self.memory.grow(BYTES_PER_TUPLE)?;
        self.is_repeated.insert(hash, false);
        if self.shown.len() < SHOWN_TUPLES || self.shown.last_key_value().is_some_and(|(&last, _)| hash < last) {
            let texts: Vec<&str> = places.iter().filter_map(|&place| row[place]).collect();
            self.shown.insert(hash, format!("({})", texts.join(", ")));
            if self.shown.len() > SHOWN_TUPLES {
                self.shown.pop_last();
            }
        }
        if self.len() > MOST_TUPLES {
            self.drop_upper_half();
        }
        Ok(())
    }

    fn drop_upper_half(&mut self) {
        let before = self.len();
        self.highest /= 2;
        self.is_repeated.retain(|&hash, _| hash <= self.highest);
        self.memory.shrink(BYTES_PER_TUPLE * (before - self.len()));
    }
}

/// The join of two lists of columns. `None` if a table cannot be read.
pub fn measure_on_rows(explorer: &Explorer, left: &[ColumnId], right: &[ColumnId]) -> Result<Option<Measured>> {
    let Some(left) = Tuples::read(explorer, &[left.to_vec()])? else { return Ok(None) };
    let Some(right) = Tuples::read(explorer, &[right.to_vec()])? else { return Ok(None) };
    Ok(Some(left[0].measure(&right[0], explorer)))
}
