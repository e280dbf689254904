//! Reads an archive in place.

use std::sync::Arc;

use bytemuck::Pod;
use serde::de::DeserializeOwned;
use xxhash_rust::xxh3::{Xxh3, xxh3_64};

use super::layout::{Entry, FOOTER_BYTES, Footer, Format, HEADER_BYTES, PIECE_BYTES};
use crate::control::Control;
use crate::error::{Error, ErrorKind, Result};

/// A view of an archive, or of one folder in it.
#[derive(Debug, Clone)]
pub struct Archive<'a> {
    bytes: &'a [u8],
    entries: Arc<Vec<Entry<&'a str>>>,
    prefix: String,
}

fn damaged(what: impl Into<String>) -> Error {
    ErrorKind::Damaged.with(what)
}

fn check_header(bytes: &[u8], format: Format) -> Result<()> {
    if bytes.len() < HEADER_BYTES + FOOTER_BYTES || !bytes.starts_with(&format.magic) {
        return Err(damaged("its header is wrong"));
    }
    let version: u32 = bytemuck::pod_read_unaligned(&bytes[format.magic.len()..HEADER_BYTES]);
    if version != format.version {
        return Err(damaged(format!("it has format version {version}, and this release reads {}", format.version)));
    }
    Ok(())
}

/// `None` if the table is damaged.
fn table_of_contents(bytes: &[u8]) -> Option<Vec<Entry<&str>>> {
    let (body, footer) = bytes.split_at(bytes.len() - FOOTER_BYTES);
    let footer: Footer = bytemuck::pod_read_unaligned(footer);
    let start = body.len().checked_sub(footer.contents_length as usize)?;
    let contents = &body[start..];
    if xxh3_64(contents) != footer.contents_checksum {
        return None;
    }
    postcard::from_bytes(contents).ok()
}

impl<'a> Archive<'a> {
    /// Reads the table of contents. `bytes` must be aligned to 8.
    pub fn open(bytes: &'a [u8], format: Format) -> Result<Self> {
        check_header(bytes, format)?;
        let entries = table_of_contents(bytes).ok_or_else(|| damaged("its table of contents fails its checksum"))?;
        Ok(Self { bytes, entries: Arc::new(entries), prefix: String::new() })
    }

    /// Checks the checksums of the sections whose full names `wanted` accepts.
    pub fn verify(&self, wanted: impl Fn(&str) -> bool, control: &Control) -> Result<()> {
        for entry in self.entries.iter().filter(|entry| wanted(entry.name)) {
            let mut hash = Xxh3::new();
            for piece in self.section(entry)?.chunks(PIECE_BYTES) {
                control.check();
                hash.update(piece);
            }
            if hash.digest() != entry.checksum {
                return Err(damaged(format!("section \"{}\" fails its checksum", entry.name)));
            }
        }
        Ok(())
    }

    /// The sections under `name/`.
    #[must_use]
    pub fn folder(&self, name: &str) -> Self {
        Self { bytes: self.bytes, entries: self.entries.clone(), prefix: [&self.prefix, name, "/"].concat() }
    }

    /// The names of the sections, in the order in which they were written.
    pub fn names(&self) -> impl Iterator<Item = &'a str> {
        self.entries.iter().filter_map(|entry| entry.name.strip_prefix(&self.prefix))
    }

    /// Whether there is a section called `name`.
    pub fn has(&self, name: &str) -> bool {
        self.entry(name).is_some()
    }

    /// The array called `name`.
    pub fn slice<T: Pod>(&self, name: &str) -> Result<&'a [T]> {
        let entry = self.entry(name).ok_or_else(|| self.unreadable(name))?;
        let bytes = self.section(entry)?;
        bytemuck::try_cast_slice(bytes).map_err(|_| self.unreadable(name))
    }

    /// The small structure called `name`.
    pub fn value<T: DeserializeOwned>(&self, name: &str) -> Result<T> {
        postcard::from_bytes(self.slice(name)?).map_err(|_| self.unreadable(name))
    }

    fn entry(&self, name: &str) -> Option<&Entry<&'a str>> {
        let length = self.prefix.len() + name.len();
        let is_it = |full: &str| full.len() == length && full.ends_with(name) && full.starts_with(&self.prefix);
        self.entries.iter().find(|entry| is_it(entry.name))
    }

    fn section(&self, entry: &Entry<&str>) -> Result<&'a [u8]> {
        let cut_short = || damaged(format!("section \"{}\" is cut short", entry.name));
        let rest = self.bytes.get(entry.offset as usize..).ok_or_else(cut_short)?;
        rest.get(..entry.length as usize).ok_or_else(cut_short)
    }

    fn unreadable(&self, name: &str) -> Error {
        damaged(format!("section \"{}{name}\" is missing or malformed", self.prefix))
    }
}
