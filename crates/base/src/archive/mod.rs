//! Named arrays in one immutable run of bytes, written as a stream and read in place.
//!
//! ```text
//! magic (8 bytes) | version (u32) | sections, each aligned to 64 bytes
//! | contents (postcard: name, offset, length, XXH3 of each section)
//! | length of the contents (u64) | XXH3 of the contents (u64)
//! ```
//!
//! Numbers are little-endian. A `/` in a name groups sections into folders.

pub(crate) mod buffer;
pub(crate) mod layout;
pub(crate) mod reader;
pub(crate) mod writer;

#[cfg(test)]
mod tests;
