//! The scan over 8-bit codes: block by block, so that all queries read a block from the cache.

use std::ops::Range;

use koios_base::{Control, Proposals, Result};

use crate::candidates::CandidateBuffer;
use crate::codes::{BLOCK_ROWS, Codes, Layer};
use crate::kernel::{SurvivingStrip, TILE_STRIPS, sieve, sweep};
use crate::lanes::{Lanes, Routine, dispatch};
use crate::lookahead::Lookahead;
use crate::options::Backend;
use crate::queries::{CodedQuery, QueryBatch};

/// A stage costs the sieve about three times what it costs the sweep. So the sweep takes one more
/// stage when over 30% of strips survive it, and one fewer below 7%.
const SURVIVAL_PERCENT: Range<usize> = 7..30;

/// The stages of a tile's first sweep.
const FIRST_DEPTH: usize = 4;

/// The queries of a full tile, for each panel in a strip. Wider lanes come with twice the registers.
const QUERIES_PER_PANEL: usize = 4;

/// A scan for so few queries is as fast as memory is, and reads less of it in narrower strips.
const FEW_QUERIES: usize = 2;

/// One batch of queries against a range of rows.
pub(crate) struct BatchScan<'a> {
    pub codes: &'a Codes<'a>,
    pub batch: QueryBatch,
    pub rows: &'a Range<u32>,
    pub sink: &'a mut dyn Proposals,
    pub control: &'a Control<'a>,
}

/// Queries that are swept together. Their number is a power of two.
struct Tile {
    queries: Range<usize>,
    /// How many stages the sweep takes before the sieve goes on.
    depth: usize,
}

impl BatchScan<'_> {
    pub fn through_codes(self, backend: Backend) -> Result<()> {
        let waits_for_memory = self.batch.queries.len() <= FEW_QUERIES;
        dispatch(if waits_for_memory && backend == Backend::Codes { Backend::Avx2 } else { backend }, self)
    }
}

impl Routine for BatchScan<'_> {
    type Output = Result<()>;

    #[inline(always)]
    fn run<L: Lanes>(self, lanes: L) -> Result<()> {
        let Self { codes, batch, rows, sink, control } = self;
        let mut queries = batch.queries;
        // Those with short tails need fewer stages, which they can only have together.
        queries.sort_by_key(CodedQuery::sum_of_tails);
        let mut buffers = CandidateBuffer::one_per_query(&queries);
        let mut tiles = Tile::cut(queries.len(), QUERIES_PER_PANEL * L::STRIP_PANELS, codes.stages());
        let most_strips = (rows.len().div_ceil(L::STRIP_ROWS) + 2 * TILE_STRIPS).min(BLOCK_ROWS / L::STRIP_ROWS);
        let most_queries = tiles.first().map_or(0, |tile| tile.queries.len());
        let mut survivors = vec![SurvivingStrip::new(lanes, 0, 0); most_queries * most_strips];

        for Step { block, strips } in Steps::over(rows, L::STRIP_ROWS) {
            let layers = codes.block(block);
            control.spend(queries.len() * strips.len());
            let is_followed =
                strips.len() * L::STRIP_ROWS == BLOCK_ROWS && (block + 1) * BLOCK_ROWS < rows.end as usize;
            let mut lookahead =
                look_ahead(if is_followed { codes.block(block + 1) } else { &[] }, strips.len(), &tiles);

            for tile in &mut tiles {
                let queries = &mut queries[tile.queries.clone()];
                for query in queries.iter_mut() {
                    query.set_floor(sink.floor(query.id));
                }

                let first = &layers[..tile.depth];
                let swept = sweep_tile(lanes, first, strips.clone(), queries, &mut lookahead, &mut survivors);
                let kept = sieve(lanes, layers, tile.depth..layers.len(), queries, &mut survivors[..swept]);

                for survivor in &survivors[..kept] {
                    let first_row = block * BLOCK_ROWS + usize::from(survivor.strip) * L::STRIP_ROWS;
                    let buffer = &mut buffers[tile.queries.start + usize::from(survivor.query)];
                    buffer.add(L::rows_in(survivor.rows).map(|row| first_row + row), rows, sink)?;
                }

                let survival_percent = 100 * swept / (queries.len() * strips.len());
                tile.depth = next_depth(tile.depth, survival_percent).clamp(1, layers.len());
            }
        }
        CandidateBuffer::flush_all(&mut buffers, sink, control)
    }
}

impl Tile {
    /// Tiles for so many queries, the largest first.
    fn cut(query_count: usize, most_queries: usize, stages: usize) -> Vec<Self> {
        let mut tiles = Vec::new();
        let mut start = 0;
        while start < query_count {
            let end = start + (1 << (query_count - start).min(most_queries).ilog2());
            tiles.push(Self { queries: start..end, depth: stages.min(FIRST_DEPTH) });
            start = end;
        }
        tiles
    }
}

#[inline(always)]
fn sweep_tile<L: Lanes>(
    lanes: L,
    layers: &[Layer],
    strips: Range<usize>,
    queries: &[CodedQuery],
    lookahead: &mut Lookahead,
    out: &mut [SurvivingStrip<L::Register>],
) -> usize {
    match queries.len() {
        8 if L::STRIP_PANELS > 1 => sweep::<L, 8>(lanes, layers, strips, queries, lookahead, out),
        4 => sweep::<L, 4>(lanes, layers, strips, queries, lookahead, out),
        2 => sweep::<L, 2>(lanes, layers, strips, queries, lookahead, out),
        _ => sweep::<L, 1>(lanes, layers, strips, queries, lookahead, out),
    }
}

/// Fetches what `tiles` will sweep of the `next` block, while they sweep so many `strips`.
#[inline]
fn look_ahead<'a>(next: &'a [Layer], strips: usize, tiles: &[Tile]) -> Lookahead<'a> {
    let deepest = tiles.iter().map(|tile| tile.depth).max().unwrap_or(0);
    let stages: usize = tiles.iter().map(|tile| tile.depth).sum();
    Lookahead::new(&next[..deepest.min(next.len())], stages * strips / TILE_STRIPS)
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

/// Some strips of one block, numbered within it.
struct Step {
    block: usize,
    strips: Range<usize>,
}

/// Cuts rows into steps. These are short at first, while a floor that follows the best match is
/// still low, and double up to a whole block.
struct Steps {
    /// The strips that remain, numbered across all blocks.
    remaining: Range<usize>,
    block_strips: usize,
    length: usize,
}

impl Steps {
    fn over(rows: &Range<u32>, strip_rows: usize) -> Self {
        Self {
            remaining: rows.start as usize / strip_rows..(rows.end as usize).div_ceil(strip_rows),
            block_strips: BLOCK_ROWS / strip_rows,
            length: TILE_STRIPS,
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
        let block = start / self.block_strips;
        let block_start = block * self.block_strips;
        let end_of_tile = (start + self.length) / TILE_STRIPS * TILE_STRIPS;
        let end = end_of_tile.min(self.remaining.end).min(block_start + self.block_strips);
        self.remaining.start = end;
        self.length = self.block_strips.min(2 * self.length);
        Some(Step { block, strips: start - block_start..end - block_start })
    }
}
