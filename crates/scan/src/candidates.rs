//! Gathers one query's candidates, so that its vector is not recomputed for each of them.

use std::ops::Range;

use koios_base::{Control, Proposals, Result};

use crate::queries::CodedQuery;

/// Few enough that a rising floor soon takes effect.
const CAPACITY: usize = 12;

pub(crate) struct CandidateBuffer {
    query: u32,
    rows: Vec<u32>,
}

impl CandidateBuffer {
    /// Also gives `queries` their first floors.
    pub fn one_per_query(queries: &mut [CodedQuery], sink: &dyn Proposals) -> Vec<Self> {
        let start = |query: &mut CodedQuery| {
            query.set_floor(sink.floor(query.id));
            Self { query: query.id, rows: Vec::new() }
        };
        queries.iter_mut().map(start).collect()
    }

    /// Adds those of `rows` that are among `wanted`. Only an offer raises the floor, so `query` gets that anew after one.
    pub fn add(
        &mut self,
        query: &mut CodedQuery,
        rows: impl Iterator<Item = usize>,
        wanted: &Range<u32>,
        sink: &mut dyn Proposals,
    ) -> Result<()> {
        self.rows.extend(rows.map(|row| row as u32).filter(|row| wanted.contains(row)));
        if self.rows.len() >= CAPACITY {
            self.flush(sink)?;
            query.set_floor(sink.floor(self.query));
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
