//! The rows of our tables. Nothing here knows who is calling, or how a model compares values.

pub mod access;
pub mod changes;
pub mod chunks;
pub mod collections;
pub mod column_ref;
pub mod constraints;
pub mod definitions;
pub mod dumps;
pub mod models;
pub mod new_pieces;
pub mod new_sets;
pub mod pieces;
pub mod profiles;
pub mod publications;
pub mod relations;
pub mod rules;
pub mod segments;
pub mod sets;
pub mod shards;
pub mod skipped;
pub mod spellings;
pub mod stamps;

mod memo;
mod statements;

pub use self::statements::{Catalog, table};
