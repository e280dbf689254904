//! What the scripts provide to a run, and how a test says that something is missing.

use std::io::Write;
use std::path::PathBuf;

/// The path in an environment variable that the scripts set.
pub fn required_path(variable: &str) -> PathBuf {
    std::env::var_os(variable).unwrap_or_else(|| panic!("{variable} is not set: run this through make")).into()
}

/// Says that something was not run. It writes past the test runner, which hides what passing tests print.
pub fn skipped(reason: &str) {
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
