//! Collections on other servers. Each shard returns its own exact top k, so the best k of all of
//! those are exact too.

mod connection;
mod mapping;
mod search;

pub use self::search::search;
