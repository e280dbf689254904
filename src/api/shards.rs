//! Attaching shards, and answering as one.

use koios_base::{Error, ErrorKind, Folding, Overlap, Result, Vocabulary, Weight};
use koios_engine::{Algorithm, Mode, Query, Request, VisibilityCheck, unpack};

use super::collections::own_collection;
use super::search::{options, search_here, usable_collection};
use crate::pg::call::{Call, Returned};
use crate::pg::datum::{Bytes, Name};
use crate::pg::entry::sql_functions;
use crate::session::Session;
use crate::shards::{self, Shard};

sql_functions! {
    koios_add_shard => add_shard,
    koios_remove_shard => remove_shard,
    koios_shard_search => shard_search,
}

fn add_shard(call: &Call) -> Result<Returned> {
    let session = Session::writing("add_shard")?;
    let collection = own_collection(call, &session)?;
    let shard = Shard { server: call.next::<Name>("server")?.0, collection: call.next("remote_collection")? };
    // An empty search tries the connection, the privileges and the model.
    let values = Vocabulary::of([""; 0], Folding::Off, &session.control())?;
    let request = Request {
        k: 1,
        min_overlap: Overlap(0),
        mode: Mode::OneToOne,
        algorithm: Algorithm::Pruned,
        visibility_check: VisibilityCheck::WhenNeeded,
    };
    let query = Query { values: &values, alpha: Weight::ONE, request, own_column: None };
    shards::search(&session, &collection, std::slice::from_ref(&shard), &query, || Ok(Vec::new()))?;

    let sql = "
        INSERT INTO koios.shard SELECT $1, srvname, $3, oid FROM pg_foreign_server
        WHERE srvname = $2::name
          AND NOT EXISTS (SELECT FROM {shards} s WHERE collection = $1 AND server = srvname AND remote_collection = $3)
        ON CONFLICT DO NOTHING";
    let added = session.catalog.execute(sql, &[&collection.id, &shard.server, &shard.collection])?;
    let sql = "UPDATE koios.shard SET incarnation = {incarnation} WHERE collection = $1 AND server = $2::name AND remote_collection = $3";
    session.catalog.execute_if_updated(sql, &[&collection.id, &shard.server, &shard.collection])?;
    match added {
        0 => Err(ErrorKind::DuplicateObject
            .with(format!("collection \"{}\" on server \"{}\" is a shard already", shard.collection, shard.server))
            .hint("The view koios.shards lists the shards.")),
        _ => Ok(Returned::VOID),
    }
}

fn remove_shard(call: &Call) -> Result<Returned> {
    let session = Session::writing("remove_shard")?;
    let (collection, Name(server)) = (own_collection(call, &session)?, call.next("server")?);
    let sql = "
        DELETE FROM koios.shard stored USING {shards} s
        WHERE s.collection = $1 AND s.server = $2::name AND s.remote_collection = coalesce($3, s.remote_collection)
          AND (stored.collection, stored.server, stored.remote_collection) = ($1, s.stored_server, s.remote_collection)";
    match session
        .catalog
        .execute(sql, &[&collection.id, &server, &call.next::<Option<String>>("remote_collection")?])?
    {
        0 => Err(ErrorKind::UndefinedObject
            .with(format!("collection \"{}\" has no such shard on server \"{server}\"", collection.name))
            .hint("The view koios.shards lists the shards.")),
        _ => Ok(Returned::VOID),
    }
}

fn shard_search(call: &Call) -> Result<Returned> {
    let session = Session::reading();
    let collection = usable_collection(call, &session)?;
    let unfit = |cause: &str, hint: &str| {
        Err(ErrorKind::NotReady.with(format!("collection \"{}\" {cause}", collection.name)).hint(hint))
    };
    if call.next::<String>("fingerprint")? != collection.model.fingerprint {
        return unfit(
            "has a different model",
            "Load the same model on both servers; koios.models shows each one's fingerprint.",
        );
    }
    if collection.has_shards {
        return unfit("has shards of its own", "Attach every shard directly to the collection that is searched.");
    }
    let Bytes::<Vec<u8>>(elements) = call.next("elements")?;
    let (values, (alpha, request)) =
        (Vocabulary::of(unpack(&elements)?, Folding::Off, &session.control())?, options(call)?);
    let rows = search_here(&session, &collection, &Query { values: &values, alpha, request, own_column: None })?;
    Ok(Returned::value(&serde_json::to_string(&rows).map_err(Error::internal)?))
}
