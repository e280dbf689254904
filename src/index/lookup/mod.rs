//! Looks values up, one at a time, in the set of one column.

mod kept_set;
mod opened_column;

pub use self::opened_column::{LookedUp, OpenedColumn};
