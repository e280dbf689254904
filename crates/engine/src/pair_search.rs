//! Finds similar pairs, with workers if they pay: the token stream of a search, or the edges of a join.

use koios_base::{Edge, Result, Weight};
use koios_jobs::{NO_ESTIMATE, SharedProgress};

use crate::host::{Context, Host};
use crate::jobs::description::{Job, JobInputs, JobKind, PairLimit, PairsJob};

/// Left values that share one pass over the right side.
const LARGEST_CHUNK: usize = 256;
const SMALLEST_CHUNK: usize = 16;

/// With fewer tasks than this, processes would finish far apart.
const ENOUGH_TASKS: usize = 16;
const SMALLEST_SLICE: u32 = 1 << 16;
/// Left values that it takes to be worth one more slice.
const LEFTS_PER_SLICE: usize = 8;

/// Some values of the left side against the right side.
pub(crate) struct PairSearch<'a> {
    pub inputs: JobInputs<'a>,
    /// Ascending.
    pub lefts: Vec<u32>,
    /// The only right values that are wanted, ascending. It takes [`PairLimit::All`].
    pub rights: Option<Vec<u32>>,
    /// How many values the right side has.
    pub right_count: u32,
    pub alpha: Weight,
    pub limit: PairLimit,
}

impl PairSearch<'_> {
    /// The pairs come in no order, and with [`PairLimit::All`] some may come twice.
    pub fn run(self, context: Context) -> Result<Vec<Edge>> {
        let inputs = self.inputs;
        let job = Job(JobKind::Pairs(self.into_tasks(context.host)));
        let output = job.execute(NO_ESTIMATE, &inputs, &SharedProgress::default(), context)?;
        Ok(output.edges)
    }

    /// One process wants large tasks. Several want enough of them.
    fn into_tasks(self, host: &dyn Host) -> PairsJob {
        let left_count = self.lefts.len();
        let mut job = PairsJob {
            lefts: self.lefts,
            rights: self.rights,
            alpha: self.alpha,
            limit: self.limit,
            chunk_size: LARGEST_CHUNK,
            slices: 1,
        };
        if host.workers_for(f64::INFINITY) == 0 {
            return job;
        }
        match self.limit {
            // A value's best matches must all be found in one task, so only the left side is cut.
            PairLimit::BestPerLeft(_) => {
                job.chunk_size = (left_count / ENOUGH_TASKS).clamp(SMALLEST_CHUNK, LARGEST_CHUNK)
            }
            PairLimit::All => {
                let chunks = left_count.div_ceil(LARGEST_CHUNK).max(1);
                let wanted = (ENOUGH_TASKS / chunks).min(left_count.div_ceil(LEFTS_PER_SLICE));
                job.slices = wanted.min((self.right_count / SMALLEST_SLICE) as usize).max(1);
            }
        }
        job
    }
}
