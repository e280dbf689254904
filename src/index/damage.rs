//! Words a fault in a collection's image for the user.

use koios_base::{Error, ErrorKind};

use crate::catalog::collections::Collection;

/// Other errors pass unchanged.
pub(super) fn advise_rebuild(error: Error, collection: &Collection) -> Error {
    if error.kind != ErrorKind::Damaged {
        return error;
    }
    ErrorKind::Damaged
        .with(format!("the index of collection \"{}\" cannot be used: {error}", collection.name))
        .hint("Rebuild it with koios.build_index. The sets themselves are not affected.")
}
