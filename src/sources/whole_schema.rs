//! The sources' part of `index_schema`: its rule, its refresh and its counts.

use koios_base::{Control, Result};

use super::lookup::Schema;
use super::refresh::{Extent, refresh_with};
use super::skipping::Failures;
use super::visibility::may_know_of;
use crate::catalog::collections::Collection;
use crate::catalog::column_ref::Spans;
use crate::catalog::rules::{self, Effect, Rule, Target};
use crate::catalog::sets;
use crate::catalog::skipped::{self, SkippedCounts};
use crate::pg::relation::Relation;
use crate::session::Session;

/// What a collection has of one schema, as far as the caller may know.
pub struct SchemaCounts {
    pub tables: i32,
    pub columns: i32,
    pub skipped: SkippedCounts,
}

/// Makes the collection follow the joinable columns of `schema`, and reads what is new or stale.
/// The caller must be able to use the schema, and hold the collection's lock on its sources.
pub fn follow_schema(
    session: &Session,
    collection: &Collection,
    schema: &Schema,
    control: &Control,
) -> Result<SchemaCounts> {
    let rule =
        Rule { target: Target::Schema(schema.oid), effect: Effect::IncludeJoinable, added_by: Some(session.caller) };
    if !rules::of_collection(session.catalog, collection.id)?.contains(&rule) {
        // Without spans, what was removed from the schema stays removed.
        rules::replace(session.catalog, collection.id, rule, &Spans::default())?;
    }
    refresh_with(session, collection, Extent::Stale, Failures::AreOnlyListed, control)?;
    count(session, collection, schema)
}

fn count(session: &Session, collection: &Collection, schema: &Schema) -> Result<SchemaCounts> {
    let mut tables = foldhash::HashSet::default();
    let mut columns = 0;
    for set in sets::linked(session.catalog, collection.id)? {
        let table = set.column().table();
        let is_in_schema = Relation::open(table).is_some_and(|table| table.schema == schema.oid);
        if is_in_schema && may_know_of(session.caller, set.source)? {
            tables.insert(table);
            columns += 1;
        }
    }
    let skipped = skipped::count_in_schema(session.catalog, session.caller, collection.id, schema.oid)?;
    Ok(SchemaCounts { tables: tables.len() as i32, columns, skipped })
}
