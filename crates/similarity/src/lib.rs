//! Models: how two values compare, and the indexes that propose pairs.
//!
//! A [`Measure`] is a raw similarity with its index. A [`Model`] is a weighted sum of measures, with
//! the rules that all of them share. A [`Comparison`] applies a model to two lists of values, and is
//! the one place where a pair gets its weight.

mod comparison;
mod function;
mod grams;
mod measure;
mod model;
mod vectors;

use std::sync::Arc;

use koios_base::Format;

pub use comparison::{Collector, Comparison};
pub use function::{Exact, SimilarityFunction};
pub use grams::{Edit, TfIdf, Trigram};
pub use koios_scan::{Accelerator, Backend, Device, IndexPurpose, Recall, ScanOptions, normalize, reads_section};
pub use measure::{MAX_COMPARED_BYTES, Measure, Side};
pub use model::{MAX_PARTS, Model};
pub use vectors::{Embedder, Lookup, MAX_DIMS, Matrix, TokenModel, TokenRules, WordModel, WordRows, parse_tokenizer};

/// The archive that holds a model's data.
pub const MODEL_FORMAT: Format = Format { magic: *b"KOIOSMOD", version: 1 };

/// The bytes of a model's archive, wherever they are kept.
pub type ModelBytes = Arc<dyn AsRef<[u8]> + Send + Sync>;

fn open_model(bytes: &ModelBytes) -> koios_base::Result<koios_base::Archive<'_>> {
    koios_base::Archive::open((**bytes).as_ref(), MODEL_FORMAT)
}
