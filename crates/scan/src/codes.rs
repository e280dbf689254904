//! The stored rows as 8-bit codes, laid out for the kernel.
//!
//! With x̂ and ŷ the rounded heads, e their rounding errors and t the tails,
//!
//! ```text
//! cos(x, y) ≤ x̂·ŷ + |x̂||e_y| + |t_x||t_y| + |e_x||h_y|
//!           ≤ x̂·ŷ + |x̂||e_y| + c|t_y| + √((|t_x| − c)² + |e_x|²)
//! ```
//!
//! The second line holds for any c, since |t_y|² + |h_y|² = 1. A query takes one that has an exact code.
//!
//! The errors are measured for each vector, clipping included, and the other lengths are rounded up. The
//! bound can be taken after each *stage* of 16 coordinates. A *panel* interleaves 16 rows, so that
//! one register holds two coordinates of each. A *block* keeps its 64 panels together stage by
//! stage, so a scan that ends after a few stages never loads the others.

use koios_base::{Archive, Result};

use crate::unit::tail_length;

pub(crate) const STAGE_DIMS: usize = 16;
pub(crate) const PANEL_ROWS: usize = 16;
pub(crate) const BLOCK_PANELS: usize = 64;
pub(crate) const BLOCK_ROWS: usize = BLOCK_PANELS * PANEL_ROWS;

/// Codes per unit of a coordinate. Rounding lengthens a head by at most 8/170, so no product of
/// two heads reaches 2¹⁵, and 16-bit sums may wrap on the way there.
pub(crate) const SCALE: f32 = 170.0;

/// Codes per unit of a stored length.
pub(crate) const LENGTH_SCALE: f32 = 255.0;

/// Stored coordinates are unsigned, for AVX2 multiplies unsigned bytes by signed ones.
pub(crate) const OFFSET: i32 = 128;

/// Two bytes for each row of a panel.
pub(crate) type Line = [u8; 2 * PANEL_ROWS];

/// Eight lines of coordinates, and one of (|t_y|, |e_y|) for the head that ends here.
pub(crate) type Stage = [Line; STAGE_DIMS / 2 + 1];

/// Which line of a stage holds the lengths.
pub(crate) const LENGTHS_LINE: usize = STAGE_DIMS / 2;

/// One stage of each panel of a block.
pub(crate) type Layer = [Stage; BLOCK_PANELS];

pub(crate) struct Codes<'a> {
    layers: &'a [Layer],
    stages: usize,
}

impl<'a> Codes<'a> {
    pub fn open(archive: &Archive<'a>, width: usize) -> Result<Self> {
        Ok(Self { layers: archive.slice("codes")?, stages: width / STAGE_DIMS })
    }

    pub fn stages(&self) -> usize {
        self.stages
    }

    pub fn block(&self, block: usize) -> &'a [Layer] {
        &self.layers[block * self.stages..][..self.stages]
    }

    /// Tells apart the indexes of one archive.
    pub fn identity(&self) -> usize {
        self.layers.as_ptr().addr()
    }
}

/// The nearest code to `x` that is at most `limit` from zero.
#[inline]
pub(crate) fn quantize(x: f32, limit: i32) -> i32 {
    ((x * SCALE + 0.5f32.copysign(x)) as i32).clamp(-limit, limit)
}

/// A code that is at least `length * scale`.
#[inline]
pub(crate) fn round_up(length: f32, scale: f32) -> u8 {
    ((length * scale) as u8).saturating_add(1)
}

/// The block for up to [`BLOCK_ROWS`] heads. A row without a vector gets the bound of a zero vector.
pub(crate) fn encode_block(heads: &[f32], width: usize, has_vector: impl Fn(usize) -> bool, slack: f32) -> Vec<Layer> {
    let mut empty: Stage = [[OFFSET as u8; 2 * PANEL_ROWS]; STAGE_DIMS / 2 + 1];
    empty[LENGTHS_LINE].fill(0);
    let mut layers = vec![[empty; BLOCK_PANELS]; width / STAGE_DIMS];
    for (row, head) in heads.chunks(width).enumerate() {
        if has_vector(row) {
            encode_row(&mut layers, row, head, slack);
        }
    }
    layers
}

fn encode_row(layers: &mut [Layer], row: usize, head: &[f32], slack: f32) {
    // The first of the row's two bytes in each line.
    let lane = row % PANEL_ROWS * 2;
    // The squared lengths of the head so far, and of its rounding error.
    let mut square = 0.0;
    let mut error_square = 0.0;
    let (stages_of_head, _) = head.as_chunks::<STAGE_DIMS>();
    for (layer, coordinates) in layers.iter_mut().zip(stages_of_head) {
        let stage = &mut layer[row / PANEL_ROWS];
        for (dim, &y) in coordinates.iter().enumerate() {
            let code = quantize(y, OFFSET - 1);
            stage[dim / 2][lane + dim % 2] = (code + OFFSET) as u8;
            square += y * y;
            error_square += (y - code as f32 * SCALE.recip()).powi(2);
        }
        stage[LENGTHS_LINE][lane] = round_up(tail_length(square, slack), LENGTH_SCALE);
        stage[LENGTHS_LINE][lane + 1] = round_up(f32::sqrt(error_square), LENGTH_SCALE);
    }
}
