//! The inner loops over one block of codes.
//!
//! The *sweep* takes a few queries through the first stages of every strip. The *sieve* takes the
//! (query, strip) pairs that are left through one more stage at a time. Both keep their survivors
//! by moving a counter, not by branching, since no predictor could guess them.

use std::ops::Range;

use crate::codes::{LENGTHS_LINE, Layer, STAGE_DIMS, Stage};
use crate::lanes::Lanes;
use crate::lookahead::Lookahead;
use crate::queries::{CodedQuery, QueryStage};

/// The strips in a sweep's registers, beside a sum for each of them and each query.
pub(crate) const TILE_STRIPS: usize = 2;

/// A strip in which some row is still in the running for a query.
#[derive(Clone, Copy)]
pub(crate) struct SurvivingStrip<R> {
    /// For each row, the product of the two heads so far.
    sum: R,
    pub query: u16,
    /// Numbered within the block.
    pub strip: u16,
    /// The mask of those rows.
    pub rows: u32,
}

impl<R> SurvivingStrip<R> {
    /// One that has been through no stage.
    #[inline(always)]
    pub fn new(lanes: impl Lanes<Register = R>, strip: usize, rows: u32) -> Self {
        Self { sum: lanes.splat(0), query: 0, strip: strip as u16, rows }
    }
}

#[inline(always)]
fn strip_of<L: Lanes>(layer: &Layer, strip: usize) -> &[Stage] {
    &layer[strip * L::STRIP_PANELS..][..L::STRIP_PANELS]
}

/// The rows whose bound after this stage is above the limit, given the line of their `lengths`.
#[inline(always)]
fn passing<L: Lanes>(lanes: L, sum: L::Register, lengths: L::Register, coded: &QueryStage) -> u32 {
    let heads = lanes.wrapping_add(sum, lanes.splat(coded.unbias));
    let rest = lanes.multiply(lengths, lanes.splat(coded.lengths));
    lanes.greater(lanes.saturating_add(heads, rest), lanes.splat(coded.limit))
}

/// Runs all of `layers` for `strips`, and returns how many survivors it put at the start of `out`.
#[inline(always)]
pub(crate) fn sweep<L: Lanes, const QUERIES: usize>(
    lanes: L,
    layers: &[Layer],
    strips: Range<usize>,
    queries: &[CodedQuery],
    lookahead: &mut Lookahead,
    out: &mut [SurvivingStrip<L::Register>],
) -> usize {
    let last = layers.len() - 1;
    let queries: [&[QueryStage]; QUERIES] = std::array::from_fn(|query| &queries[query].stages[..layers.len()]);
    let mut keeper = Keeper { lanes, layer: &layers[last], queries: queries.map(|stages| &stages[last]), out, kept: 0 };
    for tile in strips.start / TILE_STRIPS..strips.end.div_ceil(TILE_STRIPS) {
        let [first, second] = [tile * TILE_STRIPS, tile * TILE_STRIPS + 1];

        // Multiply the heads of every query with those of both strips. The sums of each strip have a name of their
        // own, or the compiler would keep them in memory.
        let mut first_sums = [lanes.splat(0); QUERIES];
        let mut second_sums = [lanes.splat(0); QUERIES];
        for (stage, layer) in layers.iter().enumerate() {
            lookahead.advance();
            for line in 0..STAGE_DIMS / 2 {
                let first_line = lanes.load(strip_of::<L>(layer, first), line);
                let second_line = lanes.load(strip_of::<L>(layer, second), line);
                for query in 0..QUERIES {
                    let pair = lanes.splat(queries[query][stage].pairs[line]);
                    first_sums[query] = lanes.wrapping_add(first_sums[query], lanes.multiply(first_line, pair));
                    second_sums[query] = lanes.wrapping_add(second_sums[query], lanes.multiply(second_line, pair));
                }
            }
        }
        keeper.keep_passing(first, first_sums);
        keeper.keep_passing(second, second_sums);
    }
    keeper.kept
}

/// Takes the strips that pass the last stage of a sweep.
struct Keeper<'a, L: Lanes, const QUERIES: usize> {
    lanes: L,
    layer: &'a Layer,
    queries: [&'a QueryStage; QUERIES],
    out: &'a mut [SurvivingStrip<L::Register>],
    kept: usize,
}

impl<L: Lanes, const QUERIES: usize> Keeper<'_, L, QUERIES> {
    #[inline(always)]
    fn keep_passing(&mut self, strip: usize, sums: [L::Register; QUERIES]) {
        let lengths = self.lanes.load(strip_of::<L>(self.layer, strip), LENGTHS_LINE);
        let out = &mut self.out[self.kept..][..QUERIES];
        let mut kept = 0;
        for (query, sum) in sums.into_iter().enumerate() {
            let rows = passing(self.lanes, sum, lengths, self.queries[query]);
            out[kept] = SurvivingStrip { sum, query: query as u16, strip: strip as u16, rows };
            kept += usize::from(rows != 0);
        }
        self.kept += kept;
    }
}

/// Takes `survivors` through `stages`, and returns how many are left at the start of the slice.
#[inline(always)]
pub(crate) fn sieve<L: Lanes>(
    lanes: L,
    layers: &[Layer],
    stages: Range<usize>,
    queries: &[CodedQuery],
    survivors: &mut [SurvivingStrip<L::Register>],
) -> usize {
    let mut count = survivors.len();
    for stage in stages {
        let layer = &layers[stage];
        let mut kept = 0;
        for at in 0..count {
            let mut survivor = survivors[at];
            let strip = strip_of::<L>(layer, survivor.strip.into());
            let coded = &queries[usize::from(survivor.query)].stages[stage];
            for (line, &pair) in coded.pairs.iter().enumerate() {
                let product = lanes.multiply(lanes.load(strip, line), lanes.splat(pair));
                survivor.sum = lanes.wrapping_add(survivor.sum, product);
            }
            survivor.rows &= passing(lanes, survivor.sum, lanes.load(strip, LENGTHS_LINE), coded);
            survivors[kept] = survivor;
            kept += usize::from(survivor.rows != 0);
        }
        count = kept;
    }
    count
}
