//! Pairs values through a third table, in which one row holds both: "DE" and "Germany".
//!
//! Each side is first *read*: the table's columns are ranked by how many of the side's values they explain, and a value
//! takes its *sense*, a row, from the best column that holds it. Values with the same sense are a *crossing*.

mod crossings;
mod gettext;
mod iso_codes;
mod other_names;
mod reading;
mod span;
mod store;

pub(crate) use crossings::{Crossings, Respelled};
pub use iso_codes::add_iso_codes;
pub use store::{BRIDGES_FORMAT, Bridges, BridgesBuilder, FOLDING};
