//! Finds the duplicates within a table.
//!
//! The matcher gives pairs of records their chances. Rows that are treated alike are one *node*, and nodes are joined
//! into *clusters*: first as the user has decided, then as an earlier result had them, and then by their chances. A row is
//! known by its place in the order of keys.

mod clusters;
mod dedupe;
mod nodes;
mod placements;
mod rulings;

pub use dedupe::{DedupeRequest, dedupe};
pub use placements::{ClusterName, Placement};
pub use rulings::Conflict;
