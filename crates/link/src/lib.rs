//! Joins two tables without tuning, and says how sure it is of each row.
//!
//! A [`Table`] holds raw *rows*. Rows that fold to the same values are one *record*. A left record gets its partner from
//! the first step that finds one: the user's decisions, an equal record, a bridge, a similar record.

pub mod bridges;
mod cut;
mod dates;
mod decisions;
mod link;
mod partners;
mod records;
mod request;
pub mod similar;
mod table;

pub use cut::{Confidence, lowest_kept};
pub use decisions::Decision;
pub use link::{LinkOutcome, LinkedRow, link};
pub use partners::Method;
pub use request::{Cardinality, LinkRequest};
pub use table::Table;
