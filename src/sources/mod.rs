//! The user's columns: who may see their sets, how they are read, and which ones a collection follows.

mod join_columns;
mod joinable;
mod ledger;
mod lookup;
mod other_extensions;
mod prose;
mod read;
mod read_again;
mod refresh;
mod rewrites;
mod row_keys;
mod sample;
mod scope;
mod searched;
mod skipping;
mod stale_columns;
mod stamping;
mod table_read;
mod trust;
mod views;
mod visibility;
mod wanted;
mod whole_schema;

pub use self::join_columns::{JoinReader, JoinSide};
pub use self::lookup::{Schema, denied, find_column, find_table, is_text};
pub use self::read::{is_only_on_primary, read_cells, read_found_cells, readable_columns};
pub use self::read_again::{FreshSet, is_skipped_by_another, read_again, read_column_again};
pub use self::refresh::{RefreshCounts, refresh, refresh_stale};
pub use self::row_keys::{RowIds, RowKey};
pub use self::scope::{Scope, add, remove, remove_set};
pub use self::searched::{SearchTarget, SearchedTable};
pub use self::stale_columns::stale_columns;
pub use self::stamping::stale_sets;
pub use self::visibility::{Visibility, may_read, visibility};
pub use self::whole_schema::{SchemaCounts, follow_schema};
