//! Named arrays in one immutable run of bytes, written as a stream and read in place.
//!
//! ```text
//! magic (8 bytes) | version (u32) | sections, each aligned to 64 bytes
//! | contents (postcard: name, offset, length, XXH3 of each section)
//! | length of the contents (u64) | XXH3 of the contents (u64)
//! ```
//!
//! Numbers are little-endian. A `/` in a name groups sections into folders.

mod reader;
mod writer;

use serde::{Deserialize, Serialize};

pub use reader::Archive;
pub use writer::{Buffer, Output, Writer};

#[cfg(target_endian = "big")]
compile_error!("archives are read in place, which needs a little-endian machine");

const ALIGNMENT: u64 = 64;
const HEADER_BYTES: usize = 12;
const FOOTER_BYTES: usize = 16;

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

#[derive(Debug, Serialize, Deserialize)]
struct Entry<Name> {
    name: Name,
    offset: u64,
    length: u64,
    checksum: u64,
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Control, ErrorKind, Result};

    fn sample(format: Format) -> Buffer {
        Buffer::build(format, &Control::unlimited(), |out| {
            out.value("meta", &(7u8, "seven"))?;
            out.folder("inner", |out| out.slice("numbers", &[1u64, 2, 3]))
        })
        .unwrap()
    }

    fn read(bytes: &[u8]) -> Result<((u8, String), Vec<u64>)> {
        let archive = Archive::open(bytes, Format::INNER)?;
        archive.verify(|_| true, &Control::unlimited())?;
        Ok((archive.value("meta")?, archive.folder("inner").slice("numbers")?.to_vec()))
    }

    #[test]
    fn damage_is_found_or_harmless() {
        let good = sample(Format::INNER);
        let expected = ((7, "seven".to_owned()), vec![1, 2, 3]);
        assert_eq!(read(&good).unwrap(), expected);
        for at in 0..good.len() {
            assert!(read(&good[..at]).is_err());
            let mut bytes = good.to_vec();
            bytes[at] ^= 0x10;
            // Only the zeros that pad a section are covered by no checksum.
            if let Ok(found) = read(&Buffer::copy_of(&bytes)) {
                assert_eq!((found, good[at]), (expected.clone(), 0));
            }
        }
    }

    #[test]
    fn an_unknown_version_is_named() {
        let error = read(&sample(Format { version: 9, ..Format::INNER })).unwrap_err();
        assert_eq!(error.kind, ErrorKind::Damaged);
        assert!(error.message.contains("version 9"), "{error}");
    }
}
