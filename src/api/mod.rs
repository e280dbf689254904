//! The SQL functions. Each reads and checks its arguments, in the order of `sql/`, and hands over.

mod arguments;
mod collections;
mod column_lists;
mod dedupe;
mod discovery;
mod find;
mod grants;
mod housekeeping;
mod index_schema;
mod indexes;
mod joins;
mod link;
mod lookup;
mod map;
mod models;
mod planner;
mod references;
mod related;
mod search;
mod shards;
mod views;
mod workers;
