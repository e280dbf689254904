//! An index as a list of immutable segments.
//!
//! `roster` works out which of their members count, with the `places` of the pieces, and `snapshot` is what a search
//! gets. `update` brings the list up to date: it asks `merge_policy` which segments to give up, and has `writer` make the
//! new ones, with patches against the `bases` that stay. The tables are behind the traits in `storage`.

pub(crate) mod audit;
mod bases;
pub(crate) mod mask;
mod merge_policy;
mod places;
pub(crate) mod roster;
pub(crate) mod snapshot;
pub(crate) mod storage;
pub(crate) mod transient;
pub(crate) mod update;
pub(crate) mod writer;
