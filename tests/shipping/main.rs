//! The scripts that download, install and remove koios. They reach only servers and folders that the tests make.

mod checkout;
mod downloads;
mod notices;
mod potion;
mod uninstall;
mod web_server;

use std::path::{Path, PathBuf};

use koios_tests::required_path;

/// The root of the real checkout.
fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

/// The paths of all files under `folder`.
fn files_under(folder: &Path) -> Vec<PathBuf> {
    let mut files = Vec::new();
    for entry in std::fs::read_dir(folder).into_iter().flatten() {
        let path = entry.unwrap().path();
        if path.is_dir() {
            files.extend(files_under(&path));
        } else {
            files.push(path);
        }
    }
    files
}
