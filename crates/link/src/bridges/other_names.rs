//! What else the things that some values name are called. A search for those names finds the far side of a bridge.

use std::collections::{BTreeMap, BTreeSet};

use koios_base::{Control, Result};

use super::store::{Bridges, key};

/// A table is about the values if it holds this share of them.
const LEAST_KNOWN_SHARE: f64 = 0.6;

/// What one table makes of the values.
#[derive(Default)]
struct Known {
    values: usize,
    rows: BTreeSet<u32>,
}

impl Bridges<'_> {
    /// All names and codes of the things that `values` name, folded, in the tables that are about them.
    /// Numeric codes are left out on both sides, since any counter has them.
    pub fn other_names(&self, values: &[&str], control: &Control) -> Result<Vec<&str>> {
        let is_number = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
        let mut by_table = BTreeMap::<u32, Known>::new();
        for value in values.iter().filter(|value| !is_number(value)) {
            let mut tables = BTreeSet::new();
            for place in control.cancellable(self.places(&key(value, control)?)) {
                let table = self.column(place.column).table;
                let known = by_table.entry(table).or_default();
                known.values += usize::from(tables.insert(table));
                known.rows.insert(place.row);
            }
        }
        by_table.retain(|_, known| known.values as f64 >= LEAST_KNOWN_SHARE * values.len() as f64);

        let mut texts = Vec::new();
        for (column, info) in (0..).zip(&self.columns) {
            let Some(known) = by_table.get(&info.table) else { continue };
            let entries = self.entries.get(column);
            for &row in control.cancellable(&known.rows) {
                let of_row = entries[entries.partition_point(|entry| entry.row < row)..].iter();
                texts.extend(of_row.take_while(|entry| entry.row == row).map(|entry| entry.text));
            }
        }
        control.sort_by(&mut texts, Ord::cmp);
        texts.dedup();
        Ok(texts.into_iter().map(|text| self.texts.text(text)).filter(|text| !is_number(text)).collect())
    }
}
