//! Cuts sorted records into pieces.
//!
//! A piece is the widest range of hashes with a common prefix whose values are within the limits. So where a set is
//! cut depends on its values alone, and a new value changes one piece, or splits it.

use std::ops::Range;
use std::rc::Rc;

use koios_base::{Control, ErrorKind, Reservation, Result};

use crate::digest::{Digest, Digests, HASH_END};
use crate::elements;
use crate::packed::{Collected, PackedPiece, PackedSet};
use crate::profile::Profile;
use crate::run::Record;
use crate::spellings::SpellingWriter;
use crate::spool::Spool;

/// A set of more values is cut.
pub const MAX_INLINE_VALUES: usize = 16_384;

/// A piece has no more values, unless they all have one hash.
pub const MAX_PIECE_VALUES: usize = 4096;

/// The same two limits, for the bytes of the values.
const MAX_BYTES: usize = 4 << 20;

/// The most bytes of values and spellings that wait to be cut, well within what a row can hold.
const MAX_WAITING_BYTES: usize = 512 << 20;

pub(crate) struct Cutter<'c> {
    waiting: Waiting,
    /// Where the next piece starts.
    next_hash: u64,
    set: PackedSet,
    /// Only what takes all of a spelling's rows to know.
    profile: Profile,
    last_blank: Option<Vec<u8>>,
    memory: Reservation<'c>,
}

/// The values that are in no piece yet.
#[derive(Default)]
struct Waiting {
    values: Vec<WaitingValue>,
    value_bytes: Vec<u8>,
    spellings: Vec<WaitingSpelling>,
    spelling_bytes: Vec<u8>,
}

struct WaitingValue {
    hash: u64,
    bytes: Range<usize>,
    spellings: Range<usize>,
}

struct WaitingSpelling {
    bytes: Range<usize>,
    is_repeated: bool,
}

impl<'c> Cutter<'c> {
    pub fn new(spool: Rc<Spool>, control: &'c Control<'c>) -> Self {
        Self {
            waiting: Waiting::default(),
            next_hash: 0,
            set: PackedSet::new(spool),
            profile: Profile { is_unique: true, ..Profile::default() },
            last_blank: None,
            memory: control.reservation(),
        }
    }

    pub fn push(&mut self, record: Record) -> Result<()> {
        let is_known = if record.value.is_empty() { self.push_blank(record) } else { self.push_value(record)? };
        self.profile.distinct += u64::from(!is_known);
        self.profile.is_unique &= !is_known && record.rows == 1;
        Ok(())
    }

    /// Returns whether the spelling has come before.
    fn push_blank(&mut self, record: Record) -> bool {
        self.last_blank.replace(record.spelling.to_vec()).is_some_and(|last| last == record.spelling)
    }

    /// Returns whether the spelling has come before.
    fn push_value(&mut self, record: Record) -> Result<bool> {
        let last = self.waiting.values.last();
        let is_known_value =
            last.is_some_and(|last| last.hash == record.hash && self.waiting.text(last) == record.value);
        if !is_known_value {
            if self.waiting.exceeds_inline() {
                self.cut_below(record.hash)?;
            }
            self.waiting.add_value(record, &mut self.memory)?;
        }

        if is_known_value
            && let Some(last) = self.waiting.spellings.last_mut()
            && self.waiting.spelling_bytes[last.bytes.clone()] == *record.spelling
        {
            last.is_repeated = true;
            return Ok(true);
        }
        self.waiting.add_spelling(record, &mut self.memory)?;
        Ok(false)
    }

    /// Cuts off each piece that is certain, given that all values with a hash below `known_end` have come.
    fn cut_below(&mut self, known_end: u64) -> Result<()> {
        self.set.is_cut = true;
        let mut first = 0;
        while first < self.waiting.values.len() {
            let rest = &self.waiting.values[first..];
            let end = range_end(self.next_hash, first_beyond_limits(rest));
            if end > known_end {
                break;
            }
            let count = rest.partition_point(|value| value.hash < end);
            if count > 0 {
                self.pack(first..first + count)?;
            }
            first += count;
            self.next_hash = end;
        }
        self.waiting.forget(first);
        Ok(())
    }

    fn pack(&mut self, places: Range<usize>) -> Result<()> {
        let waiting = &self.waiting;
        let values = &waiting.values[places];
        let texts = values.iter().map(|value| waiting.text(value));
        let elements =
            if self.set.is_cut { elements::encode(texts.clone()) } else { elements::encode_text(texts.clone()) };

        let mut writer = SpellingWriter::default();
        for value in values {
            let spellings = waiting.spellings[value.spellings.clone()].iter();
            let spellings =
                spellings.map(|spelling| (&waiting.spelling_bytes[spelling.bytes.clone()], spelling.is_repeated));
            writer.add(waiting.text(value), spellings);
        }
        let spellings = writer.finish();

        let piece = PackedPiece {
            first_hash: self.next_hash,
            size: values.len() as u32,
            digests: Digests {
                values: Digest::of_values(texts.clone()),
                spellings: Some(Digest::of_spellings(&spellings, self.next_hash)),
            },
            longest_value: texts.clone().map(<[u8]>::len).max().unwrap_or(0),
            value_bytes: texts.map(<[u8]>::len).sum(),
            elements: self.set.spool.put(&elements)?,
            spellings: Some(self.set.spool.put(&spellings)?),
        };
        self.set.push(piece)
    }

    pub fn finish(mut self) -> Result<Collected> {
        if self.set.is_cut || self.waiting.exceeds_inline() {
            self.cut_below(HASH_END)?;
        } else {
            self.pack(0..self.waiting.values.len())?;
        }
        Ok(Collected { values: self.set, profile: self.profile })
    }
}

/// The hash of the first of `values` that a piece which starts with them has no room for.
fn first_beyond_limits(values: &[WaitingValue]) -> Option<u64> {
    let within_bytes = values.partition_point(|value| value.bytes.end - values[0].bytes.start <= MAX_BYTES);
    values.get(within_bytes.clamp(1, MAX_PIECE_VALUES)).map(|value| value.hash)
}

/// The end of the widest range with a common prefix that begins at `start` and leaves out `excluded`. It holds one
/// hash at least.
fn range_end(start: u64, excluded: Option<u64>) -> u64 {
    let widest = 1 << (start | HASH_END).trailing_zeros();
    let room = excluded.map_or(HASH_END, |excluded| excluded - start);
    start + u64::min(widest, 1 << room.max(1).ilog2())
}

impl Waiting {
    fn text(&self, value: &WaitingValue) -> &[u8] {
        &self.value_bytes[value.bytes.clone()]
    }

    fn exceeds_inline(&self) -> bool {
        self.values.len() > MAX_INLINE_VALUES || self.value_bytes.len() > MAX_BYTES
    }

    fn add_value(&mut self, record: Record, memory: &mut Reservation) -> Result<()> {
        let start = self.value_bytes.len();
        memory.extend(&mut self.value_bytes, record.value)?;
        let spellings = self.spellings.len()..self.spellings.len();
        memory
            .push(&mut self.values, WaitingValue { hash: record.hash, bytes: start..self.value_bytes.len(), spellings })
    }

    /// Gives the last value another spelling.
    fn add_spelling(&mut self, record: Record, memory: &mut Reservation) -> Result<()> {
        let start = self.spelling_bytes.len();
        if self.value_bytes.len() + start > MAX_WAITING_BYTES {
            return Err(ErrorKind::LimitExceeded
                .with(format!("the spellings of a few values take more than {} MB", MAX_WAITING_BYTES >> 20))
                .hint("Leave this column out, or add a view that shows part of it."));
        }
        memory.extend(&mut self.spelling_bytes, record.spelling)?;
        let spelling = WaitingSpelling { bytes: start..self.spelling_bytes.len(), is_repeated: record.rows > 1 };
        memory.push(&mut self.spellings, spelling)?;
        self.values.last_mut().expect("a value comes before its spellings").spellings.end += 1;
        Ok(())
    }

    /// Drops the first `count` values.
    fn forget(&mut self, count: usize) {
        let Some(last) = self.values.drain(..count).next_back() else { return };
        let spelling_bytes = self.spellings.drain(..last.spellings.end).next_back().map_or(0, |last| last.bytes.end);
        self.value_bytes.drain(..last.bytes.end);
        self.spelling_bytes.drain(..spelling_bytes);
        for value in &mut self.values {
            shift_down(&mut value.bytes, last.bytes.end);
            shift_down(&mut value.spellings, last.spellings.end);
        }
        for spelling in &mut self.spellings {
            shift_down(&mut spelling.bytes, spelling_bytes);
        }
    }
}

fn shift_down(range: &mut Range<usize>, by: usize) {
    *range = range.start - by..range.end - by;
}
