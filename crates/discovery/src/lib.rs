//! Finds the keys and the other joins of a database, and writes their SQL.
//!
//! The index *proposes* the columns that hold a sample of a left column's values. A fitted model of names, profiles and
//! declared keys *ranks* them. The best are then *measured*, on all their values or on rows. The server is behind [`Database`].

mod bridged;
mod cursor;
mod database;
mod derived;
mod directory;
mod equality;
mod explain;
mod explorer;
mod information;
mod integers;
mod join;
mod judge;
mod keys;
mod linking;
mod look_alikes;
mod names;
mod overlaps;
mod path_sql;
mod paths;
mod probe;
mod proposal;
mod sql;
mod standing;
mod suggest;
mod suggestion;
mod table;

pub use database::{Among, Database, Label, Likeness, LinkTask, LinkedPair, Pieces, SimilarPair, TakeRow, Tally};
pub use explain::{Explanation, explain};
pub use join::LinkOptions;
pub use keys::{Case, Leaning, Signal, Signals, Weights, cases};
pub use paths::{Path, Route, paths};
pub use suggest::{Request, Subject, suggest};
pub use suggestion::{Cardinality, Kind, RunnerUp, Side, Suggestion};
pub use table::{Column, ColumnId, Document, Family, ForeignKey, SqlType, Table, TableId};
