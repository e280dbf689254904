//! `index_schema`: from a schema to a collection with an index, in one call.

use koios_base::{ErrorKind, Result};

use super::arguments::{self, check_name};
use crate::catalog::access::Need;
use crate::catalog::collections::{Collection, Lock};
use crate::catalog::models::{self, ModelInfo};
use crate::catalog::segments::BuildOptions;
use crate::pg::call::{Call, Returned};
use crate::pg::entry::sql_functions;
use crate::pg::report;
use crate::session::Session;
use crate::sources::{Schema, SchemaCounts};
use crate::{index, sources};

sql_functions! {
    koios_index_schema => index_schema,
}

fn index_schema(call: &Call) -> Result<Returned> {
    let session = Session::writing("index_schema")?;
    let schema = arguments::schema(call)?;
    schema.require_usable_by(session.caller)?;
    let given_name =
        call.next::<Option<String>>("collection")?.map(|name| check_name("collection", name)).transpose()?;
    let name = given_name.clone().unwrap_or_else(|| schema.name.clone());
    let model = call.next::<Option<String>>("model")?.map(|model| session.model_to_build_on(&model)).transpose()?;

    let collection = make_or_open(&session, &name, model.as_ref())?;
    if given_name.is_none() {
        refuse_anothers_function(&session, &collection)?;
    }
    let counts = session.with_progress(Some(collection.id), |control| {
        let counts = sources::follow_schema(&session, &collection, &schema, control)?;
        let refreshed = session.collection_to_change(&name, &[Lock::Build])?;
        if refreshed.image.is_none() || refreshed.has_changes {
            index::build(session.catalog, &refreshed, BuildOptions::for_next_build(&refreshed), control)?;
        }
        Ok(counts)
    })?;
    report_skipped(&schema, &counts);
    call.record(&[&name, &counts.tables, &counts.columns, &counts.skipped.all])
}

/// Any role may have taken a schema's name for a collection, whose model's function would be shown all that is read.
fn refuse_anothers_function(session: &Session, collection: &Collection) -> Result<()> {
    if collection.model.calls_a_function() && !collection.access.is_trusted_by(session.caller) {
        return Err(ErrorKind::Denied
            .with(format!("collection \"{}\" belongs to another role, and its model calls a function", collection.name))
            .hint("Name it in the argument collection if you trust that role, or name another."));
    }
    Ok(())
}

/// The collection, with the lock on its sources. One that exists must be the caller's, and have `model` if that is given.
fn make_or_open(session: &Session, name: &str, model: Option<&ModelInfo>) -> Result<Collection> {
    let found = Collection::find(session.catalog, name)?;
    if found.as_ref().is_some_and(|found| !found.access.allows(session.caller, Need::Ownership)) {
        return Err(ErrorKind::Denied
            .with(format!("must be owner of collection \"{name}\""))
            .hint("Give a collection of your own another name, as in collection => 'mine'."));
    }
    if found.is_none() {
        if !Collection::may_be_created_by(session.catalog, session.caller)? {
            return Err(ErrorKind::Denied
                .with(format!("permission denied to create collection \"{name}\""))
                .hint("You need EXECUTE on koios.create_collection, or a collection that is yours already."));
        }
        // If another transaction makes it first, this waits for that one and then takes it as it is.
        Collection::insert(session.catalog, name, session.caller, model.unwrap_or(&ModelInfo::standard()))?;
    }
    let collection = session.collection_to_change(name, &[Lock::Sources])?;
    if model.is_some_and(|model| model.id != collection.model.id) {
        let its_model = models::name_of(session.catalog, collection.model.id)?;
        return Err(ErrorKind::InvalidArgument
            .with(format!("collection \"{name}\" exists, and has another model: \"{its_model}\""))
            .hint("Leave model out to keep that one, move the collection with koios.set_model, or name another collection."));
    }
    Ok(collection)
}

fn report_skipped(schema: &Schema, counts: &SchemaCounts) {
    let skipped = counts.skipped.all;
    if skipped > 0 {
        let noun = if skipped == 1 { "column" } else { "columns" };
        let mut message = format!("skipped {skipped} {noun} of schema \"{}\"", schema.name);
        if counts.skipped.failures > 0 {
            message += &format!(", of which {} could not be read", counts.skipped.failures);
        }
        report::notice(message, Some("The view koios.skipped says why, and koios.add_column takes any column."));
    } else if counts.columns == 0 {
        report::notice(format!("schema \"{}\" has no column to index that you may read", schema.name), None);
    }
}
