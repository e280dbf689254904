//! Merges runs, in as many passes as the memory asks for.

use std::cmp::Ordering;
use std::collections::binary_heap::PeekMut;
use std::collections::{BinaryHeap, VecDeque};

use koios_base::{Control, Result};

use crate::run::{Cursor, Record, Run, RunWriter};
use crate::spool::Spool;

pub(crate) struct Merger<'a> {
    pub spool: &'a Spool,
    /// The memory for the blocks that are being read.
    pub budget: usize,
    pub control: &'a Control<'a>,
}

/// A run's next record. The least is the greatest, as a heap wants it.
struct Head {
    /// A copy, which settles nearly every comparison without a look at the cursor.
    hash: u64,
    cursor: Box<Cursor>,
}

impl Merger<'_> {
    /// Shows `take` the records of all runs, in order. A spelling may come several times.
    pub fn merge(&self, runs: Vec<Run>, take: impl FnMut(Record) -> Result<()>) -> Result<()> {
        let mut waiting = VecDeque::from(runs);
        loop {
            let group = self.next_group(&mut waiting);
            if waiting.is_empty() {
                return self.merge_at_once(group, take);
            }
            let mut merged = RunWriter::new(self.spool);
            self.merge_at_once(group, |record| merged.push(record))?;
            waiting.push_back(merged.finish()?);
        }
    }

    /// As many runs as the budget can read at once, and two at least.
    fn next_group(&self, waiting: &mut VecDeque<Run>) -> Vec<Run> {
        let mut group = Vec::new();
        let mut bytes = 0;
        while let Some(run) = waiting.pop_front_if(|run| group.len() < 2 || bytes + run.largest_block() <= self.budget)
        {
            bytes += run.largest_block();
            group.push(run);
        }
        group
    }

    fn merge_at_once(&self, runs: Vec<Run>, mut take: impl FnMut(Record) -> Result<()>) -> Result<()> {
        let mut memory = self.control.reservation();
        let mut heads = BinaryHeap::new();
        for run in runs {
            memory.grow(run.largest_block())?;
            let mut cursor = Box::new(Cursor::new(run));
            if let Some(hash) = cursor.advance(self.spool)? {
                heads.push(Head { hash, cursor });
            }
        }
        while let Some(mut head) = heads.peek_mut() {
            let record = head.cursor.record();
            self.control.spend(1 + record.spelling.len() / 64);
            take(record)?;
            match head.cursor.advance(self.spool)? {
                Some(hash) => head.hash = hash,
                None => drop(PeekMut::pop(head)),
            }
        }
        Ok(())
    }
}

impl Ord for Head {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        other.hash.cmp(&self.hash).then_with(|| other.cursor.record().cmp(&self.cursor.record()))
    }
}

impl PartialOrd for Head {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Head {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Head {}
