//! Joins two tables without tuning, and says how sure it is of each row.
//!
//! Rows that fold to the same values are one *record*. A left record gets its partner from the first step that finds
//! one: the user's decisions, an equal record, a bridge, a similar record. [`link`] then returns pairs of spellings,
//! and [`link_rows`] pairs of rows that have keys.

pub mod bridges;
mod cut;
mod decisions;
mod keyed_rows;
mod link_rows;
mod link_values;
mod pair;
mod partners;
mod request;
mod review;

pub use cut::{Confidence, WORTH_A_LOOK, lowest_kept};
pub use decisions::Decision;
pub use keyed_rows::{KeyedRows, RowDecision};
pub use link_rows::{RowLink, RowsRequest, link_rows};
pub use link_values::{LinkedRow, link};
pub use pair::Method;
pub use request::{Cardinality, LinkOutcome, LinkRequest, Matcher};
