//! Queries in the form that the kernel reads. See `codes` for the bound.

use crate::axes::Axes;
use crate::codes::{LENGTH_SCALE, OFFSET, SCALE, STAGE_DIMS, quantize, round_up};
use crate::unit::tail_length;
use crate::vectors::Vectors;

/// A line multiplies two bytes of up to 255 by a pair of codes, and their sum must fit 16 bits.
const PAIR_LIMIT: i32 = 128;

/// One stage of a query. Each word holds 16 bits twice, which a load alone can broadcast.
#[derive(Debug, Clone, Copy)]
pub(crate) struct QueryStage {
    /// Pairs of coordinates.
    pub pairs: [u32; STAGE_DIMS / 2],
    /// (|t_x|, |x̂|) for the head that ends here.
    pub lengths: u32,
    /// Takes the stored codes' offset back out of the sum so far.
    pub unbias: u32,
    /// A row stays in the running if its bound is above this.
    pub limit: u32,
    /// |e_x|, and the slack.
    margin: f32,
}

fn twice(bits: u16) -> u32 {
    u32::from(bits) * 0x1_0001
}

/// Two bytes as the 16 bits of a lane, twice.
fn pair_word(first: u8, second: u8) -> u32 {
    twice(u16::from_le_bytes([first, second]))
}

/// Codes a head stage by stage, and keeps the sums over all coordinates so far.
#[derive(Default)]
struct HeadEncoder {
    /// The squared lengths of the head, of its rounded form, and of their difference.
    square: f32,
    coded_square: f32,
    error_square: f32,
    code_sum: i32,
}

impl HeadEncoder {
    fn next_stage(&mut self, coordinates: &[f32; STAGE_DIMS], slack: f32) -> QueryStage {
        let mut pairs = [0; STAGE_DIMS / 2];
        for (word, pair) in pairs.iter_mut().zip(coordinates.chunks_exact(2)) {
            let first = self.encode(pair[0], PAIR_LIMIT - 1);
            let second = self.encode(pair[1], (PAIR_LIMIT - first.abs()).min(PAIR_LIMIT - 1));
            *word = pair_word(first as u8, second as u8);
        }
        let length_code = |length| round_up(length, SCALE * SCALE / LENGTH_SCALE);
        QueryStage {
            pairs,
            lengths: pair_word(length_code(tail_length(self.square, slack)), length_code(self.coded_square.sqrt())),
            unbias: twice((-OFFSET * self.code_sum) as u16),
            limit: 0,
            margin: self.error_square.sqrt() * (1.0 + slack) + slack,
        }
    }

    /// The code of the next coordinate, at most `limit` from zero.
    #[inline]
    fn encode(&mut self, x: f32, limit: i32) -> i32 {
        let code = quantize(x, limit);
        let coded = code as f32 * SCALE.recip();
        self.square += x * x;
        self.coded_square += coded * coded;
        self.error_square += (x - coded).powi(2);
        self.code_sum += code;
        code
    }
}

pub(crate) struct CodedQuery {
    pub id: u32,
    pub stages: Vec<QueryStage>,
    /// The floor that the stages' limits stand for.
    floor: f64,
}

impl CodedQuery {
    fn new(id: u32, head: &[f32], slack: f32) -> Self {
        let mut encoder = HeadEncoder::default();
        let (stages_of_head, _) = head.as_chunks();
        let stages = stages_of_head.iter().map(|coordinates| encoder.next_stage(coordinates, slack)).collect();
        Self { id, stages, floor: f64::NAN }
    }

    /// The lengths of its tails after each stage, as coded, added up.
    pub fn sum_of_tails(&self) -> u32 {
        self.stages.iter().map(|stage| stage.lengths & 0xff).sum()
    }

    /// Sets the limits for `floor`.
    #[inline]
    pub fn set_floor(&mut self, floor: f64) {
        if self.floor != floor {
            self.floor = floor;
            for stage in &mut self.stages {
                let limit = ((floor as f32 - stage.margin) * SCALE * SCALE) as i16;
                stage.limit = twice(limit.saturating_sub(2) as u16);
            }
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
