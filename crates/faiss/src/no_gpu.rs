//! What stands for `gpu.rs` in a build without the feature "gpu".

use koios_base::{Error, Result};

const CAUSE: &str = "This koios was built without GPU support.";

pub(crate) fn check() -> Result<(), String> {
    Err(CAUSE.into())
}

/// There are none.
pub(crate) enum Resources {}

impl Resources {
    pub fn new() -> Result<Self> {
        Err(Error::internal(CAUSE))
    }

    pub fn new_index(&self, _dims: usize) -> Result<Box<dyn faiss::Index>> {
        match *self {}
    }
}
