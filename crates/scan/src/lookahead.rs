//! Fetches the next block's codes a few cache lines at a time, while the kernel works on this block's.

use crate::codes::Layer;
use crate::lanes::prefetch;

type CacheLine = [u8; 64];

pub(crate) struct Lookahead<'a> {
    remaining: &'a [CacheLine],
    lines_per_step: usize,
}

impl<'a> Lookahead<'a> {
    /// It gets through `layers` in so many `steps`.
    #[inline]
    pub fn new(layers: &'a [Layer], steps: usize) -> Self {
        let remaining: &[CacheLine] = bytemuck::cast_slice(layers);
        Self { remaining, lines_per_step: remaining.len().div_ceil(steps.max(1)) }
    }

    #[inline(always)]
    pub fn advance(&mut self) {
        let (due, remaining) = self.remaining.split_at(self.lines_per_step.min(self.remaining.len()));
        self.remaining = remaining;
        for line in due {
            prefetch(&line[0]);
        }
    }
}
