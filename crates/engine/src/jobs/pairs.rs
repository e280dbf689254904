//! The tasks of a [`PairsJob`].

use koios_base::{Archive, Format, Result};
use koios_jobs::Tasks;
use koios_similarity::{Comparison, PairSpace, PreparedValues};

use super::collectors::{AllPairs, BestPairs, PairOrder};
use super::description::{JobInputs, JobOutput, PairLimit, PairsJob, even_part};
use crate::host::Context;
use crate::image::read::IMAGE_FORMAT;

pub(super) fn run(job: &PairsJob, tasks: Tasks, inputs: &JobInputs, context: Context) -> Result<JobOutput> {
    let Context { host, control } = context;
    let right = PreparedValues::open(&Archive::open(inputs.right.bytes, IMAGE_FORMAT)?)?;
    let own_left = match inputs.left {
        Some(bytes) => Some(PreparedValues::open(&Archive::open(bytes, Format::INNER)?)?),
        None => None,
    };
    let left = own_left.as_ref().unwrap_or(&right);
    let comparison = Comparison::new(host.model()?, left, &right)?;
    let options = host.scan_options(inputs.right.origin);

    let mut edges = Vec::new();
    let mut memory = control.reservation();
    for task in tasks {
        let pairs = pairs_of_task(job, task, right.values.len());
        match job.limit {
            PairLimit::All => {
                let mut all = AllPairs { alpha: job.alpha, edges: &mut edges, memory: &mut memory };
                comparison.find(&pairs, &options, &mut all, control)?;
            }
            PairLimit::BestPerLeft(n) => {
                let order =
                    PairOrder { lefts: &left.values, rights: &right.values, text_rules: host.model()?.text_rules() };
                let mut best = BestPairs::new(n, job.alpha, pairs.lefts, order, control);
                comparison.find(&pairs, &options, &mut best, control)?;
                best.append_to(&mut edges, &mut memory)?;
            }
        }
    }
    Ok(JobOutput { edges, ..JobOutput::default() })
}

fn pairs_of_task(job: &PairsJob, task: usize, right_count: u32) -> PairSpace<'_> {
    let chunk = task / job.slices;
    let slice = task % job.slices;
    PairSpace {
        lefts: job.lefts.chunks(job.chunk_size).nth(chunk).unwrap_or_default(),
        rights: even_part(right_count, slice, job.slices),
    }
}
