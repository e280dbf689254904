//! What the names of two columns and of their tables say about a join.
//!
//! No word has a meaning here, so all languages are alike. `id`, `nr`, `код` and `编号` are all just the *marker*: what
//! is left of a key's name without the name of its table.

mod agreement;
mod mention;
mod name;

pub use self::agreement::{Agreement, Names};
