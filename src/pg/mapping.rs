//! Maps a cache file, or an installed one, into memory.

use std::fs::File;

pub use memmap2::Mmap;

/// The bytes of `file`, shared with every other process that maps it.
pub fn map(file: &File) -> std::io::Result<Mmap> {
    // SAFETY: the file is complete before it gets its name, and we never write to it again. Its
    // size and time are checked before each use, in case someone else has.
    unsafe { Mmap::map(file) }
}
