//! Measures that are the cosine of two vectors.
//!
//! A value's vector is the mean of some rows of a matrix. Only the row numbers are kept for each
//! value, and the vector is recomputed when a pair is scored.

mod cosine;
mod embedder;
mod tokens;
mod words;

pub use embedder::{Embedder, Matrix};
pub use tokens::{TokenModel, TokenRules, parse_tokenizer};
pub use words::{Lookup, WordModel, WordRows};

/// The most dimensions that a vector may have.
pub const MAX_DIMS: usize = 4096;
