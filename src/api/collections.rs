//! Making and dropping collections, and changing their sets.

use koios_base::{Control, Result};
use koios_engine::Source;
use koios_sets::Collector;

use super::arguments::{self, new_name, own_collection};
use crate::catalog::access::Kind;
use crate::catalog::collections::{Collection, Lock};
use crate::catalog::new_sets::{self, NewSet, PlainNamesake};
use crate::pg::call::{Call, Returned};
use crate::pg::entry::sql_functions;
use crate::session::Session;
use crate::sources::{self, RefreshCounts, Scope};
use crate::{cache, index, models, settings};

sql_functions! {
    koios_create_collection => create_collection,
    koios_drop_collection => drop_collection,
    koios_set_model => set_model,
    koios_add_set => add_set,
    koios_remove_set => remove_set,
    koios_add_column => |call| add(call, "add_column", column_scope),
    koios_add_table => |call| add(call, "add_table", table_scope),
    koios_add_schema => |call| add(call, "add_schema", schema_scope),
    koios_remove_column => |call| remove(call, "remove_column", column_scope),
    koios_remove_table => |call| remove(call, "remove_table", table_scope),
    koios_remove_schema => |call| remove(call, "remove_schema", schema_scope),
    koios_refresh => |call| refresh(call, "refresh", sources::refresh),
    koios_refresh_stale => |call| refresh(call, "refresh_stale", sources::refresh_stale),
}

/// Reads the arguments that name what to add or remove.
type ReadScope = fn(&Call) -> Result<Scope>;

type Refresh = fn(&Session, &Collection, &Control) -> Result<RefreshCounts>;

fn create_collection(call: &Call) -> Result<Returned> {
    let session = Session::writing("create_collection")?;
    let name = new_name(call)?;
    let model = session.model_to_build_on(&call.next::<String>("model")?)?;
    if !Collection::insert(session.catalog, &name, session.caller, &model)? {
        return Err(Kind::Collection.duplicate(&name));
    }
    Ok(Returned::VOID)
}

fn drop_collection(call: &Call) -> Result<Returned> {
    let session = Session::writing("drop_collection")?;
    let collection = session.collection_to_change(&call.next::<String>("name")?, &[Lock::Sources, Lock::Build])?;
    collection.delete(session.catalog)?.iter().for_each(cache::forget_at_commit);
    Ok(Returned::VOID)
}

fn set_model(call: &Call) -> Result<Returned> {
    let session = Session::writing("set_model")?;
    let name: String = call.next("collection")?;
    let model = session.model_to_build_on(&call.next::<String>("model")?)?;
    let collection = session.collection_to_change(&name, &[Lock::Sources, Lock::Build])?;
    session.with_progress(Some(collection.id), |control| index::change_model(&session, collection, model, control))?;
    Ok(Returned::VOID)
}

fn add_set(call: &Call) -> Result<Returned> {
    let session = Session::writing("add_set")?;
    let collection = own_collection(call, &session)?;
    let name = new_name(call)?;
    // NULL is what array_agg gives for no rows, so it is the empty set.
    let elements = call.next_texts();
    session.with_progress(None, |control| {
        let mut collector = Collector::new(1, collection.model.folding(), settings::workspace(), control);
        elements.for_each(|spelling| collector.add_row(spelling))?;
        let values = collector.finish()?.remove(0).values.without_spellings();
        let set = NewSet { name, source: Source::default(), values, profile: None };
        models::check_lengths(&collection.model, &set.values);
        models::keep_vectors(session.catalog, &collection.model, &set.values, control)?;
        new_sets::store(session.catalog, &collection, &set, PlainNamesake::IsReplaced)?;
        index::index_changes(&session, &collection, control)
    })?;
    Ok(Returned::VOID)
}

fn remove_set(call: &Call) -> Result<Returned> {
    let session = Session::writing("remove_set")?;
    let collection = own_collection(call, &session)?;
    sources::remove_set(&session, &collection, &call.next::<String>("name")?)?;
    Ok(Returned::VOID)
}

fn column_scope(call: &Call) -> Result<Scope> {
    let column = arguments::column(call, "source")?;
    Ok(Scope::Column { table: column.table, column: column.number })
}

fn table_scope(call: &Call) -> Result<Scope> {
    arguments::table(call, "source").map(Scope::Table)
}

fn schema_scope(call: &Call) -> Result<Scope> {
    arguments::schema(call).map(Scope::Schema)
}

fn add(call: &Call, function: &str, read_scope: ReadScope) -> Result<Returned> {
    let session = Session::writing(function)?;
    let collection = own_collection(call, &session)?;
    let scope = read_scope(call)?;
    session.with_progress(Some(collection.id), |control| {
        sources::add(&session, &collection, &scope, control)?;
        index::index_changes(&session, &collection, control)
    })?;
    Ok(Returned::VOID)
}

fn remove(call: &Call, function: &str, read_scope: ReadScope) -> Result<Returned> {
    let collection: String = call.next("collection")?;
    let session = Session::writing(function)?;
    sources::remove(&session, &collection, &read_scope(call)?)?;
    Ok(Returned::VOID)
}

fn refresh(call: &Call, function: &str, refresh: Refresh) -> Result<Returned> {
    let session = Session::writing(function)?;
    let collection = session.collection_to_change(&call.next::<String>("collection")?, &[Lock::Sources])?;
    let counts = session.with_progress(Some(collection.id), |control| {
        let counts = refresh(&session, &collection, control)?;
        index::index_changes(&session, &collection, control).map(|()| counts)
    })?;
    call.record(&[&counts.added, &counts.changed, &counts.removed])
}
