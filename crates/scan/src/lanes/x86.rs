//! The lanes of x86-64.
#![allow(unsafe_code)]

use std::arch::x86_64::*;
use std::arch::{asm, is_x86_feature_detected};

use super::operations::{Lanes, Routine};
use crate::codes::Stage;

/// Asks for the cache line of `byte`, without waiting for it.
#[inline(always)]
pub(super) fn prefetch(byte: &u8) {
    // SAFETY: every x86-64 CPU has the instruction, which changes nothing.
    unsafe { _mm_prefetch::<_MM_HINT_T1>(std::ptr::from_ref(byte).cast()) }
}

#[derive(Clone, Copy)]
pub(super) struct Avx2(());

impl Avx2 {
    #[inline]
    pub fn detect() -> Option<Self> {
        is_x86_feature_detected!("avx2").then_some(Self(()))
    }

    pub fn run<R: Routine>(self, routine: R) -> R::Output {
        self.call(
            #[inline(always)]
            || routine.run(self),
        )
    }

    /// Compiles `work` for AVX2, as far as it is inlined.
    #[inline]
    pub fn call<T>(self, work: impl FnOnce() -> T) -> T {
        #[target_feature(enable = "avx2")]
        fn call<T>(work: impl FnOnce() -> T) -> T {
            work()
        }
        // SAFETY: `self` proves that the CPU has AVX2.
        unsafe { call(work) }
    }

    /// Does nothing, but hides the value from the compiler. It would otherwise regroup the kernel's
    /// sums into trees, which do not fit the registers.
    #[target_feature(enable = "avx2")]
    #[inline]
    fn in_order(mut sum: __m256i) -> __m256i {
        // SAFETY: the assembly is only a comment.
        unsafe { asm!("/* {0} */", inout(ymm_reg) sum, options(nomem, nostack, preserves_flags)) };
        sum
    }
}

impl Lanes for Avx2 {
    type Register = __m256i;

    const NAME: &str = "avx2";
    const STRIP_PANELS: usize = 1;

    #[inline(always)]
    fn load(self, strip: &[Stage], line: usize) -> __m256i {
        bytemuck::cast(strip[0][line])
    }

    #[inline(always)]
    fn splat(self, word: u32) -> __m256i {
        // SAFETY: `self` proves that the CPU has AVX2.
        unsafe { _mm256_set1_epi32(word as i32) }
    }

    #[inline(always)]
    fn multiply(self, line: __m256i, pair: __m256i) -> __m256i {
        // SAFETY: `self` proves that the CPU has AVX2.
        unsafe { _mm256_maddubs_epi16(line, pair) }
    }

    #[inline(always)]
    fn wrapping_add(self, a: __m256i, b: __m256i) -> __m256i {
        // SAFETY: `self` proves that the CPU has AVX2.
        unsafe { Self::in_order(_mm256_add_epi16(a, b)) }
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

#[derive(Clone, Copy)]
pub(super) struct Avx512(());

impl Avx512 {
    pub fn detect() -> Option<Self> {
        (is_x86_feature_detected!("avx512f") && is_x86_feature_detected!("avx512bw")).then_some(Self(()))
    }

    pub fn run<R: Routine>(self, routine: R) -> R::Output {
        #[target_feature(enable = "avx512f,avx512bw")]
        fn run<R: Routine>(lanes: Avx512, routine: R) -> R::Output {
            routine.run(lanes)
        }
        // SAFETY: `self` proves that the CPU has AVX-512.
        unsafe { run(self, routine) }
    }

    /// See [`Avx2::in_order`].
    #[target_feature(enable = "avx512f")]
    #[inline]
    fn in_order(mut sum: __m512i) -> __m512i {
        // SAFETY: the assembly is only a comment.
        unsafe { asm!("/* {0} */", inout(zmm_reg) sum, options(nomem, nostack, preserves_flags)) };
        sum
    }
}

impl Lanes for Avx512 {
    type Register = __m512i;

    const NAME: &str = "avx512";
    const STRIP_PANELS: usize = 2;

    #[inline(always)]
    fn load(self, strip: &[Stage], line: usize) -> __m512i {
        let first = bytemuck::cast(strip[0][line]);
        let second = bytemuck::cast(strip[1][line]);
        // SAFETY: `self` proves that the CPU has AVX-512.
        unsafe { _mm512_inserti64x4::<1>(_mm512_castsi256_si512(first), second) }
    }

    #[inline(always)]
    fn splat(self, word: u32) -> __m512i {
        // SAFETY: `self` proves that the CPU has AVX-512.
        unsafe { _mm512_set1_epi32(word as i32) }
    }

    #[inline(always)]
    fn multiply(self, line: __m512i, pair: __m512i) -> __m512i {
        // SAFETY: `self` proves that the CPU has AVX-512.
        unsafe { _mm512_maddubs_epi16(line, pair) }
    }

    #[inline(always)]
    fn wrapping_add(self, a: __m512i, b: __m512i) -> __m512i {
        // SAFETY: `self` proves that the CPU has AVX-512.
        unsafe { Self::in_order(_mm512_add_epi16(a, b)) }
    }

    #[inline(always)]
    fn saturating_add(self, a: __m512i, b: __m512i) -> __m512i {
        // SAFETY: `self` proves that the CPU has AVX-512.
        unsafe { _mm512_adds_epi16(a, b) }
    }

    #[inline(always)]
    fn greater(self, a: __m512i, b: __m512i) -> u32 {
        // SAFETY: `self` proves that the CPU has AVX-512.
        unsafe { _mm512_cmpgt_epi16_mask(a, b) }
    }
}
