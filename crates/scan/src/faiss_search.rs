//! Asks Faiss indexes about a batch of queries, and tries their hits against the codes.

use std::ops::Range;

use koios_base::{Proposals, Result};
use koios_faiss::Index;

use crate::candidates::CandidateBuffer;
use crate::code_scan::BatchScan;
use crate::codes::{BLOCK_ROWS, Codes};
use crate::kernel::Survivors;
use crate::lanes::{Lanes, Routine, dispatch};
use crate::options::Backend;
use crate::queries::CodedQuery;
use crate::task::BATCH;

pub(crate) struct FaissSearch<'a> {
    scan: BatchScan<'a>,
    /// The queries in the form that the indexes compare, one after another.
    query_rows: Vec<f32>,
    queries_per_call: usize,
    /// How far below the floor a range search goes.
    margin: f32,
    backend: Backend,
    buffers: Vec<CandidateBuffer>,
}

impl<'a> FaissSearch<'a> {
    pub fn new(
        mut scan: BatchScan<'a>,
        query_rows: Vec<f32>,
        queries_per_call: usize,
        margin: f32,
        backend: Backend,
    ) -> Self {
        koios_faiss::set_blas_threshold(2);
        koios_faiss::set_blas_blocks(BATCH as u16, BLOCK_ROWS as u16);
        let buffers = CandidateBuffer::one_per_query(&mut scan.batch.queries, scan.sink);
        Self { scan, query_rows, queries_per_call, margin, backend, buffers }
    }

    /// Searches `index`, which has the rows from `first_row` on.
    pub fn ask(&mut self, index: &mut Index, first_row: u32) -> Result<()> {
        let BatchScan { codes, batch, rows, sink, control } = &mut self.scan;
        let group_size = self.queries_per_call;
        let groups = batch.queries.chunks_mut(group_size).zip(self.buffers.chunks_mut(group_size));
        for ((queries, buffers), numbers) in groups.zip(self.query_rows.chunks(group_size * index.dims())) {
            control.check();

            // Faiss takes one floor for the whole group.
            let lowest_floor = queries.iter().map(|query| sink.floor(query.id)).fold(1.0, f64::min);
            let mut hits = Vec::new();
            index.range_search(numbers, lowest_floor as f32 - self.margin, |query, row, _| {
                hits.push(FaissHit { query: query as u32, row: first_row + row });
                Ok(())
            })?;
            dispatch(self.backend, Recheck { codes, queries, hits: &hits, rows, buffers, sink: *sink })?;
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<()> {
        CandidateBuffer::flush_all(&mut self.buffers, self.scan.sink, self.scan.control)
    }
}

struct FaissHit {
    /// The query's place in its group.
    query: u32,
    row: u32,
}

/// Tries Faiss's hits against all stages of the codes, which is cheaper than their full vectors.
struct Recheck<'a> {
    codes: &'a Codes<'a>,
    queries: &'a mut [CodedQuery],
    hits: &'a [FaissHit],
    rows: &'a Range<u32>,
    buffers: &'a mut [CandidateBuffer],
    sink: &'a mut dyn Proposals,
}

impl Routine for Recheck<'_> {
    type Output = Result<()>;

    #[inline(always)]
    fn run<L: Lanes>(self, lanes: L) -> Result<()> {
        let first_row_of_strip = |hit: &FaissHit| hit.row as usize / L::STRIP_ROWS * L::STRIP_ROWS;
        let mut survivors = Survivors::with_slots(lanes, 1);
        for hits in self.hits.chunk_by(|a, b| a.query == b.query && first_row_of_strip(a) == first_row_of_strip(b)) {
            let first_row = first_row_of_strip(&hits[0]);
            let query = hits[0].query as usize;
            let mask = hits.iter().fold(0, |mask, hit| mask | L::mask_of(hit.row as usize - first_row));
            let layers = self.codes.block(first_row / BLOCK_ROWS);
            survivors.start_with(first_row % BLOCK_ROWS / L::STRIP_ROWS, mask);
            survivors.sieve(layers, 0..layers.len(), &self.queries[query..]);
            for (_, mask) in survivors.iter() {
                let rows = L::rows_in(mask).map(|row| first_row + row);
                self.buffers[query].add(&mut self.queries[query], rows, self.rows, self.sink)?;
            }
        }
        Ok(())
    }
}
