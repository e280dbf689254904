//! The tasks of a [`PairsJob`].

use std::ops::Range;

use koios_base::{Archive, Control, Format, Result};
use koios_jobs::Tasks;
use koios_similarity::{Comparison, PairSpace, PreparedValues};

use super::collectors::{AllPairs, BestPairs, PairOrder};
use super::description::{JobInputs, JobOutput, PairLimit, PairsJob, even_part};
use crate::host::Context;
use crate::image::read::IMAGE_FORMAT;

/// A scan starts anew only to pass over so many values, since each start costs something for every left one.
const LEAST_GAP: u32 = 128;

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
                let rights = job.rights.as_deref();
                let mut all = AllPairs { alpha: job.alpha, rights, edges: &mut edges, memory: &mut memory };
                for rights in ranges_to_scan(pairs.rights, rights, control) {
                    comparison.find(&PairSpace { lefts: pairs.lefts, rights }, &options, &mut all, control)?;
                }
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

/// The parts of `slice` that hold `wanted` values.
fn ranges_to_scan(slice: Range<u32>, wanted: Option<&[u32]>, control: &Control) -> Vec<Range<u32>> {
    let Some(wanted) = wanted else { return vec![slice] };
    let [start, end] = [slice.start, slice.end].map(|border| wanted.partition_point(|&right| right < border));
    control.spend(end - start);
    wanted[start..end].chunk_by(|a, b| b - a <= LEAST_GAP).map(|run| run[0]..run[run.len() - 1] + 1).collect()
}
