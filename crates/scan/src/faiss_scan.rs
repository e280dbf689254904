//! The scan through Faiss: a range search on (head, length of the tail), whose inner product is at
//! least the cosine.
//!
//! The rows are split into segments of one Faiss index each. That keeps every call short enough to
//! cancel after, bounds what it can return, and lets a scan skip rows.

use std::ops::Range;

use koios_base::{Archive, Control, Proposals, Result, Writer};
use koios_faiss::Index;
use serde::{Deserialize, Serialize};

use crate::axes::{Axes, tail};
use crate::codes::{BLOCK_PANELS, Codes, PANEL_ROWS};
use crate::kernel::{Survivor, sieve};
use crate::lanes::{Lanes, Routine, dispatch};
use crate::outbox::Outbox;
use crate::probe::{Batch, Probe};
use crate::{Options, Vectors};

pub(crate) const SECTION: &str = "faiss";

/// The width of a Faiss row: the head, and one number for the tail.
const WIDTH: usize = 64;
const FLAT_ROWS: u32 = 8192;
const APPROXIMATE_ROWS: u32 = 1 << 17;
/// How far below the floor the heads of an approximate index are still looked at.
const APPROXIMATE_MARGIN: f32 = 0.1;
/// Queries in one call of an approximate index, whose segments are larger. It bounds the hits.
const APPROXIMATE_GROUP: usize = 32;
const ROWS_AT_ONCE: usize = 1024;

#[derive(Serialize, Deserialize)]
struct Layout {
    approximate: bool,
    rows_each: u32,
    /// Where each segment lies in the section.
    spans: Vec<Range<usize>>,
}

pub(crate) struct Segments<'a> {
    layout: Layout,
    bytes: &'a [u8],
}

/// Appends the Faiss row of a vector that has this head.
///
/// Tails would pull all rows of an IVF index into a few lists, so there a row is just the direction
/// of the head. Similar vectors nearly always have heads that are at least as similar.
fn push_row(rows: &mut Vec<f32>, head: &[f32], has_vector: bool, approximate: bool, slack: f32) {
    let (start, head) = (rows.len(), &head[..head.len().min(WIDTH - 1)]);
    rows.extend(head);
    rows.resize(start + WIDTH, 0.0);
    if approximate {
        crate::normalize(&mut rows[start..]);
    } else if has_vector {
        rows[start + WIDTH - 1] = tail(crate::dot(head, head) as f32, slack);
    }
}

pub(crate) fn write(
    vectors: &dyn Vectors,
    axes: &Axes,
    approximate: bool,
    out: &mut Writer,
    control: &Control,
) -> Result<()> {
    let rows_each = if approximate { APPROXIMATE_ROWS } else { FLAT_ROWS };
    let segment = |segment: usize, control: &Control| {
        let first = segment as u32 * rows_each;
        let (ids, mut rows) = (first..vectors.count().min(first + rows_each), Vec::new());
        rows.try_reserve_exact(ids.len() * WIDTH).map_err(|_| koios_base::headroom::exhausted())?;
        for start in ids.clone().step_by(ROWS_AT_ONCE) {
            control.check();
            let units = vectors.matrix(&mut (start..ids.end).take(ROWS_AT_ONCE));
            for (head, unit) in axes.heads(&units).chunks(axes.width()).zip(units.chunks(vectors.dims())) {
                push_row(&mut rows, head, unit.iter().any(|&x| x != 0.0), approximate, axes.slack());
            }
        }
        if approximate { Index::inverted_file(WIDTH, &rows) } else { Index::flat(WIDTH, &rows) }?.to_bytes()
    };
    let mut spans: Vec<Range<usize>> = Vec::new();
    out.stream(SECTION, |put| {
        control.each("building the Faiss index", vectors.count().div_ceil(rows_each) as usize, segment, |bytes| {
            // Faiss puts the vectors last, after a header of odd length, so the end is aligned.
            let padding = bytes.len().next_multiple_of(64) - bytes.len();
            let start = spans.last().map_or(0, |span| span.end) + padding;
            spans.push(start..start + bytes.len());
            put(&[0; 64][..padding])?;
            put(&bytes)
        })
    })?;
    out.value("segments", &Layout { approximate, rows_each, spans })
}

impl<'a> Segments<'a> {
    pub fn open(archive: &Archive<'a>) -> Result<Option<Self>> {
        let open = || Ok(Self { layout: archive.value("segments")?, bytes: archive.slice(SECTION)? });
        archive.has(SECTION).then(open).transpose()
    }

    pub fn is_approximate(&self) -> bool {
        self.layout.approximate
    }

    pub fn scan(
        &self,
        codes: &Codes,
        batch: &mut Batch,
        rows: &Range<u32>,
        options: &Options,
        sink: &mut dyn Proposals,
        control: &Control,
    ) -> Result<()> {
        let mut queries = Vec::new();
        for head in batch.heads.chunks(codes.stages() * crate::codes::STAGE_DIMS) {
            push_row(&mut queries, head, true, self.layout.approximate, batch.slack);
        }
        let margin = if self.layout.approximate { APPROXIMATE_MARGIN } else { batch.slack + 1e-5 };
        koios_faiss::set_blas_threshold(2);
        koios_faiss::set_blas_blocks(crate::BATCH as u16, FLAT_ROWS as u16);
        let mut outboxes: Vec<Outbox> = batch.probes.iter().map(|probe| Outbox::new(probe.id)).collect();
        let rows_each = self.layout.rows_each;
        let group = if self.layout.approximate { APPROXIMATE_GROUP } else { crate::BATCH };
        for segment in rows.start / rows_each..rows.end.div_ceil(rows_each) {
            let mut index = Index::view(&self.bytes[self.layout.spans[segment as usize].clone()])?;
            index.set_probes(options.probes.unwrap_or(1));
            let groups = batch.probes.chunks_mut(group).zip(outboxes.chunks_mut(group));
            for ((probes, outboxes), queries) in groups.zip(queries.chunks(group * WIDTH)) {
                control.check();
                probes.iter_mut().for_each(|probe| probe.aim(sink.floor(probe.id)));
                let floor = probes.iter().map(|probe| sink.floor(probe.id)).fold(1.0, f64::min);
                let mut hits = Vec::new();
                index.range_search(queries, floor as f32 - margin, |query, row, _| {
                    hits.push((segment * rows_each + row, query as u32));
                    Ok(())
                })?;
                dispatch(options.backend, Recheck { codes, probes, hits: &hits, rows, outboxes, sink })?;
            }
        }
        Outbox::send_all(&mut outboxes, sink, control)
    }
}

/// Tries Faiss's hits against all stages of the codes, which is cheaper than their full vectors.
struct Recheck<'a> {
    codes: &'a Codes<'a>,
    probes: &'a [Probe],
    hits: &'a [(u32, u32)],
    rows: &'a Range<u32>,
    outboxes: &'a mut [Outbox],
    sink: &'a mut dyn Proposals,
}

impl Routine for Recheck<'_> {
    type Output = Result<()>;

    #[inline(always)]
    fn run(self, lanes: impl Lanes) -> Result<()> {
        let panel_of = |row: u32| row as usize / PANEL_ROWS;
        for hits in self.hits.chunk_by(|a, b| a.1 == b.1 && panel_of(a.0) == panel_of(b.0)) {
            let (panel, query) = (panel_of(hits[0].0), hits[0].1 as usize);
            let bits = hits.iter().fold(0, |bits, hit| bits | 3 << (hit.0 as usize % PANEL_ROWS * 2));
            let mut survivor = [Survivor::new(0, panel % BLOCK_PANELS, bits)];
            let layers = self.codes.block(panel / BLOCK_PANELS);
            if sieve(lanes, layers, 0..layers.len(), &[&self.probes[query].stages], &mut survivor) == 1 {
                self.outboxes[query].add(panel, survivor[0].rows, self.rows, self.sink)?;
            }
        }
        Ok(())
    }
}
