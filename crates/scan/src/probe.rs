//! Queries in the form that the kernel reads. See `codes` for the bound.

use crate::Vectors;
use crate::axes::{Axes, tail};
use crate::codes::{LENGTH_SCALE, OFFSET, SCALE, STAGE_DIMS, quantize, round_up};

/// A line multiplies two bytes of up to 255 by a pair of codes, and their sum must fit 16 bits.
const PAIR_LIMIT: i32 = 128;

/// One stage of a query. Each word holds 16 bits twice, which a load alone can broadcast.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct ProbeStage {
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

pub(crate) struct Probe {
    pub id: u32,
    pub stages: Vec<ProbeStage>,
    floor: f64,
}

impl Probe {
    fn new(id: u32, head: &[f32], slack: f32) -> Self {
        let (mut square, mut coded_square, mut error_square, mut code_sum) = (0.0, 0.0, 0.0, 0);
        let encode = |coordinates: &[f32; STAGE_DIMS]| {
            let mut stage = ProbeStage::default();
            for (word, &[a, b]) in stage.pairs.iter_mut().zip(coordinates.as_chunks().0) {
                let first = quantize(a, PAIR_LIMIT - 1);
                let second = quantize(b, (PAIR_LIMIT - first.abs()).min(PAIR_LIMIT - 1));
                *word = twice(u16::from_le_bytes([first as u8, second as u8]));
                for (x, code) in [(a, first), (b, second)] {
                    let coded = code as f32 * SCALE.recip();
                    square += x * x;
                    coded_square += coded * coded;
                    error_square += (x - coded).powi(2);
                    code_sum += code;
                }
            }
            let lengths = [tail(square, slack), f32::sqrt(coded_square)];
            stage.lengths =
                twice(u16::from_le_bytes(lengths.map(|length| round_up(length, SCALE * SCALE / LENGTH_SCALE))));
            stage.unbias = twice((-OFFSET * code_sum) as u16);
            stage.margin = f32::sqrt(error_square) * (1.0 + slack) + slack;
            stage
        };
        Self { id, stages: head.as_chunks().0.iter().map(encode).collect(), floor: f64::NAN }
    }

    /// Sets the limits for `floor`.
    #[inline]
    pub fn aim(&mut self, floor: f64) {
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
pub(crate) struct Batch {
    pub probes: Vec<Probe>,
    /// The heads before rounding, which Faiss uses.
    pub heads: Vec<f32>,
    pub slack: f32,
}

impl Batch {
    pub fn new(axes: &Axes, queries: &dyn Vectors, ids: &[u32]) -> Self {
        let (dims, slack) = (queries.dims(), axes.slack());
        let (mut units, mut present) = (vec![0.0; ids.len() * dims], Vec::new());
        for &id in ids {
            if queries.unit(id, &mut units[present.len() * dims..][..dims]) {
                present.push(id);
            }
        }
        let heads = axes.heads(&units[..present.len() * dims]);
        let probes = present.iter().zip(heads.chunks(axes.width())).map(|(&id, head)| Probe::new(id, head, slack));
        Self { probes: probes.collect(), heads, slack }
    }
}
