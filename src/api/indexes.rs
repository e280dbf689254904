//! Building and verifying indexes.

use koios_base::Result;

use super::arguments::{check_alpha, choice};
use super::collections::own_collection;
use crate::catalog::access::Need;
use crate::catalog::collections::{BuildOptions, Collection, Lock};
use crate::pg::call::{Call, Returned};
use crate::pg::entry::sql_functions;
use crate::session::Session;
use crate::{background, build};

sql_functions! {
    koios_build_index => build_index,
    koios_build_index_async => build_index_async,
    koios_verify_index => verify_index,
}

fn build_index(call: &Call) -> Result<Returned> {
    let (session, name) = (Session::writing("build_index")?, call.next::<String>("collection")?);
    let options = BuildOptions {
        neighbor_alpha: call
            .next::<Option<f64>>("neighbor_alpha")?
            .map(|alpha| check_alpha("neighbor_alpha", alpha))
            .transpose()?,
        on_gpu: choice(call, "device", &[("cpu", false), ("gpu", true)])?,
        approximate: call.next("approximate")?,
    };
    let collection = Collection::open_to_change(&session, &name, &[Lock::Build])?;
    session.with_progress(Some(collection.id), |control| build::build(&session, &collection, options, control))?;
    Ok(Returned::VOID)
}

fn build_index_async(call: &Call) -> Result<Returned> {
    let session = Session::writing("build_index_async")?;
    Ok(Returned::value(&background::request(&session, &own_collection(call, &session)?)?))
}

fn verify_index(call: &Call) -> Result<Returned> {
    let session = Session::reading();
    let collection = Collection::open(&session, &call.next::<String>("collection")?, Need::Ownership)?;
    let verified = session.with_progress(Some(collection.id), |control| build::verify(&session, &collection, control));
    verified.map_err(|error| build::advise_rebuild(error, &collection))?;
    Ok(Returned::value(&true))
}
