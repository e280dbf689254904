//! The scan over 8-bit codes: block by block, so that all queries read a block from the cache.

use std::ops::Range;

use koios_base::{Control, Proposals, Result};

use crate::candidates::CandidateBuffer;
use crate::codes::{BLOCK_ROWS, Codes, Layer, STAGE_DIMS};
use crate::kernel::Survivors;
use crate::lanes::{Lanes, Routine, TILE_STRIPS, dispatch};
use crate::lookahead::Lookahead;
use crate::options::Backend;
use crate::queries::{CodedQuery, QueryBatch};

/// A stage costs the sieve about five times what it costs the sweep. So the sweep takes one more
/// stage when over 18% of strips survive it, and one fewer below 3%.
const SURVIVAL_PERCENT: Range<usize> = 3..18;

/// The stages of a tile's first sweep.
const FIRST_DEPTH: usize = 4;

/// The numbers of queries that a sweep is compiled for, descending.
const TILE_SIZES: [usize; 7] = [12, 8, 6, 4, 3, 2, 1];

/// The sieves of so many queries read most of the layer after the swept ones, and one more layer with each doubling.
const QUERIES_PER_SIEVED_LAYER: usize = 8;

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

/// Queries that are swept together.
struct Tile {
    queries: Range<usize>,
    /// How many stages the sweep takes before the sieve goes on.
    depth: usize,
}

impl BatchScan<'_> {
    /// The heads of the queries, before rounding.
    pub fn heads(&self) -> impl Iterator<Item = &[f32]> {
        self.batch.heads.chunks(self.codes.stages() * STAGE_DIMS)
    }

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
        queries.sort_by_cached_key(CodedQuery::sum_of_tails);
        let mut buffers = CandidateBuffer::one_per_query(&mut queries, sink);
        let mut tiles = Tile::cut(queries.len(), L::TILE_QUERIES, codes.stages());
        let most_strips = (rows.len().div_ceil(L::STRIP_ROWS) + 2 * TILE_STRIPS).min(BLOCK_ROWS / L::STRIP_ROWS);
        let most_queries = tiles.first().map_or(0, |tile| tile.queries.len());
        let mut survivors = Survivors::with_slots(lanes, most_queries * most_strips);

        for Step { block, strips } in Steps::over(rows, L::STRIP_ROWS) {
            let layers = codes.block(block);
            control.spend(queries.len() * strips.len());
            let is_followed =
                strips.len() * L::STRIP_ROWS == BLOCK_ROWS && (block + 1) * BLOCK_ROWS < rows.end as usize;
            let mut lookahead =
                look_ahead(if is_followed { codes.block(block + 1) } else { &[] }, strips.len(), &tiles);

            for tile in &mut tiles {
                let queries = &mut queries[tile.queries.clone()];
                let first = &layers[..tile.depth];
                sweep_tile(first, strips.clone(), queries, &mut lookahead, &mut survivors);
                let swept = survivors.count();
                survivors.sieve(layers, tile.depth..layers.len(), queries);

                for (survivor, mask) in survivors.iter() {
                    let first_row = block * BLOCK_ROWS + usize::from(survivor.strip) * L::STRIP_ROWS;
                    let buffer = &mut buffers[tile.queries.start + usize::from(survivor.query)];
                    let query = &mut queries[usize::from(survivor.query)];
                    buffer.add(query, L::rows_in(mask).map(|row| first_row + row), rows, sink)?;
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
            let room = most_queries.min(query_count - start);
            let end = start + TILE_SIZES.into_iter().find(|&size| size <= room).unwrap_or(1);
            tiles.push(Self { queries: start..end, depth: stages.min(FIRST_DEPTH) });
            start = end;
        }
        tiles
    }
}

#[inline(always)]
fn sweep_tile<L: Lanes>(
    layers: &[Layer],
    strips: Range<usize>,
    queries: &[CodedQuery],
    lookahead: &mut Lookahead,
    survivors: &mut Survivors<L>,
) {
    match queries.len() {
        12 if L::TILE_QUERIES >= 12 => survivors.sweep::<12>(layers, strips, queries, lookahead),
        8 if L::TILE_QUERIES >= 8 => survivors.sweep::<8>(layers, strips, queries, lookahead),
        6 if L::TILE_QUERIES >= 6 => survivors.sweep::<6>(layers, strips, queries, lookahead),
        4 => survivors.sweep::<4>(layers, strips, queries, lookahead),
        3 => survivors.sweep::<3>(layers, strips, queries, lookahead),
        2 => survivors.sweep::<2>(layers, strips, queries, lookahead),
        _ => survivors.sweep::<1>(layers, strips, queries, lookahead),
    }
}

/// Fetches what `tiles` will read of the `next` block, while they sweep so many `strips`.
#[inline]
fn look_ahead<'a>(next: &'a [Layer], strips: usize, tiles: &[Tile]) -> Lookahead<'a> {
    let deepest = tiles.iter().map(|tile| tile.depth).max().unwrap_or(0);
    let queries = tiles.last().map_or(0, |tile| tile.queries.end);
    let deepest = deepest + (queries / QUERIES_PER_SIEVED_LAYER + 1).ilog2() as usize;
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
