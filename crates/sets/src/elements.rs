//! The stored values of a piece: a byte for their [`Kind`], and then each value, in order of hash.

use koios_base::Result;

use crate::bytes::{Reader, as_text, damaged, write_number};
use crate::keys;

/// How all values of a piece are written. The numbers are stored.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// UTF-8, each followed by a NUL.
    Text = 0,
    /// Numbers of variable length, with the sign in the lowest bit.
    Integers = 1,
    /// Sixteen bytes each.
    Uuids = 2,
}

/// Stored values, which are decoded as they are read.
#[derive(Debug, Clone, Copy)]
pub struct Elements<'a> {
    kind: Kind,
    body: &'a [u8],
}

impl<'a> Elements<'a> {
    /// The `elements` of a piece's row.
    pub fn open(stored: &'a [u8]) -> Result<Self> {
        let (&tag, body) = stored.split_first().ok_or_else(damaged)?;
        let kind = [Kind::Text, Kind::Integers, Kind::Uuids].into_iter().find(|&kind| kind as u8 == tag);
        Ok(Self { kind: kind.ok_or_else(damaged)?, body })
    }

    /// The `elements` of a set's own row. They are always text, and those of 0.1.0 are in another order.
    pub fn inline(stored: &'a [u8]) -> Self {
        Self { kind: Kind::Text, body: stored }
    }

    /// How the values are written.
    pub fn kind(self) -> Kind {
        self.kind
    }

    /// Shows `take` each value.
    pub fn for_each(self, mut take: impl FnMut(&str) -> Result<()>) -> Result<()> {
        let mut reader = Reader(self.body);
        match self.kind {
            Kind::Text => as_text(self.body)?.split_terminator('\0').try_for_each(take)?,
            Kind::Integers => {
                while !reader.is_empty() {
                    let number = reader.number()?;
                    take(itoa::Buffer::new().format((number >> 1) as i64 ^ -((number & 1) as i64)))?;
                }
            }
            Kind::Uuids => {
                while !reader.is_empty() {
                    take(keys::print_uuid(reader.array()?, &mut [0; 36]))?;
                }
            }
        }
        Ok(())
    }

    /// Appends the values as a set's own row holds them.
    pub fn write_inline(self, out: &mut Vec<u8>) -> Result<()> {
        if self.kind == Kind::Text {
            out.extend(self.body);
            return Ok(());
        }
        self.for_each(|value| {
            out.extend(value.as_bytes());
            out.push(0);
            Ok(())
        })
    }
}

/// `values` in the shortest kind that suits them all.
pub(crate) fn encode<'v>(values: impl Iterator<Item = &'v [u8]> + Clone) -> Vec<u8> {
    let as_integers = || {
        let mut out = vec![Kind::Integers as u8];
        for value in values.clone() {
            let integer = keys::parse_integer(value)?;
            write_number(&mut out, (integer << 1 ^ integer >> 63) as u64);
        }
        Some(out)
    };
    let as_uuids = || {
        let mut out = vec![Kind::Uuids as u8];
        for value in values.clone() {
            out.extend(keys::parse_uuid(value)?);
        }
        Some(out)
    };
    as_integers().or_else(as_uuids).unwrap_or_else(|| encode_text(values))
}

/// `values` as [`Kind::Text`].
pub(crate) fn encode_text<'v>(values: impl Iterator<Item = &'v [u8]>) -> Vec<u8> {
    let mut out = vec![Kind::Text as u8];
    for value in values {
        out.extend(value);
        out.push(0);
    }
    out
}
