//! Starts throwaway PostgreSQL clusters, for the tests and the benchmarks.
//!
//! `scripts/test.sh` sets the environment: `KOIOS_BINDIR` is a PostgreSQL that has koios installed,
//! `KOIOS_MODEL` is the default model's folder, and `KOIOS_DATA`, if set, holds the public data.

mod cluster;
mod connection;
pub mod lake;
pub mod process;

use std::path::PathBuf;
use std::time::{Duration, Instant};

pub use cluster::Cluster;
pub use connection::{Db, literal};

/// The path in an environment variable that the scripts set.
pub fn required_path(variable: &str) -> PathBuf {
    std::env::var_os(variable).unwrap_or_else(|| panic!("{variable} is not set: run this through make")).into()
}

/// Says that something was not run. It writes past the test runner, which hides what passing tests print.
pub fn skipped(reason: &str) {
    use std::io::Write;
    let test = std::thread::current().name().unwrap_or_default().to_owned();
    std::io::stderr().write_all(format!("SKIPPED {test}: {reason}\n").as_bytes()).unwrap();
}

/// The folder of the public data, if there is one.
pub fn data_folder() -> Option<PathBuf> {
    let folder = std::env::var_os("KOIOS_DATA").filter(|folder| !folder.is_empty()).map(PathBuf::from);
    if folder.is_none() {
        skipped("KOIOS_DATA is not set");
    }
    folder
}

/// Polls until `condition` holds. The limit is there only so that a fault cannot hang the run.
#[track_caller]
pub fn wait_until(what: &str, mut condition: impl FnMut() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(start.elapsed() < Duration::from_secs(120), "gave up waiting until {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}
