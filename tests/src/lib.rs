//! Starts throwaway PostgreSQL clusters, for the tests and the benchmarks.
//!
//! `scripts/test.sh` sets the environment: `KOIOS_BINDIR` is a PostgreSQL that has koios installed,
//! `KOIOS_MODEL` is the folder of `english`, and `KOIOS_DATA`, if set, holds the public data.

mod cluster;
mod connection;
pub mod duplicates;
mod environment;
pub mod find;
pub mod iso_codes;
pub mod key_quality;
pub mod keys;
pub mod lake;
pub mod link;
pub mod process;
pub mod suggestions;
mod template;
mod waiting;

pub use cluster::Cluster;
pub use connection::{Db, identifier, literal};
pub use environment::{data_folder, required_path, skipped};
pub use waiting::wait_until;
