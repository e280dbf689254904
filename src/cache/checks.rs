//! Which sections of a large file some backend has checked, so that the next need not read them all again.
//!
//! A record is a small file that lists their names, and whose own name changes with any write to the checked file. It
//! lies where a restart removes it, since after a power cut the same file may hold other bytes.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

use super::identity::FileIdentity;

/// Relative to the data directory.
const FOLDER: &str = "base/pgsql_tmp/pgsql_tmp_koios_checks";

/// A smaller file is checked in less than half a millisecond.
const LEAST_BYTES: u64 = 2 << 20;

fn record_of(file: &FileIdentity) -> Option<PathBuf> {
    (file.size >= LEAST_BYTES).then(|| Path::new(FOLDER).join(file.to_string()))
}

/// The sections of `file` that have passed their check.
pub fn passed(file: &FileIdentity) -> Vec<String> {
    let record = record_of(file).and_then(|path| fs::read_to_string(path).ok()).unwrap_or_default();
    // A line that a full disk has cut short must not pass for another name.
    record.split_inclusive('\n').filter_map(|line| line.strip_suffix('\n')).map(String::from).collect()
}

/// Adds to those. If that fails, others just check again.
pub fn note_passed(file: &FileIdentity, sections: &[impl AsRef<str>]) {
    let Some(path) = record_of(file) else { return };
    let lines: String = sections.iter().flat_map(|name| [name.as_ref(), "\n"]).collect();
    let append = || fs::File::options().create(true).append(true).open(path)?.write_all(lines.as_bytes());
    drop(fs::create_dir_all(FOLDER).and_then(|()| append()));
}

/// Removes a file together with its record.
pub fn remove_with_record(path: &Path) {
    if let Some(record) = path.metadata().ok().and_then(|file| record_of(&FileIdentity::of(&file))) {
        drop(fs::remove_file(record));
    }
    drop(fs::remove_file(path));
}
