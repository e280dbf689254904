//! How a model's data is stored.

use std::sync::Arc;

use koios_base::{Archive, Format, Result};

/// The archive that holds a model's data.
pub const MODEL_FORMAT: Format = Format { magic: *b"KOIOSMOD", version: 1 };

/// The bytes of a model's archive, wherever they are kept.
pub type ModelBytes = Arc<dyn AsRef<[u8]> + Send + Sync>;

pub(crate) fn open_model(bytes: &ModelBytes) -> Result<Archive<'_>> {
    Archive::open((**bytes).as_ref(), MODEL_FORMAT)
}
