//! A hash table from spellings to their counts.
//!
//! With many columns or many values, nearly every look-up misses the processor's cache, and misses are what reading
//! costs. So a spelling lies beside its counts, and cells wait in a batch whose misses all overlap.

use std::hint::black_box;

use koios_base::{Control, Error, Reservation, Result};
use xxhash_rust::xxh3::xxh3_64;

const BATCH_CELLS: usize = 64;
const BATCH_BYTES: usize = 4096;

/// The words of an entry, before those of its spelling.
const CELLS: usize = 0;
const ROWS: usize = 1;
const LAST_ROW: usize = 2;
const LEN: usize = 3;
const HEAD_WORDS: usize = 4;

/// The caller must keep the number of cells within a `u32`.
pub(crate) struct Counts<'c> {
    /// Open-addressed, and at most half full.
    slots: Vec<Slot>,
    entries: Vec<u32>,
    len: u32,
    batch: Vec<WaitingCell>,
    batch_text: Vec<u8>,
    last_entry: u32,
    /// How often a spelling has come back after others had come.
    pub returns: u32,
    control: &'c Control<'c>,
    memory: Reservation<'c>,
}

#[derive(Clone, Copy)]
struct Slot {
    hash: u32,
    entry: u32,
}

const FREE: Slot = Slot { hash: 0, entry: u32::MAX };

#[derive(Clone, Copy)]
struct WaitingCell {
    hash: u32,
    row: u32,
    len: u32,
}

/// What is known of a spelling.
pub(crate) struct Entry<'a> {
    pub spelling: &'a [u8],
    pub cells: u32,
    pub rows: u32,
}

impl<'c> Counts<'c> {
    pub fn new(control: &'c Control<'c>) -> Self {
        Self {
            slots: vec![FREE; 4],
            entries: Vec::new(),
            len: 0,
            batch: Vec::new(),
            batch_text: Vec::new(),
            last_entry: 0,
            returns: 0,
            control,
            memory: control.reservation(),
        }
    }

    /// The cells of a row must come together. Returns whether a batch has been counted.
    #[inline]
    pub fn add(&mut self, spelling: &[u8], row: u32) -> Result<bool> {
        let cell = WaitingCell { hash: xxh3_64(spelling) as u32, row, len: spelling.len() as u32 };
        self.memory.push(&mut self.batch, cell)?;
        self.memory.extend(&mut self.batch_text, spelling)?;
        let is_due = self.batch.len() == BATCH_CELLS || self.batch_text.len() >= BATCH_BYTES;
        if is_due {
            self.count_batch()?;
        }
        Ok(is_due)
    }

    /// Counts the cells that wait.
    pub fn count_batch(&mut self) -> Result<()> {
        self.control.spend(self.batch.len() + self.batch_text.len() / 64);
        while 2 * (self.len as usize + self.batch.len()) > self.slots.len() {
            self.grow()?;
        }

        // No load here waits for another cell's, so the processor fetches them all at once.
        let first_slots = self.batch.iter().map(|cell| self.slots[cell.hash as usize & (self.slots.len() - 1)]);
        let first_entries = first_slots.map(|slot| (slot.entry as usize).min(self.entries.len().saturating_sub(1)));
        black_box(first_entries.filter_map(|entry| self.entries.get(entry)).fold(0, |all, word| all ^ word));

        let mut text = std::mem::take(&mut self.batch_text);
        let mut rest = &text[..];
        for place in 0..self.batch.len() {
            let cell = self.batch[place];
            let (spelling, later) = rest.split_at(cell.len as usize);
            self.count(cell, spelling)?;
            rest = later;
        }
        self.batch.clear();
        text.clear();
        self.batch_text = text;
        Ok(())
    }

    #[inline]
    fn count(&mut self, cell: WaitingCell, spelling: &[u8]) -> Result<()> {
        let mask = self.slots.len() - 1;
        let mut place = cell.hash as usize & mask;
        loop {
            let slot = self.slots[place];
            if slot.entry == FREE.entry {
                return self.insert(place, cell, spelling);
            }
            if slot.hash == cell.hash && self.get(slot.entry).spelling == spelling {
                let head = &mut self.entries[slot.entry as usize..][..HEAD_WORDS];
                head[CELLS] += 1;
                head[ROWS] += u32::from(head[LAST_ROW] != cell.row);
                head[LAST_ROW] = cell.row;
                self.returns += u32::from(slot.entry != self.last_entry);
                self.last_entry = slot.entry;
                return Ok(());
            }
            place = (place + 1) & mask;
        }
    }

    fn insert(&mut self, place: usize, cell: WaitingCell, spelling: &[u8]) -> Result<()> {
        let entry = self.entries.len();
        let words = HEAD_WORDS + spelling.len().div_ceil(4);
        u32::try_from(entry + words).map_err(|_| Error::internal("the cells of one row take more than 16 GB"))?;
        self.memory.reserve(&mut self.entries, words)?;
        self.entries.extend([1, 1, cell.row, cell.len]);
        self.entries.resize(entry + words, 0);
        bytemuck::cast_slice_mut(&mut self.entries[entry + HEAD_WORDS..])[..spelling.len()].copy_from_slice(spelling);
        self.last_entry = entry as u32;
        self.slots[place] = Slot { hash: cell.hash, entry: self.last_entry };
        self.len += 1;
        Ok(())
    }

    fn grow(&mut self) -> Result<()> {
        let mut slots = self.memory.filled(FREE, 2 * self.slots.len())?;
        let mask = slots.len() - 1;
        for slot in self.control.cancellable(&self.slots).filter(|slot| slot.entry != FREE.entry) {
            let mut place = slot.hash as usize & mask;
            while slots[place].entry != FREE.entry {
                place = (place + 1) & mask;
            }
            slots[place] = *slot;
        }
        self.memory.shrink(size_of_val(&*self.slots));
        self.slots = slots;
        Ok(())
    }

    /// The number of distinct spellings that have been counted.
    pub fn len(&self) -> u32 {
        self.len
    }

    /// The memory that it takes.
    pub fn bytes(&self) -> usize {
        size_of_val(&*self.slots) + self.entries.capacity() * size_of::<u32>() + self.batch_text.capacity()
    }

    /// `entry` is from [`Counts::entries`].
    #[inline]
    pub fn get(&self, entry: u32) -> Entry<'_> {
        let (head, rest) = self.entries[entry as usize..].split_at(HEAD_WORDS);
        Entry { spelling: &bytemuck::cast_slice(rest)[..head[LEN] as usize], cells: head[CELLS], rows: head[ROWS] }
    }

    /// Where each entry is, in order of arrival.
    pub fn entries(&self) -> impl Iterator<Item = u32> {
        let after =
            |&entry: &u32| Some(entry + HEAD_WORDS as u32 + self.entries.get(entry as usize + LEN)?.div_ceil(4));
        std::iter::successors(Some(0), after).take(self.len as usize)
    }
}
