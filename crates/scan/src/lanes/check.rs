//! At their first use in a process, the CPU's lanes must agree with the portable ones. A CPU or an emulator that gets
//! an instruction wrong would otherwise lose pairs, and nobody would notice.

use std::sync::LazyLock;

use super::operations::{Lanes, Products, Routine, TILE_STRIPS};
use super::portable::Portable;
use super::x86::{Avx2, Avx512, Vnni};
use crate::codes::{LENGTHS_LINE, PANEL_ROWS, STAGE_DIMS, Stage, encode_block};
use crate::lookahead::Lookahead;
use crate::queries::CodedQuery;
use crate::unit::normalize;

const PANELS: usize = 8;

/// The heads that are multiplied: one tile of the widest lanes, of which the first few rows are queries too.
const HEAD_ROWS: usize = 4 * PANEL_ROWS;
const HEAD_DIMS: usize = 2 * STAGE_DIMS;
const QUERIES: usize = 3;

/// Codes as the kernel meets them, with the largest among them.
const PAIRS: [[i8; 2]; STAGE_DIMS / 2] =
    [[127, 1], [-127, -1], [64, -64], [-3, 125], [0, 0], [17, 40], [-90, 38], [1, -127]];
const LENGTHS: [i8; 2] = [60, 68];
const LIMITS: [i16; 8] = [i16::MIN, -20_000, -5000, 0, 5000, 12_000, 25_000, i16::MAX - 1];

static EXPECTED: LazyLock<Outcome> = LazyLock::new(|| Trial.run(Portable));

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

pub(super) fn vnni() -> Option<Vnni> {
    static CHECKED: LazyLock<Option<Vnni>> =
        LazyLock::new(|| Vnni::detect().filter(|lanes| lanes.run(Trial) == *EXPECTED));
    *CHECKED
}

struct Trial;

#[derive(PartialEq)]
struct Outcome {
    limits_passed: Vec<u8>,
    head_products: [[u16; QUERIES]; HEAD_ROWS],
}

impl Routine for Trial {
    type Output = Outcome;

    #[inline(always)]
    fn run<L: Lanes>(self, lanes: L) -> Outcome {
        Outcome { limits_passed: Self::limits_passed(lanes), head_products: Self::head_products(lanes) }
    }
}

fn noise(place: u32) -> u8 {
    ((place * place).wrapping_mul(0x9e37_79b9) >> 24) as u8
}

/// Unit vectors. The first two have the largest codes, of either sign.
fn heads() -> [[f32; HEAD_DIMS]; HEAD_ROWS] {
    let mut heads = [[0.0; HEAD_DIMS]; HEAD_ROWS];
    for (place, x) in (0..).zip(heads.as_flattened_mut()) {
        *x = f32::from(noise(place) as i8);
    }
    heads[0][3] = 2000.0;
    heads[1][3] = -2000.0;
    for head in &mut heads {
        normalize(head);
    }
    heads
}

/// Reads sums bit by bit, since lanes can only be compared.
struct SumReader<L> {
    lanes: L,
    sums: [[u16; QUERIES]; HEAD_ROWS],
}

impl<L: Lanes> Products<L::Register, QUERIES> for SumReader<L> {
    #[inline(always)]
    fn take(&mut self, strip: usize, sums: [L::Register; QUERIES]) {
        for (query, mut sum) in sums.into_iter().enumerate() {
            for bit in (0..u16::BITS).rev() {
                for row in L::rows_in(self.lanes.greater(self.lanes.splat(0), sum)) {
                    self.sums[strip * L::STRIP_ROWS + row][query] |= 1 << bit;
                }
                sum = self.lanes.wrapping_add(sum, sum);
            }
        }
    }
}

impl Trial {
    /// What a sweep makes of some heads.
    #[inline(always)]
    fn head_products<L: Lanes>(lanes: L) -> [[u16; QUERIES]; HEAD_ROWS] {
        let heads = std::hint::black_box(heads());
        let layers = encode_block(heads.as_flattened(), HEAD_DIMS, |_| true, 0.0);
        let queries = std::array::from_fn(|query| CodedQuery::new(0, &heads[query], 0.0));
        let mut reader = SumReader { lanes, sums: [[0; QUERIES]; HEAD_ROWS] };
        for tile in 0..HEAD_ROWS / (TILE_STRIPS * L::STRIP_ROWS) {
            lanes.multiply_heads(&layers, tile, &queries, &mut Lookahead::new(&[], 0), &mut reader);
        }
        reader.sums
    }

    /// Puts some panels through every operation, and tells for each row which limits its sum is above.
    #[inline(always)]
    fn limits_passed<L: Lanes>(lanes: L) -> Vec<u8> {
        let mut panels: [Stage; PANELS] = bytemuck::Zeroable::zeroed();
        for (place, byte) in (0u32..).zip(bytemuck::bytes_of_mut(&mut panels)) {
            *byte = noise(place);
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
    use crate::codes::SCALE;
    use crate::unit::dot;

    #[test]
    fn the_lanes_that_this_cpu_has_pass() {
        assert_eq!(avx2().is_some(), Avx2::detect().is_some());
        assert_eq!(avx512().is_some(), Avx512::detect().is_some());
        assert_eq!(vnni().is_some(), Vnni::detect().is_some());
    }

    #[test]
    fn the_products_of_the_trial_are_those_of_its_heads() {
        let heads = heads();
        for (row, products) in heads.iter().zip(EXPECTED.head_products).skip(2) {
            let cosine = f64::from(products[2] as i16) / f64::from(SCALE * SCALE);
            assert!((cosine - dot(row, &heads[2])).abs() < 0.01, "{cosine}");
        }
    }

    #[test]
    fn the_trial_has_rows_between_all_limits_and_rows_that_saturate() {
        for passed in 1..=LIMITS.len() {
            assert!(EXPECTED.limits_passed.iter().any(|limits| limits.count_ones() as usize == passed), "{passed}");
        }
    }
}
