//! Brings a collection's sets into line with its rules and with the tables as they are now.

use std::collections::{BTreeMap, BTreeSet};

use koios_base::{Control, Result};

use super::lookup::{tables_of_schema, text_columns};
use super::skipping::Harvest;
use super::table_read::TableRead;
use super::trust::Reader;
use super::visibility::may_know_of;
use crate::catalog::collections::Collection;
use crate::catalog::column_ref::{ColumnRef, Spans};
use crate::catalog::new_sets::{self, Outcome, PlainNamesake};
use crate::catalog::rules::{self, Effect, Rule, Target};
use crate::catalog::sets::{self, LinkedSet};
use crate::catalog::skipped;
use crate::models;
use crate::pg::relation::Relation;
use crate::pg::{role, syscache};
use crate::session::Session;

/// Counts of sets that the caller may see, or whose column is gone.
#[derive(Default)]
pub struct RefreshCounts {
    pub added: i64,
    pub changed: i64,
    pub removed: i64,
}

/// The caller must hold the collection's lock on its sources. A column that cannot be read now
/// keeps the set that it has.
pub fn refresh(session: &Session, collection: &Collection, control: &Control) -> Result<RefreshCounts> {
    let catalog = session.catalog;
    control.report("reading tables", 0, 1);
    // Listed before the rules, so that a set which is added meanwhile is not taken for an orphan.
    let existing = sets::linked(catalog, collection.id)?;
    let wanted = wanted_columns(session, collection, control)?;
    let mut counts =
        RefreshCounts { removed: remove_unwanted(session, existing, &wanted)?, ..RefreshCounts::default() };

    let reads = table_reads(session, &wanted);
    let mut harvest = Harvest::new(&collection.model, control);
    for (done, read) in reads.iter().enumerate() {
        control.report("reading tables", done as u64, reads.len() as u64);
        for set in harvest.sets_of(read)? {
            models::keep_vectors(catalog, &collection.model, &set.values, control)?;
            match new_sets::store(catalog, collection, &set, PlainNamesake::Stays)? {
                Outcome::Unchanged => {}
                _ if !may_know_of(session.caller, set.source)? => {}
                Outcome::Added => counts.added += 1,
                Outcome::Changed => counts.changed += 1,
            }
        }
    }
    skipped::replace(catalog, collection.id, &Spans::everything(), &harvest.skipped)?;
    Ok(counts)
}

/// Each column that the collection follows, with the rule that says so.
fn wanted_columns(session: &Session, collection: &Collection, control: &Control) -> Result<BTreeMap<ColumnRef, Rule>> {
    // A table's own rule comes after its schema's, and so replaces it.
    let mut by_target = BTreeMap::new();
    for rule in rules::of_collection(session.catalog, collection.id)? {
        match rule.target {
            Target::Named(target) => drop(by_target.insert(target, rule)),
            Target::Schema(_) if rule.effect == Effect::Exclude => {}
            Target::Schema(schema) => {
                for table in tables_of_schema(session.catalog, schema)? {
                    by_target.insert(ColumnRef::whole_table(table), rule);
                }
            }
        }
    }
    syscache::catch_up();

    // Likewise a column's rule after its table's.
    let mut by_column = BTreeMap::new();
    let mut dropped_targets = Vec::new();
    for (target, rule) in by_target {
        control.check();
        match Relation::open(target.table()) {
            Some(table) if target.column() == 0 => {
                by_column
                    .extend(text_columns(&table).into_iter().map(|column| (ColumnRef::new(table.oid, column), rule)));
            }
            Some(_) if !target.is_dropped() => drop(by_column.insert(target, rule)),
            _ => dropped_targets.push(target),
        }
    }
    rules::forget(session.catalog, collection.id, &dropped_targets)?;
    by_column.retain(|_, rule| rule.effect == Effect::Include);
    Ok(by_column)
}

/// Returns how many of the removed sets count for the caller.
fn remove_unwanted(session: &Session, existing: Vec<LinkedSet>, wanted: &BTreeMap<ColumnRef, Rule>) -> Result<i64> {
    let wanted: BTreeSet<i64> = wanted.keys().map(|column| column.0).collect();
    let mut removed = 0;
    for set in existing.into_iter().filter(|set| !wanted.contains(&set.source.column)) {
        let counts = ColumnRef(set.source.column).is_dropped() || may_know_of(session.caller, set.source)?;
        if sets::delete(session.catalog, set.id)? && counts {
            removed += 1;
        }
    }
    Ok(removed)
}

/// One read for each run of a table's columns that are read in the same way.
fn table_reads(session: &Session, wanted: &BTreeMap<ColumnRef, Rule>) -> Vec<TableRead> {
    let mut reads: Vec<TableRead> = Vec::new();
    for (&column, rule) in wanted {
        let read = read_under(rule, column, session);
        match reads.last_mut() {
            Some(last)
                if last.table == read.table && last.reader == read.reader && last.on_behalf_of == read.on_behalf_of =>
            {
                last.columns.push(column.column());
            }
            _ => reads.push(read),
        }
    }
    reads
}

/// A source is read by the role that added it. A caller who lacks that role's rights reads it with
/// their own, but has vouched for nothing, and must not widen what that role asked for.
fn read_under(rule: &Rule, column: ColumnRef, session: &Session) -> TableRead {
    let by_caller = TableRead {
        table: column.table(),
        columns: vec![column.column()],
        as_elements: Vec::new(),
        reader: Reader { role: session.caller, has_vouched: false },
        on_behalf_of: rule.added_by,
    };
    match rule.added_by {
        Some(author) if role::has_all_rights_of(session.caller, author) => {
            let has_vouched = matches!(rule.target, Target::Named(_));
            TableRead { reader: Reader { role: author, has_vouched }, on_behalf_of: None, ..by_caller }
        }
        _ => by_caller,
    }
}
