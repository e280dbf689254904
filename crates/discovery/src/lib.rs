//! Finds the keys and the other joins of a database, and writes their SQL.
//!
//! The index *proposes* the columns that hold a sample of a left column's values. Names, profiles and declared keys
//! *rank* them. The best are then *measured*, on all their values or on rows. The server is behind [`Database`].

mod bridged;
mod cursor;
mod database;
mod equality;
mod explorer;
mod information;
mod integers;
mod judge;
mod keys;
mod linking;
mod names;
mod overlaps;
mod probe;
mod proposal;
mod sql;
mod standing;
mod suggest;
mod suggestion;
mod table;

pub use database::{Database, Label, Likeness, LinkTask, LinkedPair, Pieces, SimilarPair, Tally};
pub use sql::LinkOptions;
pub use suggest::{Request, Subject, suggest};
pub use suggestion::{Cardinality, Kind, RunnerUp, Side, Suggestion};
pub use table::{Column, ColumnId, Family, ForeignKey, SqlType, Table, TableId};
