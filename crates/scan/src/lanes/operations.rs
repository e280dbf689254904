//! What an instruction set provides.

use crate::codes::{Layer, PANEL_ROWS, STAGE_DIMS, Stage};
use crate::lookahead::Lookahead;
use crate::queries::{CodedQuery, twice};

/// The strips that are multiplied with some queries in one go.
pub(crate) const TILE_STRIPS: usize = 2;

/// Takes the products of a strip's heads with those of each query of a tile.
pub(crate) trait Products<R, const QUERIES: usize> {
    /// It must be `#[inline(always)]`.
    fn take(&mut self, strip: usize, sums: [R; QUERIES]);
}

/// An instruction set. Holding a value of the type proves that this CPU has it.
///
/// A register has a lane for each row of a *strip*: one panel, or two neighbours.
pub(crate) trait Lanes: Copy {
    type Register: Copy;

    const NAME: &str;
    const STRIP_PANELS: usize;
    const STRIP_ROWS: usize = Self::STRIP_PANELS * PANEL_ROWS;

    /// For so many queries, the sums of [`Lanes::multiply_heads`] fit the registers.
    const TILE_QUERIES: usize;

    /// How many bits of a mask mark one row.
    const BITS_PER_ROW: usize = u32::BITS as usize / Self::STRIP_ROWS;

    /// One line of each panel of a strip.
    fn load(self, strip: &[Stage], line: usize) -> Self::Register;
    /// Fills a register with copies of `word`.
    fn splat(self, word: u32) -> Self::Register;
    /// In each lane, two unsigned bytes of `line` times two signed bytes of `pair`, summed.
    fn multiply(self, line: Self::Register, pair: Self::Register) -> Self::Register;
    fn wrapping_add(self, a: Self::Register, b: Self::Register) -> Self::Register;
    fn saturating_add(self, a: Self::Register, b: Self::Register) -> Self::Register;
    /// The mask of the lanes in which `a` is greater than `b`.
    fn greater(self, a: Self::Register, b: Self::Register) -> u32;

    /// The panels of one strip.
    #[inline(always)]
    fn strip_of(layer: &Layer, strip: usize) -> &[Stage] {
        &layer[strip * Self::STRIP_PANELS..][..Self::STRIP_PANELS]
    }

    /// Multiplies the heads of `queries` with those of the strips of `tile`, through all of `layers`.
    #[inline(always)]
    fn multiply_heads<const QUERIES: usize>(
        self,
        layers: &[Layer],
        tile: usize,
        queries: &[CodedQuery; QUERIES],
        lookahead: &mut Lookahead,
        products: &mut impl Products<Self::Register, QUERIES>,
    ) {
        let [first, second] = [tile * TILE_STRIPS, tile * TILE_STRIPS + 1];
        // The sums of each strip have a name of their own, or the compiler would keep them in memory.
        let mut first_sums = [self.splat(0); QUERIES];
        for query in 0..QUERIES {
            first_sums[query] = self.splat(twice(queries[query].stages[layers.len() - 1].head_unbias as u16));
        }
        let mut second_sums = first_sums;
        for (stage, layer) in layers.iter().enumerate() {
            lookahead.advance();
            for line in 0..STAGE_DIMS / 2 {
                let first_line = self.load(Self::strip_of(layer, first), line);
                let second_line = self.load(Self::strip_of(layer, second), line);
                for query in 0..QUERIES {
                    let pair = self.splat(queries[query].stages[stage].pairs[line]);
                    first_sums[query] = self.wrapping_add(first_sums[query], self.multiply(first_line, pair));
                    second_sums[query] = self.wrapping_add(second_sums[query], self.multiply(second_line, pair));
                }
            }
        }
        products.take(first, first_sums);
        products.take(second, second_sums);
    }

    /// The mask of one row of a strip.
    #[inline(always)]
    fn mask_of(row: usize) -> u32 {
        ((1 << Self::BITS_PER_ROW) - 1) << (row * Self::BITS_PER_ROW)
    }

    /// The rows of a strip that `mask` marks.
    #[inline(always)]
    fn rows_in(mut mask: u32) -> impl Iterator<Item = usize> {
        std::iter::from_fn(move || {
            let row = (mask != 0).then(|| mask.trailing_zeros() as usize / Self::BITS_PER_ROW)?;
            mask &= !Self::mask_of(row);
            Some(row)
        })
    }
}

/// Code that is compiled once for each instruction set. `run` must be `#[inline(always)]`.
pub(crate) trait Routine {
    type Output;
    fn run<L: Lanes>(self, lanes: L) -> Self::Output;
}
