//! Queries in the form that the kernel reads. See `codes` for the bound.

use bytemuck::Zeroable;

use crate::axes::{Axes, MAX_WIDTH};
use crate::codes::{LENGTH_SCALE, OFFSET, SCALE, STAGE_DIMS, Squares, quantize, round_up};
use crate::unit::tail_length;
use crate::vectors::Vectors;

/// A line multiplies two bytes of up to 255 by a pair of codes, and their sum must fit 16 bits.
const PAIR_LIMIT: i32 = 128;

/// Codes per unit of a length, whose product with a stored one is then on the scale of a product of heads.
const QUERY_LENGTH_SCALE: f32 = SCALE * SCALE / LENGTH_SCALE;

/// One stage of a query, in words that a load alone can broadcast. For lanes of 16 bits, a word holds those twice.
#[derive(Debug, Clone, Copy, Zeroable)]
pub(crate) struct QueryStage {
    /// Pairs of coordinates.
    pub pairs: [u32; STAGE_DIMS / 2],
    /// The same coordinates in fours, for lanes of 32 bits.
    pub fours: [u32; STAGE_DIMS / 4],
    /// (c, |x̂|) for the head that ends here.
    pub lengths: u32,
    /// Takes the stored codes' offset back out of the products of this stage.
    pub unbias: u32,
    /// The same for all stages so far, in 32 bits.
    pub head_unbias: i32,
    /// A row stays in the running if its bound is above this.
    pub limit: u32,
    /// √((|t_x| − c)² + |e_x|²), and the slack.
    margin: f32,
}

#[inline(always)]
pub(crate) fn twice(bits: u16) -> u32 {
    u32::from(bits) * 0x1_0001
}

/// Two bytes as the 16 bits of a lane, twice.
fn pair_word(first: u8, second: u8) -> u32 {
    twice(u16::from_le_bytes([first, second]))
}

/// Codes a head stage by stage, and keeps the sums over all coordinates so far.
#[derive(Default)]
struct HeadEncoder {
    squares: Squares,
    code_sum: i32,
}

impl HeadEncoder {
    fn next_stage(&mut self, coordinates: &[f32; STAGE_DIMS], slack: f32) -> QueryStage {
        let mut codes = quantize(coordinates);
        for [first, second] in codes.as_chunks_mut().0 {
            let room = PAIR_LIMIT - first.abs();
            *second = (*second).min(room).max(-room);
        }
        self.squares.add(coordinates, &codes);
        let stage_sum: i32 = codes.iter().sum();
        self.code_sum += stage_sum;
        let codes: [[u8; 2]; STAGE_DIMS / 2] = bytemuck::cast(codes.map(|code| code as u8));

        let Squares { head: head_square, coded: coded_square, error: error_square } = self.squares;
        let error = error_square.sqrt();
        let tail = tail_length(head_square, slack);
        // This makes the bound tightest for the rows whose tails are as long as the query's.
        let best_coded_tail = tail * (1.0 - error / head_square.sqrt().max(0.5));
        let tail_code = (best_coded_tail * QUERY_LENGTH_SCALE + 0.5) as u8;
        let uncoded_tail = tail - f32::from(tail_code) / QUERY_LENGTH_SCALE;
        QueryStage {
            pairs: codes.map(|[first, second]| pair_word(first, second)),
            fours: bytemuck::cast(codes),
            lengths: pair_word(tail_code, round_up(coded_square.sqrt(), QUERY_LENGTH_SCALE)),
            unbias: twice((-OFFSET * stage_sum) as u16),
            head_unbias: -OFFSET * self.code_sum,
            limit: 0,
            margin: (error_square + uncoded_tail * uncoded_tail).sqrt() * (1.0 + slack) + slack,
        }
    }
}

pub(crate) struct CodedQuery {
    pub id: u32,
    /// In place, so that the kernel reaches all queries of a tile from one address. Those beyond the head are zeros.
    pub stages: [QueryStage; MAX_WIDTH / STAGE_DIMS],
}

impl CodedQuery {
    pub fn new(id: u32, head: &[f32], slack: f32) -> Self {
        let mut encoder = HeadEncoder::default();
        let (stages_of_head, _) = head.as_chunks();
        let mut stages = [QueryStage::zeroed(); _];
        for (stage, coordinates) in stages.iter_mut().zip(stages_of_head) {
            *stage = encoder.next_stage(coordinates, slack);
        }
        Self { id, stages }
    }

    /// The lengths of its tails after each stage, as coded, added up.
    pub fn sum_of_tails(&self) -> u32 {
        self.stages.iter().map(|stage| stage.lengths & 0xff).sum()
    }

    /// Sets the limits for `floor`.
    #[inline]
    pub fn set_floor(&mut self, floor: f64) {
        for stage in &mut self.stages {
            let limit = ((floor as f32 - stage.margin) * SCALE * SCALE) as i16;
            stage.limit = twice(limit.saturating_sub(2) as u16);
        }
    }
}

/// Queries that are scanned together. Those without a vector are left out.
pub(crate) struct QueryBatch {
    pub queries: Vec<CodedQuery>,
    /// The heads before rounding, which Faiss uses.
    pub heads: Vec<f32>,
    pub slack: f32,
}

impl QueryBatch {
    pub fn new(axes: &Axes, vectors: &dyn Vectors, ids: &[u32]) -> Self {
        let dims = vectors.dims();
        let mut units = vec![0.0; ids.len() * dims];
        let mut present = Vec::new();
        for &id in ids {
            if vectors.unit(id, &mut units[present.len() * dims..][..dims]) {
                present.push(id);
            }
        }
        let heads = axes.heads(&units[..present.len() * dims]);
        let slack = axes.slack();
        let queries =
            present.iter().zip(heads.chunks(axes.width())).map(|(&id, head)| CodedQuery::new(id, head, slack));
        Self { queries: queries.collect(), heads, slack }
    }
}
