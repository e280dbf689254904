//! The summands of a list of values, as an index holds them.
//!
//! Each is one word with its kind, its flags and its source. A label's source fills a word of its own after that. A
//! factor comes last, and only where it changes, since the pieces of a word share theirs.

use koios_base::{Archive, Lists, Result, Writer};

use super::summands::{LABEL, Summand};

const SECTION: &str = "packed_summands";

/// Up to 0.2.0, an index held them as they are.
const PLAIN_SECTION: &str = "summands";

const KIND_SHIFT: u32 = 30;
const IS_BRACKETED: u32 = 1 << 29;
const HAS_FACTOR: u32 = 1 << 28;
const SOURCE: u32 = HAS_FACTOR - 1;

pub(super) enum SummandLists<'a> {
    Packed(Lists<'a, u32>),
    Plain(Lists<'a, Summand>),
}

/// The words that stand for `summands`.
pub(super) fn pack(summands: &[Summand]) -> Vec<u32> {
    let mut words = Vec::with_capacity(2 * summands.len());
    let mut last_factor = None;
    for summand in summands {
        let factor = summand.factor.to_bits();
        let has_factor = last_factor.replace(factor) != Some(factor);
        let flags = u32::from(summand.is_bracketed()) * IS_BRACKETED + u32::from(has_factor) * HAS_FACTOR;
        let head = u32::from(summand.kind) << KIND_SHIFT | flags;
        match summand.kind {
            LABEL => words.extend([head, summand.source]),
            _ => words.push(head | summand.source),
        }
        words.extend(has_factor.then_some(factor));
    }
    words
}

impl<'a> SummandLists<'a> {
    /// Writes lists that [`pack`] made, and keeps them.
    pub fn write(packed: Lists<'a, u32>, out: &mut Writer) -> Result<Self> {
        packed.write(out, SECTION)?;
        Ok(Self::Packed(packed))
    }

    pub fn open(archive: &Archive<'a>) -> Result<Self> {
        Lists::open(archive, SECTION)
            .map(Self::Packed)
            .or_else(|_| Lists::open(archive, PLAIN_SECTION).map(Self::Plain))
    }

    pub fn len(&self) -> u32 {
        match self {
            Self::Packed(lists) => lists.len(),
            Self::Plain(lists) => lists.len(),
        }
    }

    pub fn get(&self, id: u32) -> Summands<'_> {
        match self {
            Self::Packed(lists) => Summands::Packed { words: lists.get(id), factor: 0.0 },
            Self::Plain(lists) => Summands::Plain(lists.get(id)),
        }
    }
}

/// Those of one value that have yet to be read.
#[derive(Clone, Copy)]
pub(super) enum Summands<'a> {
    Packed { words: &'a [u32], factor: f32 },
    Plain(&'a [Summand]),
}

impl Iterator for Summands<'_> {
    type Item = Summand;

    #[inline]
    fn next(&mut self) -> Option<Summand> {
        match self {
            Self::Plain(summands) => summands.split_off_first().copied(),
            Self::Packed { words, factor } => {
                let head = *words.split_off_first()?;
                let kind = (head >> KIND_SHIFT) as u16;
                let source = if kind == LABEL { *words.split_off_first()? } else { head & SOURCE };
                if head & HAS_FACTOR != 0 {
                    *factor = f32::from_bits(*words.split_off_first()?);
                }
                Some(Summand { factor: *factor, source, kind, is_bracketed: (head & IS_BRACKETED != 0).into() })
            }
        }
    }
}
