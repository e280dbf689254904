//! The scan through Faiss: a range search on (head, length of the tail), whose inner product is at
//! least the cosine.
//!
//! The rows are split among several Faiss indexes. That keeps every call short enough to cancel
//! after, bounds what it can return, and lets a scan skip rows.

use std::ops::Range;

use koios_base::{Archive, Control, Proposals, Result, Writer};
use koios_faiss::Index;
use serde::{Deserialize, Serialize};

use crate::axes::Axes;
use crate::candidates::CandidateBuffer;
use crate::code_scan::BatchScan;
use crate::codes::{BLOCK_ROWS, Codes, STAGE_DIMS};
use crate::kernel::Survivors;
use crate::lanes::{Lanes, Routine, dispatch};
use crate::options::ScanOptions;
use crate::queries::CodedQuery;
use crate::task::BATCH;
use crate::unit::{dot, is_zero, normalize, tail_length};
use crate::vectors::Vectors;

pub(crate) const SECTION: &str = "faiss";
const LAYOUT_SECTION: &str = "segments";

/// The width of a Faiss row: the head, and one number for the tail.
const WIDTH: usize = 64;
const FLAT_ROWS: u32 = 8192;
const APPROXIMATE_ROWS: u32 = 1 << 17;
/// How far below the floor the heads of an approximate index are still looked at.
const APPROXIMATE_MARGIN: f32 = 0.1;
/// Queries in one call of an approximate index, which has more rows. It bounds the hits.
const APPROXIMATE_GROUP: usize = 32;
const ROWS_AT_ONCE: usize = 1024;
const ALIGNMENT: usize = 64;

/// Whether the Faiss part of an index finds every pair. It is stored, by the order of its variants.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Recall {
    /// Flat indexes, which miss nothing.
    Exact,
    /// IVF indexes, which miss some pairs.
    Approximate,
}

impl Recall {
    /// What a build's argument `approximate` asks for.
    pub fn from_approximate_flag(approximate: bool) -> Self {
        if approximate { Self::Approximate } else { Self::Exact }
    }

    fn rows_per_index(self) -> u32 {
        match self {
            Self::Exact => FLAT_ROWS,
            Self::Approximate => APPROXIMATE_ROWS,
        }
    }

    fn queries_per_call(self) -> usize {
        match self {
            Self::Exact => BATCH,
            Self::Approximate => APPROXIMATE_GROUP,
        }
    }

    /// How far below the floor the range search goes.
    fn margin(self, slack: f32) -> f32 {
        match self {
            Self::Exact => slack + 1e-5,
            Self::Approximate => APPROXIMATE_MARGIN,
        }
    }
}

#[derive(Serialize, Deserialize)]
struct Layout {
    recall: Recall,
    rows_per_index: u32,
    /// Where each index lies in the section.
    spans: Vec<Range<usize>>,
}

/// Vectors in the form that Faiss compares.
struct FaissRows {
    recall: Recall,
    slack: f32,
    numbers: Vec<f32>,
}

impl FaissRows {
    fn new(recall: Recall, slack: f32) -> Self {
        Self { recall, slack, numbers: Vec::new() }
    }

    /// Appends the row of the unit vector that has this head.
    ///
    /// Tails would pull all rows of an IVF index into a few lists, so there a row is just the
    /// direction of the head. Similar vectors nearly always have heads that are at least as similar.
    fn push(&mut self, head: &[f32]) {
        let head = &head[..head.len().min(WIDTH - 1)];
        let start = self.push_padded(head);
        match self.recall {
            Recall::Exact => self.numbers[start + WIDTH - 1] = tail_length(dot(head, head) as f32, self.slack),
            Recall::Approximate => {
                normalize(&mut self.numbers[start..]);
            }
        }
    }

    /// Appends the row of a value without a vector, whose head is zeros and which has no tail.
    fn push_absent(&mut self, head: &[f32]) {
        match self.recall {
            Recall::Exact => {
                self.push_padded(&head[..head.len().min(WIDTH - 1)]);
            }
            Recall::Approximate => self.push(head),
        }
    }

    /// Returns where the new row starts.
    fn push_padded(&mut self, head: &[f32]) -> usize {
        let start = self.numbers.len();
        self.numbers.extend(head);
        self.numbers.resize(start + WIDTH, 0.0);
        start
    }
}

pub(crate) fn write(
    vectors: &dyn Vectors,
    axes: &Axes,
    recall: Recall,
    out: &mut Writer,
    control: &Control,
) -> Result<()> {
    let rows_per_index = recall.rows_per_index();
    let index_count = vectors.count().div_ceil(rows_per_index) as usize;
    let build = |number: usize, control: &Control| {
        let first = number as u32 * rows_per_index;
        let ids = first..vectors.count().min(first + rows_per_index);
        serialized_index(vectors, ids, axes, recall, control)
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
    out.value(LAYOUT_SECTION, &Layout { recall, rows_per_index, spans })
}

/// The Faiss index of the vectors `ids`.
fn serialized_index(
    vectors: &dyn Vectors,
    ids: Range<u32>,
    axes: &Axes,
    recall: Recall,
    control: &Control,
) -> Result<Vec<u8>> {
    let mut rows = FaissRows::new(recall, axes.slack());
    rows.numbers.try_reserve_exact(ids.len() * WIDTH).map_err(|_| koios_base::headroom::exhausted())?;
    for start in ids.clone().step_by(ROWS_AT_ONCE) {
        control.check();
        let units = vectors.matrix(&mut (start..ids.end).take(ROWS_AT_ONCE));
        for (head, unit) in axes.heads(&units).chunks(axes.width()).zip(units.chunks(vectors.dims())) {
            if is_zero(unit) {
                rows.push_absent(head);
            } else {
                rows.push(head);
            }
        }
    }
    let index = match recall {
        Recall::Exact => Index::flat(WIDTH, &rows.numbers)?,
        Recall::Approximate => Index::inverted_file(WIDTH, &rows.numbers)?,
    };
    index.to_bytes()
}

/// What [`write()`] stored, read in place.
pub(crate) struct FaissIndexes<'a> {
    layout: Layout,
    bytes: &'a [u8],
}

impl<'a> FaissIndexes<'a> {
    pub fn open(archive: &Archive<'a>) -> Result<Option<Self>> {
        if !archive.has(SECTION) {
            return Ok(None);
        }
        Ok(Some(Self { layout: archive.value(LAYOUT_SECTION)?, bytes: archive.slice(SECTION)? }))
    }

    pub fn recall(&self) -> Recall {
        self.layout.recall
    }

    pub fn scan(&self, scan: BatchScan, options: &ScanOptions) -> Result<()> {
        let BatchScan { codes, mut batch, rows, sink, control } = scan;
        let Layout { recall, rows_per_index, .. } = self.layout;
        let group_size = recall.queries_per_call();
        let margin = recall.margin(batch.slack);
        koios_faiss::set_blas_threshold(2);
        koios_faiss::set_blas_blocks(BATCH as u16, FLAT_ROWS as u16);

        let mut query_rows = FaissRows::new(recall, batch.slack);
        for head in batch.heads.chunks(codes.stages() * STAGE_DIMS) {
            query_rows.push(head);
        }
        let mut buffers = CandidateBuffer::one_per_query(&batch.queries);

        for number in rows.start / rows_per_index..rows.end.div_ceil(rows_per_index) {
            let mut index = Index::view(&self.bytes[self.layout.spans[number as usize].clone()])?;
            index.set_probes(options.probes.unwrap_or(1));
            let first_row = number * rows_per_index;

            let groups = batch.queries.chunks_mut(group_size).zip(buffers.chunks_mut(group_size));
            for ((queries, buffers), numbers) in groups.zip(query_rows.numbers.chunks(group_size * WIDTH)) {
                control.check();

                // Faiss takes one floor for the whole group.
                let mut lowest_floor = 1.0;
                for query in queries.iter_mut() {
                    let floor = sink.floor(query.id);
                    query.set_floor(floor);
                    lowest_floor = f64::min(lowest_floor, floor);
                }

                let mut hits = Vec::new();
                index.range_search(numbers, lowest_floor as f32 - margin, |query, row, _| {
                    hits.push(FaissHit { query: query as u32, row: first_row + row });
                    Ok(())
                })?;
                dispatch(options.backend, Recheck { codes, queries, hits: &hits, rows, buffers, sink })?;
            }
        }
        CandidateBuffer::flush_all(&mut buffers, sink, control)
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
    queries: &'a [CodedQuery],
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
                self.buffers[query].add(rows, self.rows, self.sink)?;
            }
        }
        Ok(())
    }
}
