//! The inner loops over one block of codes.
//!
//! The *sweep* takes a few queries through the first stages of every panel. The *sieve* takes the
//! (query, panel) pairs that are left through one more stage at a time. Both keep their survivors
//! by moving a counter, not by branching, since no predictor could guess them.

use std::ops::Range;

use bytemuck::Zeroable;

use crate::codes::{LENGTHS_LINE, Layer, STAGE_DIMS, Stage};
use crate::lanes::Lanes;
use crate::queries::QueryStage;

/// Queries and panels in a sweep's registers: eight sums, two lines and a broadcast.
pub(crate) const TILE_QUERIES: usize = 4;
pub(crate) const TILE_PANELS: usize = 2;

/// A panel in which some row is still in the running for a query.
#[derive(Clone, Copy)]
pub(crate) struct SurvivingPanel<R> {
    /// For each row, the product of the two heads so far.
    sum: R,
    pub query: u16,
    pub panel: u16,
    /// Two bits for each such row.
    pub rows: u32,
}

impl<R: Zeroable> SurvivingPanel<R> {
    pub fn new(query: usize, panel: usize, rows: u32) -> Self {
        Self { sum: R::zeroed(), query: query as u16, panel: panel as u16, rows }
    }
}

/// The rows whose bound after this stage is above the limit.
#[inline(always)]
fn passing<L: Lanes>(lanes: L, sum: L::Register, stage: &Stage, coded: &QueryStage) -> u32 {
    let heads = lanes.wrapping_add(sum, lanes.splat(coded.unbias));
    let rest = lanes.multiply(&stage[LENGTHS_LINE], lanes.splat(coded.lengths));
    lanes.greater(lanes.saturating_add(heads, rest), lanes.splat(coded.limit))
}

/// Runs all of `layers` for `panels`, and returns how many survivors it put at the start of `out`.
#[inline(always)]
pub(crate) fn sweep<L: Lanes, const QUERIES: usize>(
    lanes: L,
    layers: &[Layer],
    panels: Range<usize>,
    queries: &[&[QueryStage]; QUERIES],
    out: &mut [SurvivingPanel<L::Register>],
) -> usize {
    let last = layers.len() - 1;
    let mut kept = 0;
    let queries = queries.map(|stages| &stages[..layers.len()]);
    for tile in panels.start / TILE_PANELS..panels.end.div_ceil(TILE_PANELS) {
        // Multiply the heads of every query with those of every panel of the tile.
        let mut sums = [[L::Register::zeroed(); TILE_PANELS]; QUERIES];
        for (stage, layer) in layers.iter().enumerate() {
            let (tiles, _) = layer.as_chunks::<TILE_PANELS>();
            let tile = &tiles[tile];
            for line in 0..STAGE_DIMS / 2 {
                for (sums, coded) in sums.iter_mut().zip(&queries) {
                    let pair = lanes.splat(coded[stage].pairs[line]);
                    for (sum, panel) in sums.iter_mut().zip(tile) {
                        *sum = lanes.wrapping_add(*sum, lanes.multiply(&panel[line], pair));
                    }
                }
            }
        }

        // Keep the panels in which some row passes.
        for (query, (sums, coded)) in sums.iter().zip(&queries).enumerate() {
            for (panel, &sum) in (tile * TILE_PANELS..).zip(sums) {
                let rows = passing(lanes, sum, &layers[last][panel], &coded[last]);
                out[kept] = SurvivingPanel { sum, ..SurvivingPanel::new(query, panel, rows) };
                kept += usize::from(rows != 0);
            }
        }
    }
    kept
}

/// Takes `survivors` through `stages`, and returns how many are left at the start of the slice.
#[inline(always)]
pub(crate) fn sieve<L: Lanes>(
    lanes: L,
    layers: &[Layer],
    stages: Range<usize>,
    queries: &[&[QueryStage]],
    survivors: &mut [SurvivingPanel<L::Register>],
) -> usize {
    let mut count = survivors.len();
    for stage in stages {
        let layer = &layers[stage];
        let mut kept = 0;
        for at in 0..count {
            let mut survivor = survivors[at];
            let panel = &layer[usize::from(survivor.panel)];
            let coded = &queries[usize::from(survivor.query)][stage];
            for (line, &pair) in panel.iter().zip(&coded.pairs) {
                survivor.sum = lanes.wrapping_add(survivor.sum, lanes.multiply(line, lanes.splat(pair)));
            }
            survivor.rows &= passing(lanes, survivor.sum, panel, coded);
            survivors[kept] = survivor;
            kept += usize::from(survivor.rows != 0);
        }
        count = kept;
    }
    count
}
