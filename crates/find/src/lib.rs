//! Finds the row that one record means.
//!
//! A [`Source`] knows which rows hold which [`terms`]. [`find`] asks it for the holders of the record's rarest ones,
//! fetches the rows that share most, and links the record with those.

mod candidates;
mod census;
mod frequencies;
mod held_rows;
mod probes;
mod row;
mod search;
mod source;
pub mod terms;
mod votes;

pub use frequencies::Frequencies;
pub use held_rows::{HeldRows, HeldRowsBuilder};
pub use row::Row;
pub use search::{Found, Request, find};
pub use source::{Holding, Place, Source};
