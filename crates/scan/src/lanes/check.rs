//! At their first use in a process, the CPU's lanes must agree with the portable ones. A CPU or an emulator that gets
//! an instruction wrong would otherwise lose pairs, and nobody would notice.

use std::sync::LazyLock;

use super::operations::{Lanes, Routine};
use super::portable::Portable;
use super::x86::{Avx2, Avx512};
use crate::codes::{LENGTHS_LINE, PANEL_ROWS, STAGE_DIMS, Stage};

const PANELS: usize = 8;

/// Codes as the kernel meets them, with the largest among them.
const PAIRS: [[i8; 2]; STAGE_DIMS / 2] =
    [[127, 1], [-127, -1], [64, -64], [-3, 125], [0, 0], [17, 40], [-90, 38], [1, -127]];
const LENGTHS: [i8; 2] = [60, 68];
const LIMITS: [i16; 8] = [i16::MIN, -20_000, -5000, 0, 5000, 12_000, 25_000, i16::MAX - 1];

static EXPECTED: LazyLock<Vec<u8>> = LazyLock::new(|| Trial.run(Portable));

pub(super) fn avx2() -> Option<Avx2> {
    static CHECKED: LazyLock<Option<Avx2>> =
        LazyLock::new(|| Avx2::detect().filter(|lanes| lanes.run(Trial) == *EXPECTED));
    *CHECKED
}

pub(super) fn avx512() -> Option<Avx512> {
    static CHECKED: LazyLock<Option<Avx512>> =
        LazyLock::new(|| Avx512::detect().filter(|lanes| lanes.run(Trial) == *EXPECTED));
    *CHECKED
}

/// Puts some panels through every operation, and tells for each row which limits its sum is above.
struct Trial;

impl Routine for Trial {
    type Output = Vec<u8>;

    #[inline(always)]
    fn run<L: Lanes>(self, lanes: L) -> Vec<u8> {
        let mut panels: [Stage; PANELS] = bytemuck::Zeroable::zeroed();
        for (place, byte) in (0u32..).zip(bytemuck::bytes_of_mut(&mut panels)) {
            *byte = ((place * place).wrapping_mul(0x9e37_79b9) >> 24) as u8;
        }
        // The compiler must not work the answer out itself.
        let panels = std::hint::black_box(&panels);
        let splat = |bits: [i8; 2]| lanes.splat(bytemuck::cast([bits, bits]));

        let mut limits_passed = vec![0; PANELS * PANEL_ROWS];
        for (strip, passed) in panels.chunks(L::STRIP_PANELS).zip(limits_passed.chunks_mut(L::STRIP_ROWS)) {
            let mut sum = lanes.splat(0);
            for (line, pair) in PAIRS.into_iter().enumerate() {
                sum = lanes.wrapping_add(sum, lanes.multiply(lanes.load(strip, line), splat(pair)));
            }
            let bound = lanes.saturating_add(sum, lanes.multiply(lanes.load(strip, LENGTHS_LINE), splat(LENGTHS)));
            for (number, limit) in LIMITS.into_iter().enumerate() {
                for row in L::rows_in(lanes.greater(bound, splat(bytemuck::cast(limit)))) {
                    passed[row] |= 1 << number;
                }
            }
        }
        limits_passed
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_lanes_that_this_cpu_has_pass() {
        assert_eq!(avx2().is_some(), Avx2::detect().is_some());
        assert_eq!(avx512().is_some(), Avx512::detect().is_some());
    }

    #[test]
    fn the_trial_has_rows_between_all_limits_and_rows_that_saturate() {
        for passed in 1..=LIMITS.len() {
            assert!(EXPECTED.iter().any(|limits| limits.count_ones() as usize == passed), "{passed}");
        }
    }
}
