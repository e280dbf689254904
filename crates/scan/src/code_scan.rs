//! The scan over 8-bit codes: block by block, so that all queries read a block from the cache.

use std::ops::Range;

use koios_base::{Control, Proposals, Result};

use crate::Backend;
use crate::codes::{BLOCK_PANELS, Codes, PANEL_ROWS};
use crate::kernel::{Survivor, TILE_QUERIES, sieve, sweep};
use crate::lanes::{Lanes, Routine, dispatch};
use crate::outbox::Outbox;
use crate::probe::{Batch, Probe};

/// A stage costs the sieve about three times what it costs the sweep. So the sweep takes one more
/// stage when over 40% of panels survive it, and one fewer below 10%.
const SURVIVAL_PERCENT: Range<usize> = 10..40;

pub(crate) fn scan(
    codes: &Codes,
    batch: &mut Batch,
    rows: &Range<u32>,
    backend: Backend,
    sink: &mut dyn Proposals,
    control: &Control,
) -> Result<()> {
    dispatch(backend, CodeScan { codes, probes: &mut batch.probes, rows, sink, control })
}

struct CodeScan<'a> {
    codes: &'a Codes<'a>,
    probes: &'a mut [Probe],
    rows: &'a Range<u32>,
    sink: &'a mut dyn Proposals,
    control: &'a Control<'a>,
}

impl Routine for CodeScan<'_> {
    type Output = Result<()>;

    #[inline(always)]
    fn run(self, lanes: impl Lanes) -> Result<()> {
        let Self { codes, probes, rows, sink, control } = self;
        let mut outboxes: Vec<Outbox> = probes.iter().map(|probe| Outbox::new(probe.id)).collect();
        let mut survivors = [Survivor::new(0, 0, 0); TILE_QUERIES * BLOCK_PANELS];
        let mut depths = vec![codes.stages().min(4); probes.len().div_ceil(TILE_QUERIES)];
        let (mut next, end) = (rows.start as usize / PANEL_ROWS, (rows.end as usize).div_ceil(PANEL_ROWS));
        // Short steps at first, while a floor that follows the best match is still low.
        let mut step = 2;
        while next < end {
            let (layers, base) = (codes.block(next / BLOCK_PANELS), next / BLOCK_PANELS * BLOCK_PANELS);
            let panels = next - base..((next + step) / 2 * 2).min(end).min(base + BLOCK_PANELS) - base;
            (next, step) = (base + panels.end, BLOCK_PANELS.min(2 * step));
            control.spend(probes.len() * panels.len());

            let tiles = probes.chunks_mut(TILE_QUERIES).zip(outboxes.chunks_mut(TILE_QUERIES));
            for ((tile, outboxes), depth) in tiles.zip(&mut depths) {
                tile.iter_mut().for_each(|probe| probe.aim(sink.floor(probe.id)));
                // A short tile repeats its last query, whose extra survivors are ignored.
                let stages = std::array::from_fn(|query| &tile[query.min(tile.len() - 1)].stages[..]);
                let swept = sweep::<_, TILE_QUERIES>(lanes, &layers[..*depth], panels.clone(), &stages, &mut survivors);
                let kept = sieve(lanes, layers, *depth..layers.len(), &stages, &mut survivors[..swept]);
                for survivor in &survivors[..kept] {
                    if let Some(outbox) = outboxes.get_mut(usize::from(survivor.query)) {
                        outbox.add(base + usize::from(survivor.panel), survivor.rows, rows, sink)?;
                    }
                }
                match 100 * swept / (TILE_QUERIES * panels.len()) {
                    percent if percent < SURVIVAL_PERCENT.start => *depth = (*depth - 1).max(1),
                    percent if percent > SURVIVAL_PERCENT.end => *depth = (*depth + 1).min(layers.len()),
                    _ => {}
                }
            }
        }
        Outbox::send_all(&mut outboxes, sink, control)
    }
}
