//! Words a fault in a collection's index for the user.

use koios_base::{Error, ErrorKind};

use crate::catalog::collections::Collection;
use crate::pg::transaction;

/// Other errors pass unchanged.
pub(super) fn advise_rebuild(error: Error, collection: &Collection) -> Error {
    if error.kind != ErrorKind::Damaged {
        return error;
    }
    // A build mends only what has been found on its own server.
    let cure = match transaction::is_on_standby() {
        true => "On the primary, run koios.verify_index and then rebuild it with koios.build_index.",
        false => "Rebuild it with koios.build_index.",
    };
    ErrorKind::Damaged
        .with(format!("the index of collection \"{}\" cannot be used: {error}", collection.name))
        .hint(format!("{cure} The sets themselves are not affected."))
}
