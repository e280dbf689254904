//! Models: how two values compare, and the indexes that propose pairs.
//!
//! A [`Measure`] is a raw similarity with its index. A [`Model`] is a weighted sum of measures, with
//! the rules that all of them share. A [`Comparison`] applies a model to two lists of values, and is
//! the one place where a pair gets its weight.

mod best_of;
mod comparison;
mod function;
mod grams;
mod measure;
mod model;
mod model_archive;
mod number_filter;
mod number_sets;
mod prepared;
mod single_pair;
mod standard;
mod typos;
mod vectors;

pub use comparison::{Collector, Comparison};
pub use function::{Exact, SimilarityFunction};
pub use grams::edit::{Edit, edit_distances};
pub use grams::tfidf::TfIdf;
pub use grams::trigram::Trigram;
pub use koios_scan::{
    Accelerator, Backend, Device, IndexPurpose, Recall, ScanOptions, instruction_set, normalize, reads_section,
};
pub use measure::{MAX_COMPARED_BYTES, Measure, PairSpace, count_too_long};
pub use model::{MAX_PARTS, Model, ModelRules, NumbersRule};
pub use model_archive::{MODEL_FORMAT, ModelBytes};
pub use prepared::PreparedValues;
pub use standard::{STANDARD_DIMS, STANDARD_FINGERPRINT, Standard, WordPieces, WordVectors};
pub use vectors::cosine::MAX_DIMS;
pub use vectors::embedder::{Embedder, Matrix};
pub use vectors::scripts::ReadableScripts;
pub use vectors::tokens::{TokenModel, TokenRules, parse_tokenizer};
pub use vectors::words::{Lookup, WordModel, WordModelSize, WordRows};
