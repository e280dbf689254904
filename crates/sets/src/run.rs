//! A sorted run of spellings with their values, in blocks of a spool.

use std::ops::Range;

use koios_base::Result;

use crate::bytes::{Reader, write_number};
use crate::spool::{Block, Spool};

/// A block ends with the first record that takes it past this.
const BLOCK_BYTES: usize = 32 << 10;

/// A spelling, and in how many rows a part of the column has it. Runs are in the order of the fields.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Record<'a> {
    pub hash: u64,
    /// Empty for a blank.
    pub value: &'a [u8],
    pub spelling: &'a [u8],
    pub rows: u64,
}

pub(crate) struct Run {
    blocks: Box<[Block]>,
}

impl Run {
    /// The memory that reading it takes.
    pub fn largest_block(&self) -> usize {
        self.blocks.iter().map(Block::len).max().unwrap_or(0)
    }
}

pub(crate) struct RunWriter<'s> {
    spool: &'s Spool,
    blocks: Vec<Block>,
    open_block: Vec<u8>,
}

impl<'s> RunWriter<'s> {
    pub fn new(spool: &'s Spool) -> Self {
        Self { spool, blocks: Vec::new(), open_block: Vec::new() }
    }

    pub fn push(&mut self, record: Record) -> Result<()> {
        // No spelling that differs from its value is empty.
        let spelling = if record.spelling == record.value { &[] } else { record.spelling };
        let out = &mut self.open_block;
        out.extend(record.hash.to_le_bytes());
        write_number(out, record.rows);
        write_number(out, record.value.len() as u64);
        write_number(out, spelling.len() as u64);
        out.extend(record.value);
        out.extend(spelling);
        if out.len() >= BLOCK_BYTES { self.close_block() } else { Ok(()) }
    }

    fn close_block(&mut self) -> Result<()> {
        if !self.open_block.is_empty() {
            self.blocks.push(self.spool.put(&self.open_block)?);
            self.open_block.clear();
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<Run> {
        self.close_block()?;
        Ok(Run { blocks: self.blocks.into() })
    }
}

/// Reads a run, and frees its blocks as it goes.
pub(crate) struct Cursor {
    later_blocks: std::vec::IntoIter<Block>,
    block: Vec<u8>,
    next_record: usize,
    hash: u64,
    rows: u64,
    value: Range<usize>,
    spelling: Range<usize>,
}

impl Cursor {
    /// It stands before the first record.
    pub fn new(run: Run) -> Self {
        let later_blocks = run.blocks.into_iter();
        Self { later_blocks, block: Vec::new(), next_record: 0, hash: 0, rows: 0, value: 0..0, spelling: 0..0 }
    }

    /// Moves to the next record, and returns its hash.
    pub fn advance(&mut self, spool: &Spool) -> Result<Option<u64>> {
        if self.next_record == self.block.len() {
            let Some(block) = self.later_blocks.next() else { return Ok(None) };
            self.block = spool.get(&block)?;
            self.next_record = 0;
        }
        let mut reader = Reader(&self.block[self.next_record..]);
        self.hash = u64::from_le_bytes(*reader.array()?);
        self.rows = reader.number()?;
        let value_len = reader.number()? as usize;
        let spelling_len = reader.number()? as usize;
        let start = self.block.len() - reader.0.len();
        reader.take(value_len)?;
        reader.take(spelling_len)?;
        self.value = start..start + value_len;
        self.next_record = self.value.end + spelling_len;
        self.spelling = if spelling_len == 0 { self.value.clone() } else { self.value.end..self.next_record };
        Ok(Some(self.hash))
    }

    pub fn record(&self) -> Record<'_> {
        let value = &self.block[self.value.clone()];
        Record { hash: self.hash, value, spelling: &self.block[self.spelling.clone()], rows: self.rows }
    }
}
