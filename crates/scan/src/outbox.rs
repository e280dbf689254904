//! Gathers one query's candidates, so that its vector is not recomputed for each of them.

use std::ops::Range;

use koios_base::{Control, Proposals, Result};

use crate::codes::PANEL_ROWS;

/// Few enough that a rising floor soon takes effect.
const CAPACITY: usize = 12;

pub(crate) struct Outbox {
    query: u32,
    rows: Vec<u32>,
}

impl Outbox {
    pub fn new(query: u32) -> Self {
        Self { query, rows: Vec::new() }
    }

    /// Adds the rows among `wanted` that `bits` marks in the panel numbered `panel` overall.
    pub fn add(&mut self, panel: usize, mut bits: u32, wanted: &Range<u32>, sink: &mut dyn Proposals) -> Result<()> {
        bits &= 0x5555_5555;
        while bits != 0 {
            let row = (panel * PANEL_ROWS) as u32 + bits.trailing_zeros() / 2;
            bits &= bits - 1;
            if wanted.contains(&row) {
                self.rows.push(row);
            }
        }
        if self.rows.len() >= CAPACITY { self.send(sink) } else { Ok(()) }
    }

    fn send(&mut self, sink: &mut dyn Proposals) -> Result<()> {
        sink.offer(self.query, &self.rows)?;
        self.rows.clear();
        Ok(())
    }

    pub fn send_all(outboxes: &mut [Self], sink: &mut dyn Proposals, control: &Control) -> Result<()> {
        control.check();
        outboxes.iter_mut().filter(|outbox| !outbox.rows.is_empty()).try_for_each(|outbox| outbox.send(sink))
    }
}
