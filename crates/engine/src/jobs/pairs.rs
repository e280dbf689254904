//! The job that finds similar pairs: the token stream of a search, or the edges of a join.

use koios_base::{Archive, Control, Edge, Format, Result, Weight};
use koios_similarity::{Comparison, PreparedValues};
use serde::{Deserialize, Serialize};

use super::collectors::{All, Best, Keep};
use super::{Board, Inputs, Output, Tasks, Work};
use crate::{Host, IMAGE_FORMAT};

/// Left values that share one pass over the right side.
const CHUNK: usize = 256;

/// With fewer tasks than this, processes would finish far apart.
const ENOUGH_TASKS: usize = 16;
const SMALLEST_SLICE: u32 = 1 << 16;

/// A task is a chunk of the left values against a slice of the right ones.
#[derive(Serialize, Deserialize)]
pub(crate) struct Pairs {
    lefts: Vec<u32>,
    alpha: Weight,
    keep: Keep,
    chunk: usize,
    slices: usize,
}

impl Pairs {
    /// The pairs of `lefts`, which ascend, with the `rights` values of the right side. They come in
    /// no order, and with [`Keep::All`] some may come twice.
    pub fn find(
        lefts: Vec<u32>,
        rights: u32,
        (alpha, keep): (Weight, Keep),
        inputs: &Inputs,
        host: &dyn Host,
        control: &Control,
    ) -> Result<Vec<Edge>> {
        let (chunk, slices) = match keep {
            _ if host.workers_for(f64::INFINITY) == 0 => (CHUNK, 1),
            // A value's best matches must all be found in one task.
            Keep::Best(_) => ((lefts.len() / ENOUGH_TASKS).clamp(16, CHUNK), 1),
            Keep::All => {
                let wanted = (ENOUGH_TASKS / lefts.len().div_ceil(CHUNK).max(1)).min(lefts.len().div_ceil(8));
                (CHUNK, wanted.min((rights / SMALLEST_SLICE) as usize).max(1))
            }
        };
        let work = Work::Pairs(Self { lefts, alpha, keep, chunk, slices });
        Ok(work.execute(0.0, inputs, &Board::default(), host, control)?.edges)
    }

    pub(super) fn tasks(&self) -> usize {
        self.lefts.len().div_ceil(self.chunk) * self.slices
    }

    pub(super) fn run(&self, tasks: Tasks, inputs: &Inputs, host: &dyn Host, control: &Control) -> Result<Output> {
        let right = PreparedValues::open(&Archive::open(inputs.right, IMAGE_FORMAT)?)?;
        let own_left = (!inputs.left.is_empty())
            .then(|| PreparedValues::open(&Archive::open(inputs.left, Format::INNER)?))
            .transpose()?;
        let left = own_left.as_ref().unwrap_or(&right);
        let (comparison, options) = (Comparison::new(host.model()?, left, &right)?, host.scan_options(inputs.stored));
        let (alpha, mut edges, mut memory) = (self.alpha, Vec::new(), control.reservation());
        for task in tasks {
            let lefts = self.lefts.chunks(self.chunk).nth(task / self.slices).unwrap_or_default();
            let border = |slice: usize| (right.values.len() as usize * slice / self.slices) as u32;
            let rights = border(task % self.slices)..border(task % self.slices + 1);
            match self.keep {
                Keep::All => {
                    let mut all = All { alpha, edges: &mut edges, memory: &mut memory };
                    comparison.find(&koios_similarity::PairSpace { lefts, rights }, &options, &mut all, control)?;
                }
                Keep::Best(n) => {
                    let (first, last) = (lefts[0], lefts[lefts.len() - 1]);
                    let lists = vec![(alpha, Vec::new()); (last - first) as usize + 1];
                    let mut best = Best {
                        n,
                        lefts: &left.values,
                        rights: &right.values,
                        first,
                        lists,
                        control,
                        memory: control.reservation(),
                    };
                    comparison.find(&koios_similarity::PairSpace { lefts, rights }, &options, &mut best, control)?;
                    (0..best.lists.len()).try_for_each(|list| memory.extend(&mut edges, best.settle(list)))?;
                }
            }
        }
        Ok(Output { edges, ..Output::default() })
    }
}
