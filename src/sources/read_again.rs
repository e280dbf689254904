//! Reads, for one call, the columns whose stored sets must not be shown because row security picks their rows.
//!
//! Nothing here may depend on the rows that the caller cannot see. So it makes no difference whether another role's
//! refresh has stored a column or has skipped it for what it held.

use std::hash::{Hash, Hasher};
use std::panic::resume_unwind;
use std::rc::Rc;

use koios_base::{Control, Error, ErrorKind, Result};
use koios_engine::{Source, StoredSet};
use koios_sets::{Digests, PackedSet, Profile};

use super::sample::{self, Standing, Suspect};
use super::table_read::TableRead;
use super::trust::Reader;
use super::visibility::{READ_FOR_THIS_CALL, Visibility, visibility};
use super::wanted::Wanted;
use crate::catalog::access::role_ref;
use crate::catalog::collections::Collection;
use crate::catalog::column_ref::ColumnRef;
use crate::catalog::new_sets::NewSet;
use crate::catalog::pieces::SetContents;
use crate::catalog::profiles::SetSummary;
use crate::catalog::sets;
use crate::pg::relation::Relation;
use crate::pg::spi::Snapshot;
use crate::pg::{entry, masking, report, role, transaction};
use crate::session::Session;

/// What the caller can read of a column now.
pub struct FreshSet {
    /// That of the stored set whose place it takes. For a skipped column, the negative of its `column_ref`.
    pub id: i64,
    pub size: u32,
    name: String,
    column: ColumnRef,
    values: Rc<PackedSet>,
    profile: Option<Profile>,
}

/// A stored set or a skipped column that may have to be read again.
struct Candidate {
    id: i64,
    source: Source,
    /// The caller added the column or its table by name.
    is_vouched_for: bool,
    /// `None` for a skipped column.
    holds_elements: Option<bool>,
}

/// Whether the columns that `index_schema` would sample are judged by the caller's rows.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Judging {
    On,
    Off,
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
    read_candidates(candidates(session, collection)?, Judging::On, session, collection, control)
}

/// The same for one column, which is read whatever it holds.
pub fn read_column_again(
    column: ColumnRef,
    session: &Session,
    collection: &Collection,
    control: &Control,
) -> Result<Option<FreshSet>> {
    let mut candidates = candidates(session, collection)?;
    candidates.retain(|candidate| candidate.column() == column);
    Ok(read_candidates(candidates, Judging::Off, session, collection, control)?.pop())
}

/// Whether another role has skipped the column for rows that are not the caller's. To the caller it then has a set.
pub fn is_skipped_by_another(column: ColumnRef, session: &Session, collection: &Collection) -> Result<bool> {
    let sql = "
        SELECT source::int8, reader::int8 FROM {skipped_rows} s WHERE collection = $1 AND source = $2 AND reader <> $3";
    let skipped =
        session.catalog.optional(sql, &[&collection.id, &column.0, &role_ref(session.caller)], sets::read_source)?;
    skipped.map_or(Ok(false), |source| Ok(visibility(session.caller, source)? == Visibility::ReadAgain))
}

fn read_candidates(
    candidates: Vec<Candidate>,
    judging: Judging,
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

    let needs_rules = judging == Judging::On || wanted.iter().any(|candidate| candidate.holds_elements.is_none());
    let rules = if needs_rules { rules_for_others(&wanted, session, collection, control)? } else { Wanted::default() };
    let treatment = |candidate: &Candidate| rules.columns.get(&candidate.column()).map(|want| want.treatment);
    let holds_elements = |candidate: &&Candidate| {
        candidate.holds_elements.unwrap_or_else(|| treatment(candidate).is_some_and(|it| it.as_elements))
    };
    let suspect = |candidate: &Candidate| {
        let suspicion =
            treatment(candidate)?.suspicion.filter(|_| judging == Judging::On && !candidate.is_callers_own(session))?;
        Some(Suspect { column: candidate.column().column(), suspicion, standing: Standing::Undecided })
    };

    let mut fresh_sets = Vec::new();
    for group in
        wanted.chunk_by(|a, b| a.column().table() == b.column().table() && a.is_vouched_for == b.is_vouched_for)
    {
        let number = |candidate: &Candidate| candidate.column().column();
        let read = TableRead {
            table: group[0].column().table(),
            columns: group.iter().map(number).collect(),
            as_elements: group.iter().filter(holds_elements).map(number).collect(),
            reader: Reader { role: session.caller, has_vouched: group[0].is_vouched_for },
            on_behalf_of: None,
        };
        let suspects: Vec<Suspect> = group.iter().filter_map(suspect).collect();
        for set in readable_sets(&read, &suspects, collection, control)? {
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

/// What the collection's rules ask of the tables of those candidates that the caller has not added.
fn rules_for_others(
    candidates: &[Candidate],
    session: &Session,
    collection: &Collection,
    control: &Control,
) -> Result<Wanted> {
    let of_others = candidates.iter().filter(|candidate| !candidate.is_callers_own(session));
    let mut tables: Vec<Relation> =
        of_others.filter_map(|candidate| Relation::open(candidate.column().table())).collect();
    tables.dedup_by_key(|table| table.oid);
    if tables.is_empty() {
        return Ok(Wanted::default());
    }
    Wanted::among(&tables, session.catalog, collection.id, control)
}

/// The sets that were read for the caller, and of tables that have a policy the sets and what others have skipped
/// after a read. For a masked caller every table has one. They are in order of column.
fn candidates(session: &Session, collection: &Collection) -> Result<Vec<Candidate>> {
    let sql = "
        WITH secured (first) AS (
            SELECT polrelid::int8 << 16 FROM pg_policy WHERE $3
            UNION
            SELECT source::int8 >> 16 << 16 FROM koios.stored_set WHERE $4 AND collection = $1 AND source > 0
            UNION
            SELECT source::int8 >> 16 << 16 FROM {skipped_rows} s WHERE $4 AND collection = $1)
        SELECT id, source, reader, EXISTS (
            SELECT FROM koios.source_rule r
            WHERE r.target = ANY (ARRAY[s.source, s.source >> 16 << 16]) AND r.collection + 0 = $1 AND r.included AND r.added_by = $2),
            holds_elements
        FROM (
            SELECT id, source::int8, reader::int8, is_array IS TRUE FROM {set_rows} s WHERE collection = $1 AND reader = $2
            UNION
            SELECT id, source::int8, reader::int8, is_array IS TRUE
            FROM secured, LATERAL (SELECT * FROM {set_rows} s WHERE source BETWEEN first AND first + 65535 OFFSET 0) of_table
            WHERE collection = $1
            UNION
            SELECT -source::int8, source::int8, reader::int8, NULL
            FROM secured, LATERAL (
                SELECT * FROM {skipped_rows} s WHERE collection = $1 AND source BETWEEN first AND first + 65535 OFFSET 0) skipped
            WHERE reader <> $2
              AND NOT EXISTS (SELECT FROM koios.stored_set WHERE source = skipped.source AND collection + 0 = $1 OFFSET 0)
        ) s (id, source, reader, holds_elements)
        ORDER BY source";
    let is_masked = masking::is_masked(session.caller);
    let meets_policies = !role::bypasses_row_security(session.caller);
    session.catalog.all(sql, &[&collection.id, &role_ref(session.caller), &meets_policies, &is_masked], |row| {
        Ok(Candidate {
            id: row.next()?,
            source: sets::read_source(row)?,
            is_vouched_for: row.next()?,
            holds_elements: row.next()?,
        })
    })
}

/// A table that raises an error for the caller, or is not safe for them, has no rows that they can read. A column that
/// is too large to be a set is left out alone.
fn readable_sets(
    read: &TableRead,
    suspects: &[Suspect],
    collection: &Collection,
    control: &Control,
) -> Result<Vec<NewSet>> {
    let outcome = transaction::attempt_if_possible(|| {
        let rejections = sample::rejections(read, suspects, Snapshot::Statement)?;
        read.without(&rejections).sets(&collection.model, Snapshot::Statement, control)
    });
    let cause = match outcome {
        Ok(Err(error)) if error.kind == ErrorKind::LimitExceeded => {
            return column_by_column(read, suspects, error, collection, control);
        }
        Ok(Err(error)) if matches!(error.kind, ErrorKind::Denied | ErrorKind::Unsupported | ErrorKind::NotReady) => {
            error
        }
        Ok(sets) => return sets,
        Err(panic) if entry::is_cancel(&*panic) || entry::is_lock_failure(&*panic) => resume_unwind(panic),
        Err(panic) => entry::describe(&*panic),
    };
    let table = Relation::open(read.table).map(|table| table.qualified_name()).unwrap_or_default();
    let message = format!("the sets of {table} are left out, since you cannot read it now: {cause}");
    report::warning(&Error { message, ..cause });
    Ok(Vec::new())
}

/// `cause` is why the columns could not be read together.
fn column_by_column(
    read: &TableRead,
    suspects: &[Suspect],
    cause: Error,
    collection: &Collection,
    control: &Control,
) -> Result<Vec<NewSet>> {
    if let [column] = read.columns[..] {
        let name = ColumnRef::new(read.table, column).set_name().unwrap_or_default();
        report::warning(&Error { message: format!("the set of {name} is left out: {cause}"), ..cause });
        return Ok(Vec::new());
    }
    let mut sets = Vec::new();
    for &column in &read.columns {
        sets.extend(readable_sets(
            &TableRead { columns: vec![column], ..read.clone() },
            suspects,
            collection,
            control,
        )?);
    }
    Ok(sets)
}
