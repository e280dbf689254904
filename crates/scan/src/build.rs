//! Writes the index: axes, codes and, for a stored one, the Faiss segments.

use koios_base::{Control, Result, Writer};

use crate::axes::{Axes, MAX_WIDTH};
use crate::codes::{BLOCK_ROWS, encode_block};
use crate::{Vectors, faiss_scan};

/// Every byte of a stored index goes through the WAL, so it codes only this many coordinates, or
/// half of a wider vector's.
const STORED_WIDTH: usize = 128;

/// Finding the axes takes about as long as they save on this many pairs. They save far more for
/// vectors too wide to be coded whole, since the bound on an unrotated head rules out little.
fn pairs_to_repay_rotation(dims: usize) -> u64 {
    if dims > MAX_WIDTH { 1_000_000 } else { 200_000_000 }
}

/// What an index is built for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// To be stored and used by any back end.
    Stored {
        /// Make the Faiss part an IVF index, which misses some pairs.
        approximate: bool,
    },
    /// To serve one call.
    Transient {
        /// About how many queries it will answer.
        queries: u32,
    },
}

/// Writes the index of `vectors` that [`crate::Scanner`] reads.
pub fn build(vectors: &dyn Vectors, purpose: Purpose, out: &mut Writer, control: &Control) -> Result<()> {
    let (dims, count) = (vectors.dims(), vectors.count());
    let axes = match purpose {
        Purpose::Stored { .. } if count > 0 => Axes::principal(vectors, STORED_WIDTH.max(dims / 2), control),
        Purpose::Transient { queries } if u64::from(queries) * u64::from(count) >= pairs_to_repay_rotation(dims) => {
            Axes::principal(vectors, MAX_WIDTH, control)
        }
        _ => Axes::unrotated(dims, MAX_WIDTH),
    };
    axes.write(out)?;

    let block = |block: usize, _: &Control| {
        let units = vectors.matrix(&mut ((block * BLOCK_ROWS) as u32..count).take(BLOCK_ROWS));
        let has_vector = |row: usize| units[row * dims..][..dims].iter().any(|&x| x != 0.0);
        Ok(encode_block(&axes.heads(&units), axes.width(), has_vector, axes.slack()))
    };
    out.stream("codes", |put| {
        let blocks = (count as usize).div_ceil(BLOCK_ROWS);
        control.each("coding vectors", blocks, block, |layers| put(bytemuck::cast_slice(&layers)))
    })?;
    match purpose {
        Purpose::Stored { approximate } => faiss_scan::write(vectors, &axes, approximate, out, control),
        Purpose::Transient { .. } => Ok(()),
    }
}
