//! Making and dropping collections, and changing their sets.

use koios_base::{ErrorKind, Interner, Result};
use koios_engine::Source;

use super::arguments::{self, new_name};
use crate::catalog::collections::{Collection, Lock};
use crate::catalog::sets::{self, NewSet, PlainNamesake};
use crate::pg::call::{Call, Returned};
use crate::pg::datum::Name;
use crate::pg::entry::sql_functions;
use crate::pg::relation;
use crate::session::Session;
use crate::sources::{self, Scope};

sql_functions! {
    koios_create_collection => create_collection,
    koios_drop_collection => drop_collection,
    koios_add_set => add_set,
    koios_remove_set => remove_set,
    koios_add_column => |call| add(call, "add_column", column),
    koios_add_table => |call| add(call, "add_table", table),
    koios_add_schema => |call| add(call, "add_schema", schema),
    koios_remove_column => |call| remove(call, "remove_column", column),
    koios_remove_table => |call| remove(call, "remove_table", table),
    koios_remove_schema => |call| remove(call, "remove_schema", schema),
    koios_refresh => refresh,
}

/// The next argument, as a collection that the caller owns and is about to change.
pub fn own_collection(call: &Call, session: &Session) -> Result<Collection> {
    Collection::open_to_change(session, &call.next::<String>("collection")?, &[])
}

fn create_collection(call: &Call) -> Result<Returned> {
    let (session, name) = (Session::writing("create_collection")?, new_name(call)?);
    Collection::create(&session, &name, &call.next::<String>("model")?).map(|()| Returned::VOID)
}

fn drop_collection(call: &Call) -> Result<Returned> {
    let session = Session::writing("drop_collection")?;
    let collection =
        Collection::open_to_change(&session, &call.next::<String>("name")?, &[Lock::Sources, Lock::Build])?;
    collection.image.iter().for_each(|image| crate::cache::forget_at_commit(&image.blob));
    collection.delete(session.catalog).map(|()| Returned::VOID)
}

fn add_set(call: &Call) -> Result<Returned> {
    let session = Session::writing("add_set")?;
    let (collection, name, elements) = (own_collection(call, &session)?, new_name(call)?, call.next_texts());
    // NULL is what array_agg gives for no rows, so it is the empty set.
    session.with_progress(None, |control| {
        let mut values = Interner::new(control);
        elements.for_each(|raw| values.add_raw(raw, collection.model.folding()).map(drop))?;
        let set = NewSet { name, source: Source::default(), values: values.finish()?.vocabulary };
        crate::models::keep_vectors(session.catalog, &collection.model, &set.values, control)?;
        sets::store(session.catalog, &collection, &set, PlainNamesake::IsReplaced).map(|_| Returned::VOID)
    })
}

fn remove_set(call: &Call) -> Result<Returned> {
    let session = Session::writing("remove_set")?;
    let collection = own_collection(call, &session)?;
    sources::remove_set(&session, &collection, &call.next::<String>("name")?).map(|()| Returned::VOID)
}

fn column(call: &Call) -> Result<Scope> {
    arguments::column(call, "source").map(|(table, column)| Scope::Column { table, column })
}

fn table(call: &Call) -> Result<Scope> {
    arguments::table(call, "source").map(Scope::Table)
}

fn schema(call: &Call) -> Result<Scope> {
    let Name(name) = call.next("source_schema")?;
    let schema = relation::find_schema(&name).ok_or_else(|| {
        ErrorKind::UndefinedSchema
            .with(format!("source_schema \"{name}\" does not exist"))
            .hint("Write the name as it is stored: in its own case, and without double quotes.")
    })?;
    Ok(Scope::Schema { name, oid: schema })
}

fn add(call: &Call, function: &str, scope: fn(&Call) -> Result<Scope>) -> Result<Returned> {
    let session = Session::writing(function)?;
    let (collection, scope) = (own_collection(call, &session)?, scope(call)?);
    session.with_progress(Some(collection.id), |control| sources::add(&session, &collection, &scope, control))?;
    Ok(Returned::VOID)
}

fn remove(call: &Call, function: &str, scope: fn(&Call) -> Result<Scope>) -> Result<Returned> {
    let collection: String = call.next("collection")?;
    sources::remove(&Session::writing(function)?, &collection, &scope(call)?).map(|()| Returned::VOID)
}

fn refresh(call: &Call) -> Result<Returned> {
    let session = Session::writing("refresh")?;
    let collection = Collection::open_to_change(&session, &call.next::<String>("collection")?, &[Lock::Sources])?;
    let changes =
        session.with_progress(Some(collection.id), |control| sources::refresh(&session, &collection, control))?;
    call.record(&[&changes.added, &changes.changed, &changes.removed])
}
