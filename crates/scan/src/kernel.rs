//! The inner loops over one block of codes.
//!
//! The *sweep* takes a few queries through the first stages of every panel. The *sieve* takes the
//! (query, panel) pairs that are left through one more stage at a time. Both keep their survivors
//! by moving a counter, not by branching, since no predictor could guess them.

use std::ops::Range;

use bytemuck::Zeroable;

use crate::codes::{Layer, STAGE_DIMS, Stage};
use crate::lanes::Lanes;
use crate::probe::ProbeStage;

/// Queries and panels in a sweep's registers: eight sums, two lines and a broadcast.
pub(crate) const TILE_QUERIES: usize = 4;
const TILE_PANELS: usize = 2;

/// A panel in which some row is still in the running for a query.
#[derive(Clone, Copy)]
pub(crate) struct Survivor<R> {
    sum: R,
    pub query: u16,
    pub panel: u16,
    /// Two bits for each such row.
    pub rows: u32,
}

impl<R: Zeroable> Survivor<R> {
    pub fn new(query: usize, panel: usize, rows: u32) -> Self {
        Self { sum: R::zeroed(), query: query as u16, panel: panel as u16, rows }
    }
}

/// The rows whose bound after this stage is above the limit.
#[inline(always)]
fn passing<L: Lanes>(lanes: L, sum: L::Register, stage: &Stage, probe: &ProbeStage) -> u32 {
    let heads = lanes.wrapping_add(sum, lanes.splat(probe.unbias));
    let rest = lanes.multiply(&stage[STAGE_DIMS / 2], lanes.splat(probe.lengths));
    lanes.greater(lanes.saturating_add(heads, rest), lanes.splat(probe.limit))
}

/// Runs all of `layers` for `panels`, and returns how many survivors it put at the start of `out`.
#[inline(always)]
pub(crate) fn sweep<L: Lanes, const QUERIES: usize>(
    lanes: L,
    layers: &[Layer],
    panels: Range<usize>,
    probes: &[&[ProbeStage]; QUERIES],
    out: &mut [Survivor<L::Register>],
) -> usize {
    let (last, mut kept) = (layers.len() - 1, 0);
    let probes = probes.map(|stages| &stages[..layers.len()]);
    for tile in panels.start / TILE_PANELS..panels.end.div_ceil(TILE_PANELS) {
        let mut sums = [[L::Register::zeroed(); TILE_PANELS]; QUERIES];
        for (stage, layer) in layers.iter().enumerate() {
            let tile = &layer.as_chunks::<TILE_PANELS>().0[tile];
            for line in 0..STAGE_DIMS / 2 {
                for (sums, probe) in sums.iter_mut().zip(&probes) {
                    let pair = lanes.splat(probe[stage].pairs[line]);
                    for (sum, panel) in sums.iter_mut().zip(tile) {
                        *sum = lanes.wrapping_add(*sum, lanes.multiply(&panel[line], pair));
                    }
                }
            }
        }
        for (query, (sums, probe)) in sums.iter().zip(&probes).enumerate() {
            for (panel, &sum) in (tile * TILE_PANELS..).zip(sums) {
                let rows = passing(lanes, sum, &layers[last][panel], &probe[last]);
                out[kept] = Survivor { sum, ..Survivor::new(query, panel, rows) };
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
    probes: &[&[ProbeStage]],
    survivors: &mut [Survivor<L::Register>],
) -> usize {
    let mut count = survivors.len();
    for stage in stages {
        let (layer, mut kept) = (&layers[stage], 0);
        for at in 0..count {
            let mut survivor = survivors[at];
            let (panel, probe) = (&layer[usize::from(survivor.panel)], &probes[usize::from(survivor.query)][stage]);
            for (line, &pair) in panel.iter().zip(&probe.pairs) {
                survivor.sum = lanes.wrapping_add(survivor.sum, lanes.multiply(line, lanes.splat(pair)));
            }
            survivor.rows &= passing(lanes, survivor.sum, panel, probe);
            survivors[kept] = survivor;
            kept += usize::from(survivor.rows != 0);
        }
        count = kept;
    }
    count
}
