//! Writes the index: axes, codes and, for an approximate one, the Faiss indexes.

use koios_base::{Control, Result, Writer, headroom};

use crate::approximate::{self, Recall};
use crate::axes::{Axes, MAX_WIDTH, SAMPLE_NUMBERS};
use crate::codes::{BLOCK_ROWS, encode_block};
use crate::unit::is_zero;
use crate::vectors::Vectors;

/// Every byte of a stored index goes through the WAL, so it codes only this many coordinates, or
/// half of a wider vector's. With 128, twice as many pairs are scored, which is then half of a build.
const STORED_WIDTH: usize = 160;

/// Finding the axes takes about as long as they save on this many pairs. They save far more for
/// vectors too wide to be coded whole, since the bound on an unrotated head rules out little.
fn pairs_to_repay_rotation(dims: usize) -> u64 {
    if dims > MAX_WIDTH { 1_000_000 } else { 200_000_000 }
}

/// What an index is built for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum IndexPurpose {
    /// To be stored and used by any back end.
    Stored(Recall),
    /// To serve one call.
    Transient {
        /// About how many queries it will answer.
        queries: u32,
    },
}

/// Writes the index of `vectors` that [`crate::Scanner`] reads.
pub fn build(vectors: &dyn Vectors, purpose: IndexPurpose, out: &mut Writer, control: &Control) -> Result<()> {
    // Finding the axes takes up to four copies of a sample.
    let sample_numbers = (vectors.count() as usize * vectors.dims()).min(SAMPLE_NUMBERS);
    headroom::require(4 * sample_numbers * size_of::<f64>())?;
    let axes = choose_axes(vectors, purpose, control);
    axes.write(out)?;
    write_codes(vectors, &axes, out, control)?;
    if purpose == IndexPurpose::Stored(Recall::Approximate) {
        approximate::write(vectors, &axes, out, control)?;
    }
    Ok(())
}

fn choose_axes(vectors: &dyn Vectors, purpose: IndexPurpose, control: &Control) -> Axes<'static> {
    let dims = vectors.dims();
    let count = vectors.count();
    match purpose {
        IndexPurpose::Stored(_) if count > 0 => Axes::principal(vectors, STORED_WIDTH.max(dims / 2), control),
        IndexPurpose::Transient { queries }
            if u64::from(queries) * u64::from(count) >= pairs_to_repay_rotation(dims) =>
        {
            Axes::principal(vectors, MAX_WIDTH, control)
        }
        _ => Axes::unrotated(dims, MAX_WIDTH),
    }
}

fn write_codes(vectors: &dyn Vectors, axes: &Axes, out: &mut Writer, control: &Control) -> Result<()> {
    let dims = vectors.dims();
    let count = vectors.count();
    let encode = |block: usize, _: &Control| {
        let first = (block * BLOCK_ROWS) as u32;
        let units = vectors.matrix(&mut (first..count).take(BLOCK_ROWS));
        let has_vector = |row: usize| !is_zero(&units[row * dims..][..dims]);
        Ok(encode_block(&axes.heads(&units), axes.width(), has_vector, axes.slack()))
    };
    let blocks = (count as usize).div_ceil(BLOCK_ROWS);
    out.stream("codes", |put| {
        control.each("coding vectors", blocks, encode, |layers| put(bytemuck::cast_slice(&layers)))
    })
}
