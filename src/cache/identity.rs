//! Tells whether a file is still the one that was mapped.

use std::fmt;
use std::fs::Metadata;
use std::os::unix::fs::MetadataExt;

/// Changes if the file is replaced or written to.
#[derive(PartialEq)]
pub struct FileIdentity {
    device: u64,
    inode: u64,
    pub size: u64,
    changed_seconds: i64,
    changed_nanoseconds: i64,
}

impl FileIdentity {
    pub fn of(file: &Metadata) -> Self {
        Self {
            device: file.dev(),
            inode: file.ino(),
            size: file.size(),
            changed_seconds: file.ctime(),
            changed_nanoseconds: file.ctime_nsec(),
        }
    }
}

impl fmt::Display for FileIdentity {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let Self { device, inode, size, changed_seconds, changed_nanoseconds } = self;
        write!(out, "{device}_{inode}_{size}_{changed_seconds}_{changed_nanoseconds}")
    }
}
