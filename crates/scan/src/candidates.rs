//! Gathers one query's candidates, so that its vector is not recomputed for each of them.

use std::ops::Range;

use koios_base::{Control, Proposals, Result};

use crate::codes::PANEL_ROWS;
use crate::queries::CodedQuery;

/// The kernel marks a row with two bits. This keeps the lower one of each.
const ONE_BIT_PER_ROW: u32 = 0x5555_5555;

/// Few enough that a rising floor soon takes effect.
const CAPACITY: usize = 12;

pub(crate) struct CandidateBuffer {
    query: u32,
    rows: Vec<u32>,
}

impl CandidateBuffer {
    pub fn one_per_query(queries: &[CodedQuery]) -> Vec<Self> {
        queries.iter().map(|query| Self { query: query.id, rows: Vec::new() }).collect()
    }

    /// Adds the rows among `wanted` that `bits` marks in the panel numbered `panel` overall.
    pub fn add(&mut self, panel: usize, mut bits: u32, wanted: &Range<u32>, sink: &mut dyn Proposals) -> Result<()> {
        bits &= ONE_BIT_PER_ROW;
        while bits != 0 {
            let row = (panel * PANEL_ROWS) as u32 + bits.trailing_zeros() / 2;
            bits &= bits - 1;
            if wanted.contains(&row) {
                self.rows.push(row);
            }
        }
        if self.rows.len() >= CAPACITY {
            self.flush(sink)?;
        }
        Ok(())
    }

    fn flush(&mut self, sink: &mut dyn Proposals) -> Result<()> {
        sink.offer(self.query, &self.rows)?;
        self.rows.clear();
        Ok(())
    }

    pub fn flush_all(buffers: &mut [Self], sink: &mut dyn Proposals, control: &Control) -> Result<()> {
        control.check();
        for buffer in buffers {
            if !buffer.rows.is_empty() {
                buffer.flush(sink)?;
            }
        }
        Ok(())
    }
}
