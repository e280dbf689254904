//! Reads, for one call, the columns whose stored sets must not be shown because row security picks their rows.

use std::hash::{Hash, Hasher};
use std::panic::resume_unwind;
use std::rc::Rc;

use koios_base::{Control, Error, ErrorKind, Result};
use koios_engine::{Source, StoredSet};
use koios_sets::{Digests, PackedSet, Profile};

use super::table_read::TableRead;
use super::trust::Reader;
use super::visibility::{READ_FOR_THIS_CALL, Visibility, visibility};
use crate::catalog::access::role_ref;
use crate::catalog::collections::Collection;
use crate::catalog::column_ref::ColumnRef;
use crate::catalog::new_sets::NewSet;
use crate::catalog::pieces::SetContents;
use crate::catalog::profiles::SetSummary;
use crate::catalog::sets;
use crate::pg::relation::Relation;
use crate::pg::spi::Snapshot;
use crate::pg::{entry, report, role, transaction};
use crate::session::Session;

/// What the caller can read of a column now. It takes the place of the stored set `id`.
pub struct FreshSet {
    pub id: i64,
    pub size: u32,
    name: String,
    column: ColumnRef,
    values: Rc<PackedSet>,
    profile: Option<Profile>,
}

/// A stored set that may have to be read again.
struct Candidate {
    id: i64,
    source: Source,
    /// The caller added the column or its table by name.
    is_vouched_for: bool,
    holds_elements: bool,
}

impl FreshSet {
    pub fn summary(&self) -> SetSummary {
        SetSummary { id: self.id, source: self.source(), size: self.size, profile: self.profile.clone() }
    }

    pub fn digests(&self) -> Digests {
        self.values.digests()
    }

    pub fn contents(&self) -> SetContents {
        SetContents::Fresh(self.values.clone())
    }

    /// Shows `take` the set with all of its values in memory.
    pub fn with_whole(&self, control: &Control, take: impl FnOnce(&StoredSet) -> Result<()>) -> Result<()> {
        let mut memory = control.reservation();
        memory.grow(self.values.inline_len()?)?;
        let elements = self.values.inline_elements()?;
        take(&StoredSet { id: self.id, name: &self.name, source: self.source(), elements: &elements })
    }

    fn source(&self) -> Source {
        Source { column: self.column.0, reader: READ_FOR_THIS_CALL }
    }
}

/// Of what an image holds of the set.
impl Hash for FreshSet {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        (self.id, &self.name, self.column, self.values.digests().values).hash(hasher);
    }
}

impl Candidate {
    fn column(&self) -> ColumnRef {
        ColumnRef(self.source.column)
    }

    /// Whether the caller chose to put their own rows of the column into this collection.
    fn is_callers_own(&self, session: &Session) -> bool {
        self.is_vouched_for || self.source.reader == role_ref(session.caller)
    }
}

/// The sets that the caller sees in place of stored ones.
pub fn read_again(session: &Session, collection: &Collection, control: &Control) -> Result<Vec<FreshSet>> {
    if !collection.has_sources {
        return Ok(Vec::new());
    }
    read_candidates(candidates(session, collection)?, session, collection, control)
}

/// The same for one column.
pub fn read_column_again(
    column: ColumnRef,
    session: &Session,
    collection: &Collection,
    control: &Control,
) -> Result<Option<FreshSet>> {
    let mut candidates = candidates(session, collection)?;
    candidates.retain(|candidate| candidate.column() == column);
    Ok(read_candidates(candidates, session, collection, control)?.pop())
}

fn read_candidates(
    candidates: Vec<Candidate>,
    session: &Session,
    collection: &Collection,
    control: &Control,
) -> Result<Vec<FreshSet>> {
    let mut wanted = Vec::new();
    for candidate in candidates {
        // A model's function would show the caller's rows to its owner.
        let may_be_compared = candidate.is_callers_own(session) || !collection.model.calls_a_function();
        if may_be_compared && visibility(session.caller, candidate.source)? == Visibility::ReadAgain {
            wanted.push(candidate);
        }
    }

    let mut fresh_sets = Vec::new();
    for group in
        wanted.chunk_by(|a, b| a.column().table() == b.column().table() && a.is_vouched_for == b.is_vouched_for)
    {
        let number = |candidate: &Candidate| candidate.column().column();
        let read = TableRead {
            table: group[0].column().table(),
            columns: group.iter().map(number).collect(),
            as_elements: group.iter().filter(|candidate| candidate.holds_elements).map(number).collect(),
            reader: Reader { role: session.caller, has_vouched: group[0].is_vouched_for },
            on_behalf_of: None,
        };
        for set in readable_sets(&read, collection, control)? {
            let Some(stored) = group.iter().find(|candidate| candidate.source.column == set.source.column) else {
                continue;
            };
            // To a role that sees no row, somebody else's set is simply not there.
            if set.values.is_empty() && !stored.is_callers_own(session) {
                continue;
            }
            fresh_sets.push(FreshSet {
                id: stored.id,
                size: set.values.len(),
                name: set.name,
                column: stored.column(),
                values: Rc::new(set.values),
                profile: set.profile,
            });
        }
    }
    Ok(fresh_sets)
}

/// The sets that were read for the caller, and those of tables that have a policy, in order of column.
fn candidates(session: &Session, collection: &Collection) -> Result<Vec<Candidate>> {
    let sql = "
        SELECT id, source, reader, EXISTS (
            SELECT FROM koios.source_rule r
            WHERE r.target = ANY (ARRAY[s.source, s.source >> 16 << 16]) AND r.collection + 0 = $1 AND r.included AND r.added_by = $2),
            is_array IS TRUE
        FROM (
            SELECT id, source::int8, reader::int8, is_array FROM {set_rows} s WHERE collection = $1 AND reader = $2
            UNION
            SELECT id, source::int8, reader::int8, is_array
            FROM (SELECT DISTINCT polrelid::int8 << 16 AS first FROM pg_policy WHERE $3) secured,
                 LATERAL (SELECT * FROM {set_rows} s WHERE source BETWEEN first AND first + 65535 OFFSET 0) of_table
            WHERE collection = $1
        ) s
        ORDER BY source";
    let meets_policies = !role::bypasses_row_security(session.caller);
    session.catalog.all(sql, &[&collection.id, &role_ref(session.caller), &meets_policies], |row| {
        Ok(Candidate {
            id: row.next()?,
            source: sets::read_source(row)?,
            is_vouched_for: row.next()?,
            holds_elements: row.next()?,
        })
    })
}

/// A table that raises an error for the caller, or is not safe for them, has no rows that they can read.
fn readable_sets(read: &TableRead, collection: &Collection, control: &Control) -> Result<Vec<NewSet>> {
    let outcome = transaction::attempt_if_possible(|| read.sets(&collection.model, Snapshot::Statement, control));
    let cause = match outcome {
        Ok(Err(error)) if matches!(error.kind, ErrorKind::Denied | ErrorKind::Unsupported) => error,
        Ok(sets) => return sets,
        Err(panic) if entry::is_cancel(&*panic) || entry::is_lock_failure(&*panic) => resume_unwind(panic),
        Err(panic) => entry::describe(&*panic),
    };
    let table = Relation::open(read.table).map(|table| table.qualified_name()).unwrap_or_default();
    let message = format!("the sets of {table} are left out, since you cannot read it now: {cause}");
    report::warning(&Error { message, ..cause });
    Ok(Vec::new())
}
