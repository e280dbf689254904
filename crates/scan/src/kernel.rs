//! The inner loops over one block of codes.
//!
//! The *sweep* takes a few queries through the first stages of every strip. The *sieve* takes the
//! (query, strip) pairs that are left through one more stage at a time. Each pair has a slot of its
//! own, so that no store waits for an earlier result. The survivors are listed afterwards, without a
//! branch for each pair, since no predictor could guess them.

use std::ops::Range;

use crate::codes::{LENGTHS_LINE, Layer, STAGE_DIMS};
use crate::lanes::{Lanes, Products, TILE_STRIPS};
use crate::lookahead::Lookahead;
use crate::queries::{CodedQuery, QueryStage};

/// The slots whose survivors are found together, as the bits of one word.
const WORD_SLOTS: usize = u64::BITS as usize;

/// A strip in which some row is still in the running for a query.
#[derive(Clone, Copy, Default)]
pub(crate) struct Survivor {
    pub query: u8,
    /// Numbered within the block.
    pub strip: u8,
    slot: u16,
}

/// What is known of some (query, strip) pairs of a block.
pub(crate) struct Survivors<L: Lanes> {
    lanes: L,
    /// By slot: for each row, the product of the two heads so far.
    sums: Vec<L::Register>,
    /// By slot: the mask of the rows that are in the running.
    rows: Vec<u32>,
    /// The first `count` have such rows.
    list: Vec<Survivor>,
    count: usize,
}

impl<L: Lanes> Survivors<L> {
    #[inline(always)]
    pub fn with_slots(lanes: L, slots: usize) -> Self {
        let slots = slots.next_multiple_of(WORD_SLOTS);
        let list = vec![Survivor::default(); slots];
        Self { lanes, sums: vec![lanes.splat(0); slots], rows: vec![0; slots], list, count: 0 }
    }

    pub fn count(&self) -> usize {
        self.count
    }

    /// Each with the mask of its rows.
    #[inline(always)]
    pub fn iter(&self) -> impl Iterator<Item = (Survivor, u32)> {
        self.list[..self.count].iter().map(|&survivor| (survivor, self.rows[usize::from(survivor.slot)]))
    }

    /// Starts anew with some `rows` of one strip for the first query, before any stage.
    #[inline(always)]
    pub fn start_with(&mut self, strip: usize, rows: u32) {
        self.sums[0] = self.lanes.splat(0);
        self.rows[0] = rows;
        self.list[0] = Survivor { query: 0, strip: strip as u8, slot: 0 };
        self.count = 1;
    }

    /// Starts anew with those of `strips` that pass all of `layers`.
    #[inline(always)]
    pub fn sweep<const QUERIES: usize>(
        &mut self,
        layers: &[Layer],
        strips: Range<usize>,
        queries: &[CodedQuery],
        lookahead: &mut Lookahead,
    ) {
        let queries = queries.first_chunk::<QUERIES>().expect("a tile has its queries");
        let tiles = strips.start / TILE_STRIPS..strips.end.div_ceil(TILE_STRIPS);
        let first_strip = tiles.start * TILE_STRIPS;
        let stage = layers.len() - 1;
        let mut slots = SweptSlots {
            lanes: self.lanes,
            layer: &layers[stage],
            stage,
            queries,
            first_strip,
            sums: self.sums.as_chunks_mut().0,
            rows: self.rows.as_chunks_mut().0,
        };
        for tile in tiles.clone() {
            self.lanes.multiply_heads(layers, tile, queries, lookahead, &mut slots);
        }

        let filled = tiles.len() * TILE_STRIPS * QUERIES;
        let masks = &mut self.rows[..filled.next_multiple_of(WORD_SLOTS)];
        masks[filled..].fill(0);
        let mut count = 0;
        for (word, masks) in masks.as_chunks().0.iter().enumerate() {
            let mut marked = nonzero(masks);
            while marked != 0 {
                let slot = word * WORD_SLOTS + marked.trailing_zeros() as usize;
                marked &= marked - 1;
                let strip = first_strip + slot / QUERIES;
                self.list[count] = Survivor { query: (slot % QUERIES) as u8, strip: strip as u8, slot: slot as u16 };
                count += 1;
            }
        }
        self.count = count;
    }

    /// Keeps those that pass `stages` too.
    #[inline(always)]
    pub fn sieve(&mut self, layers: &[Layer], stages: Range<usize>, queries: &[CodedQuery]) {
        let lanes = self.lanes;
        let sums = &mut self.sums[..];
        let rows = &mut self.rows[..sums.len()];
        let mut list = &mut self.list[..self.count];
        for stage in stages {
            if list.is_empty() {
                break;
            }
            for survivor in &*list {
                let slot = usize::from(survivor.slot);
                let strip = L::strip_of(&layers[stage], survivor.strip.into());
                let coded = &queries[usize::from(survivor.query)].stages[stage];
                // Two chains of additions take half as long as one.
                let mut halves = [sums[slot], lanes.splat(coded.unbias)];
                for line in 0..STAGE_DIMS / 2 {
                    let product = lanes.multiply(lanes.load(strip, line), lanes.splat(coded.pairs[line]));
                    halves[line % 2] = lanes.wrapping_add(halves[line % 2], product);
                }
                sums[slot] = lanes.wrapping_add(halves[0], halves[1]);
                rows[slot] &= passing(lanes, sums[slot], lanes.load(strip, LENGTHS_LINE), coded);
            }
            let mut kept = 0;
            for at in 0..list.len() {
                let survivor = list[at];
                list[kept] = survivor;
                kept += usize::from(rows[usize::from(survivor.slot)] != 0);
            }
            list = &mut list[..kept];
        }
        self.count = list.len();
    }
}

/// A bit for each of `masks`, which is set unless it is empty.
#[inline(always)]
fn nonzero(masks: &[u32; WORD_SLOTS]) -> u64 {
    // A product with this has the lowest bit of each of eight bytes in its highest byte.
    const GATHER: u64 = 0x0102_0408_1020_4080;
    let mut flags = [0; WORD_SLOTS];
    for (flag, &mask) in flags.iter_mut().zip(masks) {
        *flag = u8::from(mask != 0);
    }
    let eights: [[u8; 8]; 8] = bytemuck::cast(flags);
    u64::from_le_bytes(eights.map(|eight| (u64::from_le_bytes(eight).wrapping_mul(GATHER) >> 56) as u8))
}

/// The rows whose bound after this stage is above the limit, given the line of their `lengths`.
#[inline(always)]
fn passing<L: Lanes>(lanes: L, heads: L::Register, lengths: L::Register, coded: &QueryStage) -> u32 {
    let rest = lanes.multiply(lengths, lanes.splat(coded.lengths));
    lanes.greater(lanes.saturating_add(heads, rest), lanes.splat(coded.limit))
}

/// Fills the slots after the last stage of a sweep.
struct SweptSlots<'a, L: Lanes, const QUERIES: usize> {
    lanes: L,
    layer: &'a Layer,
    stage: usize,
    queries: &'a [CodedQuery; QUERIES],
    first_strip: usize,
    sums: &'a mut [[L::Register; QUERIES]],
    rows: &'a mut [[u32; QUERIES]],
}

impl<L: Lanes, const QUERIES: usize> Products<L::Register, QUERIES> for SweptSlots<'_, L, QUERIES> {
    #[inline(always)]
    fn take(&mut self, strip: usize, sums: [L::Register; QUERIES]) {
        let lengths = self.lanes.load(L::strip_of(self.layer, strip), LENGTHS_LINE);
        let kept_sums = &mut self.sums[strip - self.first_strip];
        let rows = &mut self.rows[strip - self.first_strip];
        for query in 0..QUERIES {
            kept_sums[query] = sums[query];
            rows[query] = passing(self.lanes, sums[query], lengths, &self.queries[query].stages[self.stage]);
        }
    }
}
