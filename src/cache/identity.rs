//! Tells whether a file is still the one that was mapped.

use std::fs::Metadata;
use std::os::unix::fs::MetadataExt;

/// Changes if the file is replaced or written to.
#[derive(PartialEq)]
pub struct FileIdentity {
    inode: u64,
    size: u64,
    changed_seconds: i64,
    changed_nanoseconds: i64,
}

impl FileIdentity {
    pub fn of(file: &Metadata) -> Self {
        Self {
            inode: file.ino(),
            size: file.size(),
            changed_seconds: file.ctime(),
            changed_nanoseconds: file.ctime_nsec(),
        }
    }
}
