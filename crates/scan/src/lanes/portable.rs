//! The lanes in plain Rust, which the others are checked against.

use super::operations::Lanes;
use crate::codes::{PANEL_ROWS, Stage};

#[derive(Clone, Copy)]
pub(super) struct Portable;

impl Lanes for Portable {
    type Register = [i16; PANEL_ROWS];

    const NAME: &str = "portable";
    const STRIP_PANELS: usize = 1;
    const TILE_QUERIES: usize = 4;

    #[inline(always)]
    fn load(self, strip: &[Stage], line: usize) -> Self::Register {
        bytemuck::cast(strip[0][line])
    }

    #[inline(always)]
    fn splat(self, word: u32) -> Self::Register {
        [word as i16; PANEL_ROWS]
    }

    #[inline(always)]
    fn multiply(self, line: Self::Register, pair: Self::Register) -> Self::Register {
        let first = i16::from(pair[0] as i8);
        let second = pair[0] >> 8;
        line.map(|bytes| (bytes & 0xff) * first + (bytes as u16 >> 8) as i16 * second)
    }

    #[inline(always)]
    fn wrapping_add(self, a: Self::Register, b: Self::Register) -> Self::Register {
        std::array::from_fn(|lane| a[lane].wrapping_add(b[lane]))
    }

    #[inline(always)]
    fn saturating_add(self, a: Self::Register, b: Self::Register) -> Self::Register {
        std::array::from_fn(|lane| a[lane].saturating_add(b[lane]))
    }

    #[inline(always)]
    fn greater(self, a: Self::Register, b: Self::Register) -> u32 {
        let mut mask = 0;
        for lane in 0..PANEL_ROWS {
            mask |= u32::from(a[lane] > b[lane]) * Self::mask_of(lane);
        }
        mask
    }
}
