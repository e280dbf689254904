//! Brings a collection's sets into line with its rules and with the tables as they are now.

use koios_base::{Control, ErrorKind, Result};

use super::ledger::{Entries, Ledger};
use super::sample::{self, Rejection, Suspect};
use super::skipping::{Failures, Harvest};
use super::stamping::Stamper;
use super::table_read::TableRead;
use super::visibility::may_know_of;
use super::wanted::Wanted;
use crate::catalog::collections::Collection;
use crate::catalog::column_ref::ColumnRef;
use crate::catalog::new_sets::{self, NewSet, Outcome, PlainNamesake};
use crate::catalog::rules;
use crate::catalog::sets::{self, LinkedSet};
use crate::catalog::skipped::{Cause, SkippedColumn};
use crate::models;
use crate::pg::report;
use crate::pg::spi::Snapshot;
use crate::session::Session;

/// Counts of sets that the caller may see, or whose column is gone.
#[derive(Default)]
pub struct RefreshCounts {
    pub added: i64,
    pub changed: i64,
    pub removed: i64,
}

/// Which of the columns that it has read before a refresh reads again.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Extent {
    All,
    Stale,
}

/// What reading a column comes to.
enum Finding {
    Set(Box<NewSet>),
    LeftOut(Rejection),
}

/// One refresh, while it runs.
struct Refresh<'a> {
    session: &'a Session,
    collection: &'a Collection,
    control: &'a Control<'a>,
    ledger: &'a Ledger,
    wanted: &'a Wanted,
    extent: Extent,
    stamper: Stamper,
    harvest: Harvest,
    entries: Entries,
    counts: RefreshCounts,
}

/// The caller must hold the collection's lock on its sources. A column that cannot be read now
/// keeps the set that it has.
pub fn refresh(session: &Session, collection: &Collection, control: &Control) -> Result<RefreshCounts> {
    refresh_with(session, collection, Extent::All, Failures::AreWarnedOf, control)
}

/// The same, without reading what cannot have changed.
pub fn refresh_stale(session: &Session, collection: &Collection, control: &Control) -> Result<RefreshCounts> {
    refresh_with(session, collection, Extent::Stale, Failures::AreWarnedOf, control)
}

pub(super) fn refresh_with(
    session: &Session,
    collection: &Collection,
    extent: Extent,
    failures: Failures,
    control: &Control,
) -> Result<RefreshCounts> {
    control.report("reading tables", 0, 1);
    // Read before the rules, so that a set which is added meanwhile is not taken for an orphan.
    let ledger = Ledger::read(session.catalog, collection.id)?;
    let wanted = Wanted::by_rules(session.catalog, collection.id, control)?;
    rules::forget(session.catalog, collection.id, &wanted.dropped_targets)?;
    let refresh = Refresh {
        session,
        collection,
        control,
        ledger: &ledger,
        wanted: &wanted,
        extent,
        stamper: Stamper::new(collection),
        harvest: Harvest::new(failures),
        entries: Entries::default(),
        counts: RefreshCounts::default(),
    };
    refresh.run()
}

impl Refresh<'_> {
    fn run(mut self) -> Result<RefreshCounts> {
        for set in &self.ledger.sets {
            if !self.wanted.columns.contains_key(&set.column()) {
                self.remove(set, self.wanted.why_not(set.column()))?;
            }
        }
        let reads = self.wanted.table_reads(self.session.caller);
        let total = reads.len() as u64;
        for (done, read) in reads.into_iter().enumerate() {
            self.control.report("reading tables", done as u64, total);
            self.update_table(read)?;
        }
        self.entries.skipped.append(&mut self.harvest.skipped);
        self.ledger.update(self.session.catalog, self.collection.id, self.wanted, self.entries)?;
        Ok(self.counts)
    }

    fn update_table(&mut self, mut read: TableRead) -> Result<()> {
        let mut stamps = self.stamper.before(&read)?;
        if self.extent == Extent::Stale {
            stamps.columns.retain(|now| !self.ledger.is_current(now, &self.wanted.columns[&now.column]));
            read.columns = stamps.columns.iter().map(|now| now.column.column()).collect();
        }
        if read.columns.is_empty() {
            return Ok(());
        }
        stamps.prepare_to_store(self.collection.id);

        let suspects = self.suspects(&read);
        let examine = |read: &TableRead| examine(read, &suspects, self.collection, self.control);
        for finding in self.harvest.gather(&read, &examine)? {
            let column = match finding {
                Finding::Set(set) => self.store(&set)?,
                Finding::LeftOut(rejection) => self.leave_out(&read, &rejection)?,
            };
            self.entries.stamped.push(stamps.of(column));
        }
        Ok(())
    }

    fn suspects(&self, read: &TableRead) -> Vec<Suspect> {
        let suspect = |&column: &i16| {
            let source = ColumnRef::new(read.table, column);
            let suspicion = self.wanted.columns[&source].treatment.suspicion?;
            Some(Suspect { column, suspicion, standing: self.ledger.standing(source) })
        };
        read.columns.iter().filter_map(suspect).collect()
    }

    fn store(&mut self, set: &NewSet) -> Result<ColumnRef> {
        let catalog = self.session.catalog;
        models::keep_vectors(catalog, &self.collection.model, &set.values, self.control)?;
        match new_sets::store(catalog, self.collection, set, PlainNamesake::Stays)? {
            Outcome::Unchanged => {}
            _ if !may_know_of(self.session.caller, set.source)? => {}
            Outcome::Added => self.counts.added += 1,
            Outcome::Changed => self.counts.changed += 1,
        }
        Ok(ColumnRef(set.source.column))
    }

    fn leave_out(&mut self, read: &TableRead, rejection: &Rejection) -> Result<ColumnRef> {
        let column = ColumnRef::new(read.table, rejection.column);
        if let Some(set) = self.ledger.set_of(column) {
            self.remove(set, rejection.reason)?;
        }
        self.entries.skipped.push(SkippedColumn::after_read(column, Cause::Values, read.reader.role, rejection.reason));
        Ok(column)
    }

    fn remove(&mut self, set: &LinkedSet, reason: &str) -> Result<()> {
        let counts = set.column().is_dropped() || may_know_of(self.session.caller, set.source)?;
        if sets::delete(self.session.catalog, set.id)? && counts {
            self.counts.removed += 1;
            self.warn_of_removal(set.column(), reason);
        }
        Ok(())
    }

    /// Nobody has asked for it, and a trigger may look values up there. A dropped column is no news.
    fn warn_of_removal(&self, column: ColumnRef, reason: &str) {
        let Some(name) = column.set_name() else { return };
        report::warning(
            &ErrorKind::NotReady
                .with(format!("removed the set of {name} from collection \"{}\": {reason}", self.collection.name))
                .detail("koios.lookup in that column fails from now on.")
                .hint("koios.add_column brings it back, and keeps it whatever it holds."),
        );
    }
}

/// Samples the suspects among the columns of `read`, and then reads all that are not left out.
fn examine(read: &TableRead, suspects: &[Suspect], collection: &Collection, control: &Control) -> Result<Vec<Finding>> {
    let rejections = sample::rejections(read, suspects, Snapshot::Fresh)?;
    let sets = read.without(&rejections).sets(&collection.model, Snapshot::Fresh, control)?;
    let sets = sets.into_iter().map(|set| Finding::Set(Box::new(set)));
    Ok(sets.chain(rejections.into_iter().map(Finding::LeftOut)).collect())
}
