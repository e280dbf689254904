//! Writes an archive as a stream, so that its size is not bounded by memory.

use bytemuck::Pod;
use serde::Serialize;
use xxhash_rust::xxh3::{Xxh3, xxh3_64};

use super::layout::{ALIGNMENT, Entry, Footer, Format, PIECE_BYTES};
use super::reader::Archive;
use crate::error::{Error, Result};

/// Takes the bytes of an archive, in order.
pub type ByteSink<'a> = &'a mut dyn FnMut(&[u8]) -> Result<()>;

/// Adds sections to an archive.
pub struct Writer<'a> {
    output: ByteSink<'a>,
    position: u64,
    entries: Vec<Entry<String>>,
    prefix: String,
}

impl<'a> Writer<'a> {
    /// Sends a whole archive to `output`, with the sections that `fill` adds.
    pub fn write<T>(format: Format, output: ByteSink<'a>, fill: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let mut writer = Self { output, position: 0, entries: Vec::new(), prefix: String::new() };
        writer.put(&format.magic)?;
        writer.put(&format.version.to_le_bytes())?;
        let result = fill(&mut writer)?;
        let contents = postcard::to_stdvec(&writer.entries).map_err(Error::internal)?;
        writer.put(&contents)?;
        let footer = Footer { contents_length: contents.len() as u64, contents_checksum: xxh3_64(&contents) };
        writer.put(bytemuck::bytes_of(&footer))?;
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
    pub fn stream<T>(&mut self, name: &str, fill: impl FnOnce(ByteSink) -> Result<T>) -> Result<T> {
        let padding = self.position.next_multiple_of(ALIGNMENT) - self.position;
        self.put(&[0; ALIGNMENT as usize][..padding as usize])?;
        let offset = self.position;
        let mut hash = Xxh3::new();
        let result = fill(&mut |bytes| {
            for piece in bytes.chunks(PIECE_BYTES) {
                hash.update(piece);
                self.put(piece)?;
            }
            Ok(())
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
        for name in archive.names() {
            self.slice::<u8>(name, archive.slice(name)?)?;
        }
        Ok(())
    }

    fn put(&mut self, bytes: &[u8]) -> Result<()> {
        self.position += bytes.len() as u64;
        (self.output)(bytes)
    }
}
