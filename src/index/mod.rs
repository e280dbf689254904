//! A collection's index: how its image is built, verified and opened, and how the engine searches it.

mod build;
mod change_model;
mod contents;
mod damage;
mod host;
mod related;
mod search;
mod tally;
mod verify;

pub use self::build::build;
pub use self::change_model::change_model;
pub use self::host::{ServerHost, serve};
pub use self::related::relate;
pub use self::search::{Explanation, explain, ranked_sets, search};
pub use self::tally::Tallier;
pub use self::verify::verify;
