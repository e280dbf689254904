//! Finds keys of several columns: proposed column by column, and checked on rows.

use std::collections::BTreeMap;
use std::rc::Rc;

use koios_base::{Cache, Result};

use super::ranking::{BELIEVED, MOST_SCORE};
use super::signal::{Signal, Signals};
use super::tuples::Tuples;
use crate::explorer::Explorer;
use crate::names::Agreement;
use crate::suggestion::Measured;
use crate::table::{ColumnId, Table, TableColumn, TableId};

/// A right column holds this share of the values of its left one, and a parent this share of the tuples.
const LEAST_CONTAINMENT: f64 = 0.8;
const LEAST_COVERAGE: f64 = 0.9;

/// Values that say this much pair two columns whose names do not.
const LEAST_INFORMATION: f64 = 6.0;

/// A key that is not declared is looked for among so many first columns of its table.
const LONGEST_UNDECLARED_KEY: usize = 4;

/// For a key, so many left columns are tried for its most selective column, each with so many ways to pair the rest.
const LEADS: usize = 8;
const PAIRINGS_PER_LEAD: usize = 3;

/// The columns of a key tend to stand together. Each place between them takes this from what their names say.
const PER_PLACE_APART: f64 = 0.5;

/// So many parents are tried for a table.
const PARENTS: usize = 16;

/// So many tuples of the keys of parents are kept.
const KEPT_TUPLES: usize = 2_000_000;

/// Several columns that refer to as many of another table.
pub struct CompositeKey {
    pub left: Vec<TableColumn>,
    pub right: Vec<TableColumn>,
    /// The chance that it is a key.
    pub score: f64,
    pub signals: Signals,
    pub measured: Measured,
    /// Every column has the name of its partner. Otherwise one names the parent's row, and the others qualify it.
    pub has_same_names: bool,
    /// It is the left table's own key too. Two series over the same days or years join so, but neither refers to the other.
    pub joins_siblings: bool,
    /// The sum of what the names of its columns say.
    fit: f64,
}

/// A left column whose values are in a right one.
#[derive(Clone, Copy)]
struct Part {
    left: ColumnId,
    right: ColumnId,
    agreement: Agreement,
}

impl CompositeKey {
    pub fn is_believed(&self) -> bool {
        self.score > BELIEVED
    }
}

pub struct CompositeFinder<'a, 'e> {
    explorer: &'a Explorer<'e>,
    /// The tuples of the parents' keys; `None` if the table cannot be read.
    of_keys: Cache<Vec<ColumnId>, Option<Tuples<'e>>>,
}

impl<'a, 'e> CompositeFinder<'a, 'e> {
    pub fn new(explorer: &'a Explorer<'e>) -> Self {
        Self { explorer, of_keys: Cache::new(KEPT_TUPLES, |tuples| tuples.as_ref().map_or(0, Tuples::len)) }
    }

    /// Whether `column` can be in a composite key at all. That is far cheaper to learn than the keys of its table.
    pub fn may_take_part(&self, column: &TableColumn) -> Result<bool> {
        Ok(!self.parts_of(column)?.is_empty())
    }

    pub fn find(&self, table: &Rc<Table>) -> Result<Vec<CompositeKey>> {
        let mut by_parent: BTreeMap<TableId, Vec<Part>> = BTreeMap::new();
        for column in TableColumn::all_of(table) {
            for part in self.parts_of(&column)? {
                by_parent.entry(part.right.table).or_default().push(part);
            }
        }
        let mut parents: Vec<Vec<Part>> = by_parent.into_values().filter(|parts| could_be_key(parts)).collect();
        parents.sort_by(|a, b| best_name(b).total_cmp(&best_name(a)));
        parents.truncate(PARENTS);
        self.explorer.load(parents.iter().map(|parts| parts[0].right.table))?;

        let mut found = Vec::new();
        for parts in &parents {
            let Some(parent) = self.explorer.table(parts[0].right.table)? else { continue };
            for key in self.keys_of(&parent, parts)? {
                found.extend(self.check(&key, parts)?);
            }
        }
        let (siblings, keys): (Vec<_>, Vec<_>) = found.into_iter().partition(|key| key.joins_siblings);
        let mut keys = without_implied(keys);
        for key in siblings {
            if self.has_times(&key.left)? {
                keys.push(key);
            }
        }
        Ok(keys)
    }

    fn has_times(&self, columns: &[TableColumn]) -> Result<bool> {
        for column in columns {
            if self.explorer.probe(column)?.are_times {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn parts_of(&self, column: &TableColumn) -> Result<Vec<Part>> {
        let Some(names) = self.explorer.names(column.id)?.filter(|_| !column.profile.is_array) else {
            return Ok(Vec::new());
        };
        let probe = self.explorer.probe(column)?;
        let has_telling_values = !probe.are_integers && probe.information >= LEAST_INFORMATION;
        let mut parts = Vec::new();
        if column.table.columns.len() < 2 {
            return Ok(parts);
        }
        for holder in &probe.holders {
            if probe.share(holder.equal) < LEAST_CONTAINMENT || holder.column.table == column.id.table {
                continue;
            }
            let Some(right_names) = self.explorer.names(holder.column)? else { continue };
            let agreement = names.agreement(&right_names);
            // The name of a table leads to its own identifier, and says nothing of its other columns.
            let is_named = agreement.is_same_name
                || agreement.holds_key_name
                || (agreement.is_pointed() && right_names.is_own_identifier());
            if has_telling_values || is_named {
                parts.push(Part { left: column.id, right: holder.column, agreement });
            }
        }
        Ok(parts)
    }

    /// The composite keys of `parent` for whose columns there are `parts`.
    fn keys_of(&self, parent: &Table, parts: &[Part]) -> Result<Vec<Vec<ColumnId>>> {
        let has_part = |column: &ColumnId| parts.iter().any(|part| part.right == *column);
        if !parent.declared_keys.is_empty() {
            let fits = |key: &&Vec<ColumnId>| key.len() > 1 && key.iter().all(has_part);
            return Ok(parent.declared_keys.iter().filter(fits).cloned().collect());
        }

        // People put a table's key first.
        let leading = parent.columns.iter().take(LONGEST_UNDECLARED_KEY);
        let usable =
            leading.take_while(|column| !column.is_unique() && column.profile.nulls == 0 && has_part(&column.id));
        let usable: Vec<ColumnId> = usable.map(|column| column.id).collect();
        for length in 2..=usable.len() {
            if Option::as_ref(&*self.tuples_of_key(&usable[..length])?).is_some_and(Tuples::are_unique) {
                return Ok(vec![usable[..length].to_vec()]);
            }
        }
        Ok(Vec::new())
    }

    /// The pairings of `key` with left columns that hold on rows.
    fn check(&self, key: &[ColumnId], parts: &[Part]) -> Result<Vec<CompositeKey>> {
        let Some(right) = self.explorer.columns(key)? else { return Ok(Vec::new()) };
        let pairings = pairings(key, most_selective(&right), parts);
        let lefts: Vec<Vec<ColumnId>> =
            pairings.iter().map(|pairing| pairing.iter().map(|part| part.left).collect()).collect();
        if lefts.is_empty() {
            return Ok(Vec::new());
        }
        let Some(of_key) = &*self.tuples_of_key(key)? else { return Ok(Vec::new()) };
        let Some(of_lefts) = Tuples::read(self.explorer, &lefts)? else { return Ok(Vec::new()) };

        let mut keys = Vec::new();
        for ((pairing, left), tuples) in pairings.iter().zip(&lefts).zip(of_lefts) {
            let Some(left) = self.explorer.columns(left)? else { continue };
            let measured = tuples.measure(of_key, self.explorer);
            let types_fit = left.iter().zip(&right).all(|(left, right)| left.can_pair(right));
            if types_fit && measured.coverage() >= LEAST_COVERAGE && !measured.cardinality.many_right {
                let has_same_names = pairing.iter().all(|part| part.agreement.is_same_name);
                let signals = signals(pairing, has_same_names, &right, of_key, &measured);
                let mut key = CompositeKey {
                    left,
                    right: right.clone(),
                    score: self.explorer.weights.chances([&signals].into_iter())[0].min(MOST_SCORE),
                    signals,
                    measured,
                    has_same_names,
                    joins_siblings: false,
                    fit: fit(pairing),
                };
                key.joins_siblings = key.has_same_names && is_own_key(&key);
                keys.push(key);
            }
        }
        Ok(keys)
    }

    fn tuples_of_key(&self, key: &[ColumnId]) -> Result<Rc<Option<Tuples<'e>>>> {
        let read = || Ok(Tuples::read(self.explorer, &[key.to_vec()])?.and_then(|mut all| all.pop()));
        self.of_keys.get_or_make(key.to_vec(), read)
    }
}

fn signals(
    pairing: &[Part],
    has_same_names: bool,
    right: &[TableColumn],
    of_key: &Tuples,
    measured: &Measured,
) -> Signals {
    let unnamed = pairing.iter().filter(|part| !part.agreement.is_telling()).count();
    // A full grid holds any combination of its values.
    let grid: f64 = right.iter().map(|column| f64::from(column.size)).product();
    let against_chance = measured.matched as f64 * (grid / of_key.len() as f64).max(1.0).ln();

    let mut signals = Signals::default();
    signals.add(Signal::SeveralColumns, true);
    signals.add(Signal::PartsUnnamed, unnamed as f64 / pairing.len() as f64);
    // Places tell only where names leave a choice. A tenant's column is far from most of its keys.
    signals.add(Signal::PartsSameNames, has_same_names);
    signals.add(Signal::PartsApart, if has_same_names { 0.0 } else { places_between(pairing).ln_1p() });
    signals.add(Signal::TuplesMissing, (1.0 - measured.coverage()).sqrt());
    signals.add(Signal::TuplesTelling, 1.0 - (-against_chance).exp());
    signals.add(Signal::TuplesDeclared, !right[0].table.declared_keys.is_empty());
    signals
}

fn could_be_key(parts: &[Part]) -> bool {
    let has_second_pair = |first: &Part| parts.iter().any(|part| part.left != first.left && part.right != first.right);
    parts.iter().any(|part| part.agreement.is_telling() && has_second_pair(part))
}

fn best_name(parts: &[Part]) -> f64 {
    parts.iter().map(|part| f64::from(part.agreement.closeness())).fold(0.0, f64::max)
}

fn fit(pairing: &[Part]) -> f64 {
    let closeness: f64 = pairing.iter().map(|part| f64::from(part.agreement.closeness())).sum();
    closeness - PER_PLACE_APART * places_between(pairing)
}

fn places_between(pairing: &[Part]) -> f64 {
    let places = || pairing.iter().map(|part| f64::from(part.left.number));
    places().fold(0.0, f64::max) - places().fold(f64::MAX, f64::min) + 1.0 - pairing.len() as f64
}

/// The place of the column with the most values.
fn most_selective(columns: &[TableColumn]) -> usize {
    (0..columns.len()).max_by_key(|&place| columns[place].size).unwrap_or(0)
}

/// The best-named ways to give each column of `key` a left column of its own. They start from the column at `lead`.
fn pairings(key: &[ColumnId], lead: usize, parts: &[Part]) -> Vec<Vec<Part>> {
    let extend = |pairings: &[Vec<Part>], right: ColumnId, count: usize| {
        let mut longer = Vec::new();
        for pairing in pairings {
            let is_free = |part: &&Part| part.right == right && pairing.iter().all(|used| used.left != part.left);
            longer.extend(parts.iter().filter(is_free).map(|&part| [&pairing[..], &[part]].concat()));
        }
        longer.sort_by(|a, b| fit(b).total_cmp(&fit(a)));
        longer.truncate(count);
        longer
    };
    let mut all = Vec::new();
    for start in extend(&[Vec::new()], key[lead], LEADS) {
        let others = key.iter().filter(|&&right| right != key[lead]);
        all.extend(others.fold(vec![start], |pairings, &right| extend(&pairings, right, PAIRINGS_PER_LEAD)));
    }
    all.retain(|pairing| pairing.iter().any(|part| part.agreement.is_telling()));
    for pairing in &mut all {
        pairing.sort_by_key(|part| key.iter().position(|&right| right == part.right));
    }
    all
}

/// Two tables with the same key are siblings, even if one holds all the rows of the other.
fn is_own_key(key: &CompositeKey) -> bool {
    let declared_keys = &key.left[0].table.declared_keys;
    if declared_keys.is_empty() {
        let leading = &key.left[0].table.columns[..key.left.len()];
        let is_leading = leading.iter().all(|column| key.left.iter().any(|left| left.id == column.id));
        return is_leading && !key.measured.cardinality.many_left;
    }
    let is_same =
        |own: &Vec<ColumnId>| own.len() == key.left.len() && key.left.iter().all(|left| own.contains(&left.id));
    declared_keys.iter().any(is_same)
}

/// Two keys may share a column, such as a tenant's. If they share more, or the one that says most in both, the weaker
/// follows from the stronger.
fn without_implied(mut keys: Vec<CompositeKey>) -> Vec<CompositeKey> {
    keys.sort_by(|a, b| {
        let by_form = a.has_same_names.cmp(&b.has_same_names).then(b.left.len().cmp(&a.left.len()));
        by_form.then(b.measured.coverage().total_cmp(&a.measured.coverage())).then(b.fit.total_cmp(&a.fit))
    });
    let mut kept: Vec<CompositeKey> = Vec::new();
    for key in keys {
        let shared_with = |other: &CompositeKey| {
            key.left.iter().filter(|own| other.left.iter().any(|column| column.id == own.id)).count()
        };
        let lead = |key: &CompositeKey| key.left[most_selective(&key.right)].id;
        if kept.iter().all(|other| shared_with(other) < 2 && lead(other) != lead(&key)) {
            kept.push(key);
        }
    }
    kept
}
