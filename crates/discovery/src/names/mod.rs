//! What the names of two columns and of their tables say about a join.
//!
//! Names are compared by their letters, so all languages are alike. Only a *marker*, the word that makes a name that of
//! an identifier, is told from the rest, which is the name's *subject*.

mod agreement;
mod index;
mod marker;
mod mention;
mod name;

pub use self::agreement::{Agreement, Names};
pub use self::index::NameIndex;
pub use self::marker::Marker;
