//! The lanes of x86-64.
#![allow(unsafe_code)]

use std::arch::x86_64::*;
use std::arch::{asm, is_x86_feature_detected};

use super::operations::{Lanes, Products, Routine, TILE_STRIPS};
use crate::codes::{Layer, STAGE_DIMS, Stage};
use crate::lookahead::Lookahead;
use crate::queries::CodedQuery;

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
    const TILE_QUERIES: usize = 4;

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
    const TILE_QUERIES: usize = 8;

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

/// AVX-512 in which one instruction multiplies four coordinates of each row and adds them up, in lanes of 32 bits.
#[derive(Clone, Copy)]
pub(super) struct Vnni(Avx512);

impl Vnni {
    pub fn detect() -> Option<Self> {
        Avx512::detect().filter(|_| is_x86_feature_detected!("avx512vnni")).map(Self)
    }

    pub fn run<R: Routine>(self, routine: R) -> R::Output {
        #[target_feature(enable = "avx512f,avx512bw,avx512vnni")]
        fn run<R: Routine>(lanes: Vnni, routine: R) -> R::Output {
            routine.run(lanes)
        }
        // SAFETY: `self` proves that the CPU has AVX-512 with VNNI.
        unsafe { run(self, routine) }
    }

    /// Two lines of a strip as four coordinates of each row, with half of the rows in each register.
    #[inline(always)]
    fn widen(self, first: __m512i, second: __m512i) -> [__m512i; 2] {
        // SAFETY: `self` proves that the CPU has AVX-512.
        unsafe { [_mm512_unpacklo_epi16(first, second), _mm512_unpackhi_epi16(first, second)] }
    }

    /// Puts the sums of those halves back into the order of the rows.
    #[inline(always)]
    fn narrow(self, low: __m512i, high: __m512i) -> __m512i {
        // SAFETY: `self` proves that the CPU has AVX-512.
        unsafe { _mm512_packs_epi32(low, high) }
    }

    /// In each lane, `sum` plus four unsigned bytes of `rows` times four signed bytes of `four`.
    #[inline(always)]
    fn add_products(self, sum: __m512i, rows: __m512i, four: __m512i) -> __m512i {
        // SAFETY: `self` proves that the CPU has AVX-512 with VNNI.
        unsafe { _mm512_dpbusd_epi32(sum, rows, four) }
    }
}

impl Lanes for Vnni {
    type Register = __m512i;

    const NAME: &str = "avx512vnni";
    const STRIP_PANELS: usize = Avx512::STRIP_PANELS;
    const TILE_QUERIES: usize = 12;

    #[inline(always)]
    fn load(self, strip: &[Stage], line: usize) -> __m512i {
        self.0.load(strip, line)
    }

    #[inline(always)]
    fn splat(self, word: u32) -> __m512i {
        self.0.splat(word)
    }

    #[inline(always)]
    fn multiply(self, line: __m512i, pair: __m512i) -> __m512i {
        self.0.multiply(line, pair)
    }

    #[inline(always)]
    fn wrapping_add(self, a: __m512i, b: __m512i) -> __m512i {
        self.0.wrapping_add(a, b)
    }

    #[inline(always)]
    fn saturating_add(self, a: __m512i, b: __m512i) -> __m512i {
        self.0.saturating_add(a, b)
    }

    #[inline(always)]
    fn greater(self, a: __m512i, b: __m512i) -> u32 {
        self.0.greater(a, b)
    }

    /// The sums of one strip take two registers, so the strips take turns.
    #[inline(always)]
    fn multiply_heads<const QUERIES: usize>(
        self,
        layers: &[Layer],
        tile: usize,
        queries: &[CodedQuery; QUERIES],
        lookahead: &mut Lookahead,
        products: &mut impl Products<__m512i, QUERIES>,
    ) {
        for strip in tile * TILE_STRIPS..(tile + 1) * TILE_STRIPS {
            let mut low_sums = [self.splat(0); QUERIES];
            for query in 0..QUERIES {
                low_sums[query] = self.splat(queries[query].stages[layers.len() - 1].head_unbias as u32);
            }
            let mut high_sums = low_sums;
            for (stage, layer) in layers.iter().enumerate() {
                lookahead.advance();
                let panels = Self::strip_of(layer, strip);
                for place in 0..STAGE_DIMS / 4 {
                    let [low, high] = self.widen(self.load(panels, 2 * place), self.load(panels, 2 * place + 1));
                    for query in 0..QUERIES {
                        let four = self.splat(queries[query].stages[stage].fours[place]);
                        low_sums[query] = self.add_products(low_sums[query], low, four);
                        high_sums[query] = self.add_products(high_sums[query], high, four);
                    }
                }
            }
            for query in 0..QUERIES {
                low_sums[query] = self.narrow(low_sums[query], high_sums[query]);
            }
            products.take(strip, low_sums);
        }
    }
}
