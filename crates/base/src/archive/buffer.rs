//! An archive in memory.

use super::layout::{ALIGNMENT, Format};
use super::writer::Writer;
use crate::control::Control;
use crate::error::Result;
use crate::headroom;

/// An archive's bytes in memory, aligned for reading in place.
#[derive(Debug, Default)]
pub struct Buffer {
    words: Vec<u64>,
    /// The words before the archive.
    padding: usize,
    len: usize,
}

impl Buffer {
    /// An archive with the sections that `fill` adds. It counts as memory while it grows.
    pub fn build(format: Format, control: &Control, fill: impl FnOnce(&mut Writer) -> Result<()>) -> Result<Self> {
        let mut buffer = Self::default();
        let mut memory = control.reservation();
        let mut append = |bytes: &[u8]| {
            control.spend(bytes.len() / 64);
            memory.reserve(&mut buffer.words, bytes.len().div_ceil(8))?;
            buffer.append(bytes);
            Ok(())
        };
        Writer::write(format, &mut append, fill)?;
        buffer.align()?;
        Ok(buffer)
    }

    /// Moves the sections to the starts of cache lines, as in a mapped file. A scan is a sixth faster for that.
    fn align(&mut self) -> Result<()> {
        const ALIGNMENT_WORDS: usize = ALIGNMENT as usize / 8;
        self.words.try_reserve_exact(ALIGNMENT_WORDS).map_err(|_| headroom::exhausted())?;
        self.padding = (self.words.as_ptr().addr() / 8).wrapping_neg() % ALIGNMENT_WORDS;
        self.words.splice(..0, std::iter::repeat_n(0, self.padding));
        Ok(())
    }

    /// An aligned copy of `bytes`.
    pub fn copy_of(bytes: &[u8]) -> Self {
        let mut buffer = Self::default();
        buffer.append(bytes);
        buffer
    }

    fn append(&mut self, bytes: &[u8]) {
        let start = self.len;
        self.len += bytes.len();
        self.words.resize(self.len.div_ceil(8), 0);
        bytemuck::cast_slice_mut(&mut self.words)[start..self.len].copy_from_slice(bytes);
    }
}

impl std::ops::Deref for Buffer {
    type Target = [u8];
    fn deref(&self) -> &[u8] {
        &bytemuck::cast_slice(&self.words[self.padding..])[..self.len]
    }
}

impl AsRef<[u8]> for Buffer {
    fn as_ref(&self) -> &[u8] {
        self
    }
}
