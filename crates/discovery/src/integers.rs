//! What it says that one column holds the integers of another. A counter holds any small ones, so by itself it says
//! nothing. The index is therefore asked for *decoys* too: numbers that it would hold by chance.

use foldhash::{HashMap, HashSet};
use koios_base::Result;

use crate::database::{Among, Database, Tally};
use crate::probe::Probe;
use crate::table::ColumnId;

/// Log-odds that gaps can give at most.
const MOST_OF_GAPS: f64 = 9.0;

/// Log-odds that the same range can give at most, unless it is long: percentages end at 100, and so may a table.
const MOST_OF_RANGE: f64 = 4.0;

/// A parent that ends within these shares beyond the largest value is unlikely to do so by chance.
const MARGINS: [f64; 2] = [0.02, 0.15];

/// Which columns hold the numbers next to a column's own.
pub struct Gaps {
    decoys: usize,
    held: HashMap<ColumnId, u32>,
    /// If only some values have decoys: how many, and how many of those each column holds.
    compared: Option<(usize, HashMap<ColumnId, u32>)>,
}

/// Which columns go on beyond a column's largest number.
pub struct Reach {
    largest: f64,
    /// For each of [`MARGINS`].
    going_on: Vec<HashSet<ColumnId>>,
}

impl Gaps {
    /// Only the numbers from `least` up get a decoy, and only the `holders` are asked.
    pub fn of(probe: &Probe, least: i64, holders: &[ColumnId], database: &dyn Database) -> Result<Self> {
        let own: HashSet<&str> = probe.texts().into_iter().collect();
        let mut decoys: Vec<String> = probe.values.iter().filter_map(|value| next_to(value, least)).collect();
        decoys.retain(|decoy| !own.contains(decoy.as_str()));
        decoys.sort_unstable();
        decoys.dedup();
        let count_held = |values: Vec<&str>| -> Result<HashMap<ColumnId, u32>> {
            let among = Among::These(if decoys.is_empty() { &[] } else { holders });
            Ok(database.tally(&values, 1, among)?.iter().map(|holder| (holder.column, holder.equal)).collect())
        };
        // A shorter counter has the low values, and lacks the high ones together with their decoys.
        let mut high = probe.texts();
        high.retain(|value| next_to(value, least).is_some());
        let compared = if high.len() < own.len() { Some((high.len(), count_held(high)?)) } else { None };
        Ok(Self { decoys: decoys.len(), held: count_held(decoys.iter().map(String::as_str).collect())?, compared })
    }

    /// The log-odds against `holder` having the numbers up to `largest` by chance, with the few values that it has.
    pub fn odds_of_size(&self, holder: &Tally, largest: i64) -> f64 {
        // Neighbours are found together, so only numbers that stand alone count one by one.
        let apart = if self.held.contains_key(&holder.column) { 1 } else { self.decoys.max(1) };
        apart as f64 * (largest as f64 / f64::from(holder.size)).max(1.0).ln()
    }

    /// The log-odds against `holder` having its `share` of the values by chance.
    pub fn odds(&self, holder: ColumnId, share: f64) -> f64 {
        let share = match &self.compared {
            Some((count, held)) => f64::from(held.get(&holder).copied().unwrap_or(0)) / (*count).max(1) as f64,
            None => share,
        };
        let decoys = self.decoys as f64;
        let held = f64::from(self.held.get(&holder).copied().unwrap_or(0));
        let chance = (held + 1.0) / (decoys + 1.0);
        if share <= chance {
            return 0.0;
        }
        let of_missing = if share < 1.0 { (1.0 - share) * ((1.0 - share) / (1.0 - chance)).ln() } else { 0.0 };
        let per_value = share * (share / chance).ln() + of_missing;
        // A counter lacks the one decoy beyond its end, and that must not add up.
        (decoys * per_value - 1.0).clamp(0.0, MOST_OF_GAPS)
    }
}

impl Reach {
    /// Only the `holders` are asked.
    pub fn of(probe: &Probe, holders: &[ColumnId], database: &dyn Database) -> Result<Self> {
        let largest = *probe.span.end() as f64;
        let mut going_on = Vec::new();
        for margin in MARGINS {
            let beyond = (largest * (1.0 + margin) + 1.0) as i64;
            let tallies = database.tally(&[&beyond.to_string()], 1, Among::These(holders))?;
            going_on.push(tallies.iter().map(|holder| holder.column).collect());
        }
        Ok(Self { largest, going_on })
    }

    /// The log-odds against `holder` ending by chance where a column of `size` values does.
    pub fn odds(&self, holder: &Tally, size: u32) -> f64 {
        let parent_size = f64::from(holder.size);
        let unused = f64::from(holder.size.saturating_sub(size));
        let by_size = (parent_size / (unused + 1.0)).ln();

        // A parent with gaps lacks some numbers anywhere, so its size must agree.
        let ends_within = |(margin, going_on): (&f64, &HashSet<ColumnId>)| {
            let ends = !going_on.contains(&holder.column) && parent_size <= self.largest * (1.0 + margin) + 1.0;
            ends.then(|| (1.0 / margin).min(f64::from(size)).ln())
        };
        let by_end = MARGINS.iter().zip(&self.going_on).find_map(ends_within).unwrap_or(0.0);
        by_size.max(by_end).min(Self::most_odds(size))
    }

    /// The most that a range can say of a column with `size` values.
    fn most_odds(size: u32) -> f64 {
        MOST_OF_RANGE.max(f64::from(size).ln() - 2.0)
    }
}

/// The next number that is as round as `value`, with as many leading zeros.
fn next_to(value: &str, least: i64) -> Option<String> {
    let number: i64 = value.parse().ok().filter(|&number| number >= least)?;
    let zeros = value.len() - value.trim_end_matches('0').len();
    let step = if number == 0 { 1 } else { 10i64.checked_pow(zeros as u32)? };
    Some(format!("{:0width$}", number.checked_add(step)?, width = value.len()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_decoy_looks_like_its_value() {
        assert_eq!(next_to("01581", 0).unwrap(), "01582");
        assert_eq!(next_to("2500", 0).unwrap(), "2600");
        assert_eq!(next_to("99", 0).unwrap(), "100");
        assert_eq!(next_to("99", 100), None);
        assert_eq!(next_to(&i64::MAX.to_string(), 0), None);
    }
}
