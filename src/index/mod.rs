//! A collection's index: how its segments are written, verified and opened, and how the engine searches it.

mod build;
mod change_model;
mod contents;
mod damage;
mod host;
mod lookup;
mod matcher_workers;
mod open_segment;
mod provisional;
mod related;
mod search;
mod segment_tables;
mod set_tables;
mod stored_index;
mod tally;
mod unindexed;
mod verify;

pub use self::build::build;
pub use self::change_model::change_model;
pub use self::host::{ServerHost, serve};
pub use self::lookup::{LookedUp, OpenedColumn};
pub use self::matcher_workers::MatcherWorkers;
pub use self::provisional::index_changes;
pub use self::related::relate;
pub use self::search::{Explanation, explain, ranked_sets, search};
pub use self::tally::Tallier;
pub use self::verify::verify;
