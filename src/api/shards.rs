//! Attaching shards, and answering as one.

use koios_base::{Error, ErrorKind, Folding, Overlap, Result, Vocabulary, Weight};
use koios_engine::{Algorithm, Mode, Query, Request, VisibilityCheck, unpack};

use super::arguments::{own_collection, usable_collection};
use super::search::SearchOptions;
use crate::catalog::collections::Collection;
use crate::catalog::shards::Shard;
use crate::pg::call::{Call, Returned};
use crate::pg::datum::{Bytes, Name};
use crate::pg::entry::sql_functions;
use crate::session::Session;
use crate::{catalog, index, shards};

sql_functions! {
    koios_add_shard => add_shard,
    koios_remove_shard => remove_shard,
    koios_shard_search => shard_search,
}

const LIST_HINT: &str = "The view koios.shards lists the shards.";

fn add_shard(call: &Call) -> Result<Returned> {
    let session = Session::writing("add_shard")?;
    let collection = own_collection(call, &session)?;
    let Name(server) = call.next("server")?;
    let shard = Shard { server, collection: call.next("remote_collection")? };
    try_out(&session, &collection, &shard)?;
    if !catalog::shards::insert(session.catalog, collection.id, &shard)? {
        let message = format!("collection \"{}\" on server \"{}\" is a shard already", shard.collection, shard.server);
        return Err(ErrorKind::DuplicateObject.with(message).hint(LIST_HINT));
    }
    Ok(Returned::VOID)
}

/// An empty search tries the connection, the privileges and the model.
fn try_out(session: &Session, collection: &Collection, shard: &Shard) -> Result<()> {
    let values = Vocabulary::of([""; 0], Folding::Off, &session.control())?;
    let request = Request {
        k: 1,
        min_overlap: Overlap(0),
        mode: Mode::OneToOne,
        algorithm: Algorithm::Pruned,
        visibility_check: VisibilityCheck::WhenNeeded,
    };
    let query = Query { values: &values, alpha: Weight::ONE, request, own_column: None };
    shards::search(session, collection, std::slice::from_ref(shard), &query, || Ok(Vec::new()))?;
    Ok(())
}

fn remove_shard(call: &Call) -> Result<Returned> {
    let session = Session::writing("remove_shard")?;
    let collection = own_collection(call, &session)?;
    let Name(server) = call.next("server")?;
    let remote_collection: Option<String> = call.next("remote_collection")?;
    if !catalog::shards::delete(session.catalog, collection.id, &server, remote_collection.as_deref())? {
        let message = format!("collection \"{}\" has no such shard on server \"{server}\"", collection.name);
        return Err(ErrorKind::UndefinedObject.with(message).hint(LIST_HINT));
    }
    Ok(Returned::VOID)
}

fn shard_search(call: &Call) -> Result<Returned> {
    let session = Session::reading();
    let collection = usable_collection(call, &session)?;
    let unfit = |cause: &str| ErrorKind::NotReady.with(format!("collection \"{}\" {cause}", collection.name));
    if call.next::<String>("fingerprint")? != collection.model.fingerprint {
        let hint = "Load the same model on both servers; koios.models shows each one's fingerprint.";
        return Err(unfit("has a different model").hint(hint));
    }
    if collection.has_shards {
        let hint = "Attach every shard directly to the collection that is searched.";
        return Err(unfit("has shards of its own").hint(hint));
    }

    // The other server has folded the values already.
    let Bytes::<Vec<u8>>(elements) = call.next("elements")?;
    let values = Vocabulary::of(unpack(&elements)?, Folding::Off, &session.control())?;
    let found = index::search(&session, &collection, &SearchOptions::read(call)?.query(&values))?;
    Ok(Returned::value(&serde_json::to_string(&found).map_err(Error::internal)?))
}
