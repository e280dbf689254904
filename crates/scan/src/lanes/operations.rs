//! What an instruction set provides.

use crate::codes::{PANEL_ROWS, Stage};

/// An instruction set. Holding a value of the type proves that this CPU has it.
///
/// A register has a lane for each row of a *strip*: one panel, or two neighbours.
pub(crate) trait Lanes: Copy {
    type Register: Copy;

    const NAME: &str;
    const STRIP_PANELS: usize;
    const STRIP_ROWS: usize = Self::STRIP_PANELS * PANEL_ROWS;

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
