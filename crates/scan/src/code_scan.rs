//! The scan over 8-bit codes: block by block, so that all queries read a block from the cache.

use std::ops::Range;

use koios_base::{Control, Proposals, Result};

use crate::candidates::CandidateBuffer;
use crate::codes::{BLOCK_PANELS, Codes, PANEL_ROWS};
use crate::kernel::{SurvivingPanel, TILE_PANELS, TILE_QUERIES, sieve, sweep};
use crate::lanes::{Lanes, Routine, dispatch};
use crate::options::Backend;
use crate::queries::QueryBatch;

/// A stage costs the sieve about three times what it costs the sweep. So the sweep takes one more
/// stage when over 40% of panels survive it, and one fewer below 10%.
const SURVIVAL_PERCENT: Range<usize> = 10..40;

/// The stages of a tile's first sweep.
const FIRST_DEPTH: usize = 4;

/// One batch of queries against a range of rows.
pub(crate) struct BatchScan<'a> {
    pub codes: &'a Codes<'a>,
    pub batch: QueryBatch,
    pub rows: &'a Range<u32>,
    pub sink: &'a mut dyn Proposals,
    pub control: &'a Control<'a>,
}

impl BatchScan<'_> {
    pub fn through_codes(self, backend: Backend) -> Result<()> {
        dispatch(backend, self)
    }
}

impl Routine for BatchScan<'_> {
    type Output = Result<()>;

    #[inline(always)]
    fn run(self, lanes: impl Lanes) -> Result<()> {
        let Self { codes, batch, rows, sink, control } = self;
        let mut queries = batch.queries;
        let mut buffers = CandidateBuffer::one_per_query(&queries);
        let mut survivors = [SurvivingPanel::new(0, 0, 0); TILE_QUERIES * BLOCK_PANELS];
        // For each tile of queries, how many stages the sweep takes before the sieve goes on.
        let mut depths = vec![codes.stages().min(FIRST_DEPTH); queries.len().div_ceil(TILE_QUERIES)];

        for Step { block, panels } in Steps::over(rows) {
            let layers = codes.block(block);
            control.spend(queries.len() * panels.len());

            let tiles = queries.chunks_mut(TILE_QUERIES).zip(buffers.chunks_mut(TILE_QUERIES));
            for ((tile, buffers), depth) in tiles.zip(&mut depths) {
                for query in tile.iter_mut() {
                    query.set_floor(sink.floor(query.id));
                }

                // Sweep, then sieve. A short tile repeats its last query.
                let stages = std::array::from_fn(|query| &tile[query.min(tile.len() - 1)].stages[..]);
                let swept = sweep::<_, TILE_QUERIES>(lanes, &layers[..*depth], panels.clone(), &stages, &mut survivors);
                let kept = sieve(lanes, layers, *depth..layers.len(), &stages, &mut survivors[..swept]);

                // Pass on what is left. A repeated query has no buffer.
                for survivor in &survivors[..kept] {
                    if let Some(buffer) = buffers.get_mut(usize::from(survivor.query)) {
                        buffer.add(block * BLOCK_PANELS + usize::from(survivor.panel), survivor.rows, rows, sink)?;
                    }
                }

                let survival_percent = 100 * swept / (TILE_QUERIES * panels.len());
                *depth = next_depth(*depth, survival_percent).clamp(1, layers.len());
            }
        }
        CandidateBuffer::flush_all(&mut buffers, sink, control)
    }
}

#[inline]
fn next_depth(depth: usize, survival_percent: usize) -> usize {
    if survival_percent < SURVIVAL_PERCENT.start {
        depth - 1
    } else if survival_percent > SURVIVAL_PERCENT.end {
        depth + 1
    } else {
        depth
    }
}

/// Some panels of one block, numbered within it.
struct Step {
    block: usize,
    panels: Range<usize>,
}

/// Cuts rows into steps. These are short at first, while a floor that follows the best match is
/// still low, and double up to a whole block.
struct Steps {
    /// The panels that remain, numbered across all blocks.
    remaining: Range<usize>,
    length: usize,
}

impl Steps {
    fn over(rows: &Range<u32>) -> Self {
        Self {
            remaining: rows.start as usize / PANEL_ROWS..(rows.end as usize).div_ceil(PANEL_ROWS),
            length: TILE_PANELS,
        }
    }
}

impl Iterator for Steps {
    type Item = Step;

    #[inline]
    fn next(&mut self) -> Option<Step> {
        if self.remaining.is_empty() {
            return None;
        }
        let start = self.remaining.start;
        let block = start / BLOCK_PANELS;
        let block_start = block * BLOCK_PANELS;
        let end_of_tile = (start + self.length) / TILE_PANELS * TILE_PANELS;
        let end = end_of_tile.min(self.remaining.end).min(block_start + BLOCK_PANELS);
        self.remaining.start = end;
        self.length = BLOCK_PANELS.min(2 * self.length);
        Some(Step { block, panels: start - block_start..end - block_start })
    }
}
