//! Measures that are the cosine of two vectors.
//!
//! A value's vector is the mean of some rows of a matrix. Only the row numbers are kept for each
//! value, and the vector is recomputed when a pair is scored.

pub(crate) mod compact;
pub(crate) mod cosine;
pub(crate) mod embedder;
pub(crate) mod scripts;
pub(crate) mod tokens;
mod word_means;
mod word_tokens;
pub(crate) mod words;
