//! What a collection has on record about its source columns, and what a refresh changes of that.

use std::collections::BTreeMap;

use koios_base::Result;

use super::sample::Standing;
use super::wanted::{Want, Wanted};
use crate::catalog::Catalog;
use crate::catalog::column_ref::{ColumnRef, Spans};
use crate::catalog::sets::{self, LinkedSet};
use crate::catalog::skipped::{self, Cause, SkippedColumn};
use crate::catalog::stamps::{self, StampedColumn, StoredStamps};

/// The records as they were when a refresh began.
pub(super) struct Ledger {
    /// In order of column. The sets of several dropped columns may have the same one.
    pub sets: Vec<LinkedSet>,
    stamps: StoredStamps,
    skipped: BTreeMap<ColumnRef, SkippedColumn>,
}

/// What a refresh has found out about the columns that it read, or tried to.
#[derive(Default)]
pub(super) struct Entries {
    /// The columns that it read or sampled.
    pub stamped: Vec<StampedColumn>,
    pub skipped: Vec<SkippedColumn>,
}

impl Ledger {
    pub fn read(catalog: Catalog, collection: i64) -> Result<Self> {
        let mut sets = sets::linked(catalog, collection)?;
        sets.sort_unstable_by_key(LinkedSet::column);
        let stamps = StoredStamps::read(catalog, collection)?;
        Ok(Self { sets, stamps, skipped: skipped::of_collection(catalog, collection)? })
    }

    pub fn set_of(&self, column: ColumnRef) -> Option<&LinkedSet> {
        self.sets.binary_search_by_key(&column, LinkedSet::column).ok().map(|place| &self.sets[place])
    }

    fn cause_of_skipping(&self, column: ColumnRef) -> Option<Cause> {
        self.skipped.get(&column).map(|skipped| skipped.cause)
    }

    /// Whether no refresh has come to the column yet.
    pub fn is_new(&self, column: ColumnRef) -> bool {
        self.set_of(column).is_none() && self.cause_of_skipping(column).is_none_or(|cause| cause == Cause::Definition)
    }

    pub fn standing(&self, column: ColumnRef) -> Standing {
        match self.set_of(column) {
            Some(set) if !set.is_empty => Standing::Taken,
            _ if self.cause_of_skipping(column) == Some(Cause::Values) => Standing::LeftOut,
            _ => Standing::Undecided,
        }
    }

    /// Whether reading a column that has this stamp now would change nothing.
    pub fn is_current(&self, now: &StampedColumn, want: &Want) -> bool {
        let is_settled = match self.cause_of_skipping(now.column) {
            None => self.set_of(now.column).is_some_and(|set| !set.depends_on_reader()),
            Some(cause) => cause == Cause::Values && want.treatment.suspicion.is_some(),
        };
        is_settled && self.stamps.vouch_for(now)
    }

    /// Writes the records that have changed, and no others.
    pub fn update(&self, catalog: Catalog, collection: i64, wanted: &Wanted, entries: Entries) -> Result<()> {
        let listed = self.skipped_now(wanted, &entries);
        let mut unlisted = Spans::default();
        for &column in self.skipped.keys().filter(|column| !listed.contains_key(column)) {
            unlisted.add_column(column);
        }
        let is_news = |skipped: &&SkippedColumn| self.skipped.get(&skipped.column) != Some(skipped);
        let news: Vec<SkippedColumn> = listed.into_values().filter(is_news).cloned().collect();
        skipped::replace(catalog, collection, &unlisted, &news)?;

        let mut stamped = entries.stamped;
        let unwanted = self.stamps.columns().filter(|column| !wanted.columns.contains_key(column));
        stamped.extend(unwanted.map(|column| StampedColumn { column, stamp: None }));
        stamps::store(catalog, collection, &stamped)
    }

    fn skipped_now<'a>(&'a self, wanted: &'a Wanted, entries: &'a Entries) -> BTreeMap<ColumnRef, &'a SkippedColumn> {
        let by_column = |skipped: &'a SkippedColumn| (skipped.column, skipped);
        let is_suspect = |column| wanted.columns.get(column).is_some_and(|want| want.treatment.suspicion.is_some());
        // What a sample has shown holds until the column is read again.
        let sampled =
            self.skipped.values().filter(|skipped| skipped.cause == Cause::Values && is_suspect(&skipped.column));
        let mut listed: BTreeMap<_, _> = sampled.map(by_column).collect();
        for stamped in &entries.stamped {
            listed.remove(&stamped.column);
        }
        listed.extend(wanted.left_out.iter().chain(&entries.skipped).map(by_column));
        listed
    }
}
