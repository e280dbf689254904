//! Writes an archive as a stream, so that its size is not bounded by memory.

use bytemuck::Pod;
use serde::Serialize;
use xxhash_rust::xxh3::{Xxh3, xxh3_64};

use super::{ALIGNMENT, Archive, Entry, Format};
use crate::{Control, Error, Result};

/// Takes the bytes of an archive, in order.
pub type Output<'a> = &'a mut dyn FnMut(&[u8]) -> Result<()>;

/// Adds sections to an archive.
pub struct Writer<'a> {
    output: Output<'a>,
    position: u64,
    entries: Vec<Entry<String>>,
    prefix: String,
}

impl<'a> Writer<'a> {
    /// Sends a whole archive to `output`, with the sections that `fill` adds.
    pub fn write<T>(format: Format, output: Output<'a>, fill: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let mut writer = Self { output, position: 0, entries: Vec::new(), prefix: String::new() };
        writer.put(&format.magic)?;
        writer.put(&format.version.to_le_bytes())?;
        let result = fill(&mut writer)?;
        let contents = postcard::to_stdvec(&writer.entries).map_err(Error::internal)?;
        writer.put(&contents)?;
        writer.put(bytemuck::bytes_of(&[contents.len() as u64, xxh3_64(&contents)]))?;
        Ok(result)
    }

    /// Puts the sections that `fill` adds under `name/`.
    pub fn folder<T>(&mut self, name: &str, fill: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let outer = self.prefix.len();
        self.prefix.extend([name, "/"]);
        let result = fill(self);
        self.prefix.truncate(outer);
        result
    }

    /// Adds a section whose bytes `fill` produces piece by piece.
    pub fn stream<T>(&mut self, name: &str, fill: impl FnOnce(Output) -> Result<T>) -> Result<T> {
        let padding = self.position.next_multiple_of(ALIGNMENT) - self.position;
        self.put(&[0; ALIGNMENT as usize][..padding as usize])?;
        let (offset, mut hash) = (self.position, Xxh3::new());
        let result = fill(&mut |bytes| {
            // In pieces, so that the output can check for a cancel.
            bytes.chunks(1 << 20).try_for_each(|piece| {
                hash.update(piece);
                self.put(piece)
            })
        })?;
        let name = [&self.prefix, name].concat();
        self.entries.push(Entry { name, offset, length: self.position - offset, checksum: hash.digest() });
        Ok(result)
    }

    /// Adds an array.
    pub fn slice<T: Pod>(&mut self, name: &str, items: &[T]) -> Result<()> {
        self.stream(name, |put| put(bytemuck::cast_slice(items)))
    }

    /// Adds a small structure.
    pub fn value(&mut self, name: &str, value: &impl Serialize) -> Result<()> {
        self.slice(name, &postcard::to_stdvec(value).map_err(Error::internal)?)
    }

    /// Adds every section of `archive`.
    pub fn copy(&mut self, archive: &Archive) -> Result<()> {
        archive.names().try_for_each(|name| self.slice::<u8>(name, archive.slice(name)?))
    }

    fn put(&mut self, bytes: &[u8]) -> Result<()> {
        self.position += bytes.len() as u64;
        (self.output)(bytes)
    }
}

/// An archive's bytes in memory, aligned for reading in place.
#[derive(Debug, Default)]
pub struct Buffer {
    words: Vec<u64>,
    len: usize,
}

impl Buffer {
    /// An archive with the sections that `fill` adds. It counts as memory while it grows.
    pub fn build(format: Format, control: &Control, fill: impl FnOnce(&mut Writer) -> Result<()>) -> Result<Self> {
        let (mut buffer, mut memory) = (Self::default(), control.reservation());
        let mut append = |bytes: &[u8]| {
            control.spend(bytes.len() / 64);
            memory.reserve(&mut buffer.words, bytes.len().div_ceil(8))?;
            buffer.append(bytes);
            Ok(())
        };
        Writer::write(format, &mut append, fill)?;
        Ok(buffer)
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
        &bytemuck::cast_slice(&self.words)[..self.len]
    }
}

impl AsRef<[u8]> for Buffer {
    fn as_ref(&self) -> &[u8] {
        self
    }
}
