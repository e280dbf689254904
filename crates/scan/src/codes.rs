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

/// The nearest codes to the coordinates of a stage.
#[inline]
pub(crate) fn quantize(coordinates: &[f32; STAGE_DIMS]) -> [i32; STAGE_DIMS] {
    // A sum with this has no bits for a fraction. Unlike a cast or `round`, that is vectorised on every CPU.
    const ROUNDER: f32 = (3 << 22) as f32;
    const LIMIT: f32 = (OFFSET - 1) as f32;
    coordinates.map(|x| ((x * SCALE).clamp(-LIMIT, LIMIT) + ROUNDER).to_bits().wrapping_sub(ROUNDER.to_bits()) as i32)
}

/// The squared lengths of a head so far, of its rounded form, and of their difference.
#[derive(Default)]
pub(crate) struct Squares {
    pub head: f32,
    pub coded: f32,
    pub error: f32,
}

impl Squares {
    #[inline]
    pub fn add(&mut self, coordinates: &[f32; STAGE_DIMS], codes: &[i32; STAGE_DIMS]) {
        let coded = codes.map(|code| code as f32 * SCALE.recip());
        self.head += square(coordinates);
        self.coded += square(&coded);
        self.error += square(&std::array::from_fn(|dim| coordinates[dim] - coded[dim]));
    }
}

#[inline]
fn square(coordinates: &[f32; STAGE_DIMS]) -> f32 {
    let mut sums = [0.0; 4];
    for four in coordinates.as_chunks::<4>().0 {
        sums = std::array::from_fn(|lane| sums[lane] + four[lane] * four[lane]);
    }
    sums.iter().sum()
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
    let mut squares = Squares::default();
    let (stages_of_head, _) = head.as_chunks::<STAGE_DIMS>();
    for (layer, coordinates) in layers.iter_mut().zip(stages_of_head) {
        let stage = &mut layer[row / PANEL_ROWS];
        let codes = quantize(coordinates);
        squares.add(coordinates, &codes);
        for (line, pair) in stage.iter_mut().zip(codes.map(|code| (code + OFFSET) as u8).as_chunks::<2>().0) {
            line[lane..][..2].copy_from_slice(pair);
        }
        stage[LENGTHS_LINE][lane] = round_up(tail_length(squares.head, slack), LENGTH_SCALE);
        stage[LENGTHS_LINE][lane + 1] = round_up(squares.error.sqrt(), LENGTH_SCALE);
    }
}
