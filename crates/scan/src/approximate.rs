//! The approximate index: Faiss IVF indexes of the directions of the heads.
//!
//! Tails would pull all rows into a few lists, so a row has none. Similar vectors nearly always have heads that are at
//! least as similar. The rows are split among several indexes, which keeps every call short enough to cancel after.

use std::ops::Range;

use koios_base::{Archive, Control, Result, Writer};
use koios_faiss::Index;
use serde::{Deserialize, Serialize};

use crate::axes::Axes;
use crate::code_scan::BatchScan;
use crate::faiss_search::FaissSearch;
use crate::options::Backend;
use crate::unit::normalize;
use crate::vectors::Vectors;

pub(crate) const SECTION: &str = "faiss";
const LAYOUT_SECTION: &str = "segments";

/// The width of a row. Its last number is zero.
const WIDTH: usize = 64;
const ROWS_PER_INDEX: u32 = 1 << 17;
/// How far below the floor heads are still looked at.
const MARGIN: f32 = 0.1;
/// It bounds the hits of a call.
const QUERIES_PER_CALL: usize = 32;
const ROWS_AT_ONCE: usize = 1024;
const ALIGNMENT: usize = 64;

/// Whether an index finds every pair. It is stored, by the order of its variants.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Recall {
    /// It has only the codes, which miss nothing.
    Exact,
    /// It also has IVF indexes, which miss some pairs.
    Approximate,
}

impl Recall {
    /// What a build's argument `approximate` asks for.
    pub fn from_approximate_flag(approximate: bool) -> Self {
        if approximate { Self::Approximate } else { Self::Exact }
    }
}

#[derive(Serialize, Deserialize)]
struct Layout {
    /// Up to 0.2.0 an exact index had flat Faiss indexes here, which nothing reads now.
    recall: Recall,
    rows_per_index: u32,
    /// Where each index lies in the section.
    spans: Vec<Range<usize>>,
}

/// Appends the row of the vector that has this head.
fn push_row(rows: &mut Vec<f32>, head: &[f32]) {
    let start = rows.len();
    rows.extend(&head[..head.len().min(WIDTH - 1)]);
    rows.resize(start + WIDTH, 0.0);
    normalize(&mut rows[start..]);
}

pub(crate) fn write(vectors: &dyn Vectors, axes: &Axes, out: &mut Writer, control: &Control) -> Result<()> {
    let index_count = vectors.count().div_ceil(ROWS_PER_INDEX) as usize;
    let build = |number: usize, control: &Control| {
        let first = number as u32 * ROWS_PER_INDEX;
        serialized_index(vectors, first..vectors.count().min(first + ROWS_PER_INDEX), axes, control)
    };
    let mut spans: Vec<Range<usize>> = Vec::new();
    out.stream(SECTION, |put| {
        control.each("building the Faiss index", index_count, build, |bytes| {
            // Faiss puts the vectors last, after a header of odd length, so the end is aligned.
            let padding = bytes.len().next_multiple_of(ALIGNMENT) - bytes.len();
            let start = spans.last().map_or(0, |span| span.end) + padding;
            spans.push(start..start + bytes.len());
            put(&[0; ALIGNMENT][..padding])?;
            put(&bytes)
        })
    })?;
    out.value(LAYOUT_SECTION, &Layout { recall: Recall::Approximate, rows_per_index: ROWS_PER_INDEX, spans })
}

/// The Faiss index of the vectors `ids`.
fn serialized_index(vectors: &dyn Vectors, ids: Range<u32>, axes: &Axes, control: &Control) -> Result<Vec<u8>> {
    let mut rows = Vec::new();
    rows.try_reserve_exact(ids.len() * WIDTH).map_err(|_| koios_base::headroom::exhausted())?;
    for start in ids.clone().step_by(ROWS_AT_ONCE) {
        control.check();
        let units = vectors.matrix(&mut (start..ids.end).take(ROWS_AT_ONCE));
        axes.heads(&units).chunks(axes.width()).for_each(|head| push_row(&mut rows, head));
    }
    Index::inverted_file(WIDTH, &rows)?.to_bytes()
}

/// What [`write()`] stored, read in place.
pub(crate) struct ApproximateIndex<'a> {
    layout: Layout,
    bytes: &'a [u8],
}

impl<'a> ApproximateIndex<'a> {
    /// `None` if the index is exact.
    pub fn open(archive: &Archive<'a>) -> Result<Option<Self>> {
        if !archive.has(SECTION) {
            return Ok(None);
        }
        let index = Self { layout: archive.value(LAYOUT_SECTION)?, bytes: archive.slice(SECTION)? };
        Ok((index.layout.recall == Recall::Approximate).then_some(index))
    }

    /// Visits so many lists of each index.
    pub fn scan(&self, scan: BatchScan, probes: usize, backend: Backend) -> Result<()> {
        let Layout { rows_per_index, ref spans, .. } = self.layout;
        let numbers = scan.rows.start / rows_per_index..scan.rows.end.div_ceil(rows_per_index);
        let mut queries = Vec::new();
        scan.heads().for_each(|head| push_row(&mut queries, head));
        let mut search = FaissSearch::new(scan, queries, QUERIES_PER_CALL, MARGIN, backend);
        for number in numbers {
            let mut index = Index::view(&self.bytes[spans[number as usize].clone()])?;
            index.set_probes(probes);
            search.ask(&mut index, number * rows_per_index)?;
        }
        search.finish()
    }
}
