//! The five operations on sixteen 16-bit lanes that the kernel needs, in AVX2 and in plain Rust.
#![allow(unsafe_code)]

use crate::codes::{Line, PANEL_ROWS};
use crate::options::Backend;

/// An instruction set. Holding a value of the type proves that this CPU has it.
pub(crate) trait Lanes: Copy {
    type Register: Copy + bytemuck::Pod;

    /// Fills a register with copies of `word`.
    fn splat(self, word: u32) -> Self::Register;
    /// In each lane, two unsigned bytes of `line` times two signed bytes of `pair`, summed.
    fn multiply(self, line: &Line, pair: Self::Register) -> Self::Register;
    fn wrapping_add(self, a: Self::Register, b: Self::Register) -> Self::Register;
    fn saturating_add(self, a: Self::Register, b: Self::Register) -> Self::Register;
    /// Two bits for each lane in which `a` is greater than `b`.
    fn greater(self, a: Self::Register, b: Self::Register) -> u32;
}

/// Code that is compiled once for each instruction set. `run` must be `#[inline(always)]`.
pub(crate) trait Routine {
    type Output;
    fn run(self, lanes: impl Lanes) -> Self::Output;
}

/// Runs `routine` on the best instruction set that this CPU has and `backend` allows.
pub(crate) fn dispatch<R: Routine>(backend: Backend, routine: R) -> R::Output {
    #[cfg(target_arch = "x86_64")]
    if backend != Backend::Portable && std::arch::is_x86_feature_detected!("avx2") {
        // SAFETY: the CPU has AVX2.
        return unsafe { avx2::run(routine) };
    }
    // Other architectures have no choice to make.
    let _ = backend;
    routine.run(Portable)
}

#[derive(Clone, Copy)]
struct Portable;

impl Lanes for Portable {
    type Register = [i16; PANEL_ROWS];

    #[inline(always)]
    fn splat(self, word: u32) -> Self::Register {
        [word as i16; PANEL_ROWS]
    }

    #[inline(always)]
    fn multiply(self, line: &Line, pair: Self::Register) -> Self::Register {
        let line: [u16; PANEL_ROWS] = bytemuck::cast(*line);
        let first = i16::from(pair[0] as i8);
        let second = pair[0] >> 8;
        line.map(|bytes| (bytes & 0xff) as i16 * first + (bytes >> 8) as i16 * second)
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
        let mut bits = 0;
        for lane in 0..PANEL_ROWS {
            bits |= (0b11 * u32::from(a[lane] > b[lane])) << (2 * lane);
        }
        bits
    }
}

#[cfg(target_arch = "x86_64")]
mod avx2 {
    use std::arch::x86_64::*;

    use super::{Lanes, Line, Routine};

    /// Only `run` makes one.
    #[derive(Clone, Copy)]
    struct Avx2;

    #[target_feature(enable = "avx2")]
    pub fn run<R: Routine>(routine: R) -> R::Output {
        routine.run(Avx2)
    }

    /// Does nothing, but hides the value from the compiler. It would otherwise regroup the kernel's
    /// sums into trees, which do not fit the registers.
    #[target_feature(enable = "avx2")]
    #[inline]
    fn in_order(mut sum: __m256i) -> __m256i {
        // SAFETY: the assembly is only a comment.
        unsafe { std::arch::asm!("/* {0} */", inout(ymm_reg) sum, options(nomem, nostack, preserves_flags)) };
        sum
    }

    impl Lanes for Avx2 {
        type Register = __m256i;

        #[inline(always)]
        fn splat(self, word: u32) -> __m256i {
            // SAFETY: `self` proves that the CPU has AVX2.
            unsafe { _mm256_set1_epi32(word as i32) }
        }

        #[inline(always)]
        fn multiply(self, line: &Line, pair: __m256i) -> __m256i {
            // SAFETY: `self` proves that the CPU has AVX2.
            unsafe { _mm256_maddubs_epi16(bytemuck::cast(*line), pair) }
        }

        #[inline(always)]
        fn wrapping_add(self, a: __m256i, b: __m256i) -> __m256i {
            // SAFETY: `self` proves that the CPU has AVX2.
            unsafe { in_order(_mm256_add_epi16(a, b)) }
        }

        #[inline(always)]
        fn saturating_add(self, a: __m256i, b: __m256i) -> __m256i {
            // SAFETY: `self` proves that the CPU has AVX2.
            unsafe { _mm256_adds_epi16(a, b) }
        }

        #[inline(always)]
        fn greater(self, a: __m256i, b: __m256i) -> u32 {
            // SAFETY: `self` proves that the CPU has AVX2.
            unsafe { _mm256_movemask_epi8(_mm256_cmpgt_epi16(a, b)) as u32 }
        }
    }
}
