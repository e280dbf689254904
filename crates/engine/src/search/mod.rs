//! A search of a collection. For each of its images, `stream` makes the token stream and `ranking`
//! finds the top k, and `collection` merges the results.

pub(crate) mod collection;
pub(crate) mod query;
mod ranking;
mod stream;
pub(crate) mod tally;
