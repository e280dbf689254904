//! Building and verifying indexes.

use koios_base::Result;

use super::arguments::{check_alpha, choice, own_collection};
use crate::catalog::access::Need;
use crate::catalog::collections::Lock;
use crate::catalog::segments::BuildOptions;
use crate::pg::call::{Call, Returned};
use crate::pg::entry::sql_functions;
use crate::session::Session;
use crate::{background, index};

sql_functions! {
    koios_build_index => build_index,
    koios_build_index_async => build_index_async,
    koios_verify_index => verify_index,
}

fn build_index(call: &Call) -> Result<Returned> {
    let session = Session::writing("build_index")?;
    let name: String = call.next("collection")?;
    let neighbor_alpha: Option<f64> = call.next("neighbor_alpha")?;
    let options = BuildOptions {
        neighbor_alpha: neighbor_alpha.map(|alpha| check_alpha("neighbor_alpha", alpha)).transpose()?,
        on_gpu: choice(call, "device", &[("cpu", false), ("gpu", true)])?,
        approximate: call.next("approximate")?,
    };
    let collection = session.collection_to_change(&name, &[Lock::Build])?;
    session
        .with_progress(Some(collection.id), |control| index::build(session.catalog, &collection, options, control))?;
    Ok(Returned::VOID)
}

fn build_index_async(call: &Call) -> Result<Returned> {
    let session = Session::writing("build_index_async")?;
    let collection = own_collection(call, &session)?;
    let job = background::request(&session, &collection)?;
    Ok(Returned::value(&job))
}

fn verify_index(call: &Call) -> Result<Returned> {
    let session = Session::reading();
    let collection = session.collection(&call.next::<String>("collection")?, Need::Ownership)?;
    session.with_progress(Some(collection.id), |control| index::verify(session.catalog, &collection, control))?;
    Ok(Returned::value(&true))
}
