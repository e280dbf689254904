//! The user's columns: who may see their sets, how they are read, and which ones a collection follows.

mod join_columns;
mod lookup;
mod read;
mod read_again;
mod refresh;
mod scope;
mod skipping;
mod table_read;
mod trust;
mod views;
mod visibility;

pub use self::join_columns::{JoinReader, JoinSide};
pub use self::lookup::{denied, find_column, find_table, is_text};
pub use self::read::{read_cells, read_found_cells};
pub use self::read_again::{FreshSet, read_again};
pub use self::refresh::refresh;
pub use self::scope::{Scope, add, remove, remove_set};
pub use self::visibility::may_read;
