//! What the reader and the writer of an archive agree on.

use bytemuck::{Pod, Zeroable};
use serde::{Deserialize, Serialize};

#[cfg(target_endian = "big")]
compile_error!("archives are read in place, which needs a little-endian machine");

pub(super) const ALIGNMENT: u64 = 64;
pub(super) const HEADER_BYTES: usize = 12;
pub(super) const FOOTER_BYTES: usize = size_of::<Footer>();

/// A section is written and checked in pieces of this size, so that a cancel need not wait.
pub(super) const PIECE_BYTES: usize = 1 << 20;

/// What an archive holds, and in which version of its layout.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Format {
    /// The first bytes of the archive.
    pub magic: [u8; 8],
    /// Raised whenever a reader of the old layout would misread the new one.
    pub version: u32,
}

impl Format {
    /// For archives nested in another, and those that are never stored.
    pub const INNER: Self = Self { magic: *b"KOIOSARC", version: 1 };
}

/// One section in the table of contents.
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Entry<Name> {
    pub name: Name,
    pub offset: u64,
    pub length: u64,
    pub checksum: u64,
}

/// The last bytes of an archive. The table of contents stands right before them.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Footer {
    pub contents_length: u64,
    pub contents_checksum: u64,
}
