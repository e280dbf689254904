//! The exact scan through Faiss: a range search on the first stages of the codes, with their lengths. With ŷ a row's
//! rounded head and e its rounding error, the inner product is
//!
//! ```text
//! h_x·ŷ + |t_x||t_y| + |h_x||e_y| ≥ cos(x, y)
//! ```
//!
//! Rows in floats would be twice as large as all the codes, so they are not stored, but decoded as the scan goes.

use koios_base::Result;
use koios_faiss::Index;

use crate::code_scan::BatchScan;
use crate::codes::{
    BLOCK_PANELS, BLOCK_ROWS, LENGTH_SCALE, LENGTHS_LINE, Layer, OFFSET, PANEL_ROWS, SCALE, STAGE_DIMS,
};
use crate::faiss_search::FaissSearch;
use crate::lanes::with_wide_floats;
use crate::options::Backend;
use crate::task::BATCH;
use crate::unit::{dot, tail_length};

const STAGES: usize = 4;
const HEAD: usize = STAGES * STAGE_DIMS;

/// A head, padded with zeros, and two lengths.
type Row = [f32; HEAD + 2];

/// Covers the rounding in the sums of Faiss.
const MARGIN: f32 = 1e-5;

pub(crate) fn scan(scan: BatchScan) -> Result<()> {
    let codes = scan.codes;
    let stages = codes.stages().min(STAGES);
    let blocks = scan.rows.start as usize / BLOCK_ROWS..(scan.rows.end as usize).div_ceil(BLOCK_ROWS);
    let slack = scan.batch.slack;
    let queries = scan.heads().flat_map(|head| query_row(&head[..stages * STAGE_DIMS], slack)).collect();

    let mut search = FaissSearch::new(scan, queries, BATCH, slack + MARGIN, Backend::Faiss);
    let mut rows: Vec<Row> = vec![[0.0; _]; BLOCK_ROWS];
    for block in blocks {
        with_wide_floats(
            #[inline(always)]
            || decode(&codes.block(block)[..stages], &mut rows),
        );
        search.ask(&mut Index::flat(HEAD + 2, rows.as_flattened())?, (block * BLOCK_ROWS) as u32)?;
    }
    search.finish()
}

/// The rows stay on the scales of their codes, which a query's row makes up for.
fn query_row(head: &[f32], slack: f32) -> Row {
    let square = dot(head, head) as f32;
    let mut row = [0.0; _];
    row.iter_mut().zip(head).for_each(|(number, x)| *number = x / SCALE);
    row[HEAD] = tail_length(square, slack) / LENGTH_SCALE;
    row[HEAD + 1] = square.sqrt() / LENGTH_SCALE;
    row
}

/// Writes the rows of a block, given its first `layers`.
#[inline(always)]
fn decode(layers: &[Layer], rows: &mut [Row]) {
    for (panel, rows) in (0..BLOCK_PANELS).zip(rows.as_chunks_mut::<PANEL_ROWS>().0) {
        // A line has two bytes of each row.
        let mut heads = [[[OFFSET as u8; 2]; HEAD / 2]; PANEL_ROWS];
        for (stage, layer) in layers.iter().enumerate().take(STAGES) {
            for (place, head) in heads.iter_mut().enumerate() {
                for line in 0..STAGE_DIMS / 2 {
                    head[stage * STAGE_DIMS / 2 + line] = layer[panel][line].as_chunks().0[place];
                }
            }
        }
        let (lengths, _) = layers[layers.len() - 1][panel][LENGTHS_LINE].as_chunks::<2>();
        for ((row, head), lengths) in rows.iter_mut().zip(&heads).zip(lengths) {
            for (number, &code) in row.iter_mut().zip(head.as_flattened()) {
                *number = (i32::from(code) - OFFSET) as f32;
            }
            row[HEAD..].copy_from_slice(&lengths.map(f32::from));
        }
    }
}
