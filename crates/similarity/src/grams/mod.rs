//! Measures on the characters of two values, which share one index over their q-grams.

pub(crate) mod edit;
mod filters;
mod gram;
mod index;
mod pairing;
mod scheme;
pub(crate) mod tfidf;
pub(crate) mod trigram;
