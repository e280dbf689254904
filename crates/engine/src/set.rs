//! A set as its table row holds it.

use bytemuck::{Pod, Zeroable};
use koios_base::{ErrorKind, Result, Vocabulary};
use serde::{Deserialize, Serialize};

/// The most bytes of values in one set, well within what a row can hold.
const MAX_SET_BYTES: usize = 512 << 20;

/// Where a set came from. Both numbers mean something only to the host; zero is none.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash, Pod, Zeroable, Serialize, Deserialize)]
#[repr(C)]
pub struct Source {
    /// The column that was read.
    pub column: i64,
    /// The only role that may see the set.
    pub reader: i64,
}

/// One version of a set. Any change makes a new version, with a new id.
#[derive(Debug, Clone, Copy)]
pub struct StoredSet<'a> {
    /// Never used again.
    pub id: i64,
    /// Unique in its collection.
    pub name: &'a str,
    /// Decides who may see it.
    pub source: Source,
    /// What [`pack`] made.
    pub elements: &'a [u8],
}

/// One version of a set whose values lie in pieces.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct LargeSet {
    /// Never used again.
    pub id: i64,
    /// Unique in its collection.
    pub name: String,
    /// Decides who may see it.
    pub source: Source,
    /// How many values it has.
    pub size: u32,
    /// The ids of its pieces. Its next version keeps those that have not changed.
    pub pieces: Vec<i64>,
}

/// Some values of one large set.
#[derive(Debug, Clone, Copy)]
pub struct Piece<'a> {
    /// Never used again.
    pub id: i64,
    /// The [`Source::column`] of its set.
    pub column: i64,
    /// In the form that [`pack`] makes.
    pub elements: &'a [u8],
}

/// The values in UTF-8, each followed by a NUL. Equal sets give equal bytes.
pub fn pack(values: &Vocabulary) -> Result<Vec<u8>> {
    let mut packed = Vec::new();
    for id in 0..values.len() {
        let value = values.bytes(id);
        if packed.len() + value.len() >= MAX_SET_BYTES {
            return Err(ErrorKind::LimitExceeded
                .with(format!("the distinct values of a set take more than {} MB", MAX_SET_BYTES >> 20))
                .hint("Leave this column out, or add a view that shows part of it."));
        }
        packed.extend(value);
        packed.push(0);
    }
    Ok(packed)
}

/// The values that [`pack`] was given.
pub fn unpack(packed: &[u8]) -> Result<impl Iterator<Item = &str>> {
    let damaged = |_| ErrorKind::Damaged.with("the values of a set are not UTF-8").hint("Add the set again.");
    Ok(str::from_utf8(packed).map_err(damaged)?.split_terminator('\0'))
}
