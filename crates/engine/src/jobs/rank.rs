//! The tasks of a [`RankJob`].

use koios_base::Result;
use koios_search::{Partition, PartitionSearch, Theta, TokenStream, top_k};

use super::description::{JobInputs, JobOutput, RankJob, even_part};
use super::progress::Tasks;
use crate::host::Context;
use crate::image::read::Image;
use crate::visibility::VisibleSets;

pub(super) fn run(
    job: &RankJob,
    tasks: Tasks,
    inputs: &JobInputs,
    theta: Theta,
    context: Context,
) -> Result<JobOutput> {
    // A process that gets no task need not make the stream.
    let mut tasks = tasks.peekable();
    if tasks.peek().is_none() {
        return Ok(JobOutput::default());
    }
    let mut edges = Vec::new();
    context.control.reservation().extend(&mut edges, &job.edges)?;
    let stream = TokenStream::new(edges, job.query_size, context.control)?;
    let image = Image::open(inputs.right.bytes)?;
    search_partitions(job, &mut tasks, &image, &stream, theta, context)
}

/// Does `tasks` with a stream that is ready, so the job's own edges are not read.
pub(crate) fn search_partitions(
    job: &RankJob,
    tasks: Tasks,
    image: &Image,
    stream: &TokenStream,
    theta: Theta,
    context: Context,
) -> Result<JobOutput> {
    let Context { host, control } = context;
    let visible = VisibleSets { image, filter: &job.filter, host };
    let mut output = JobOutput::default();
    for task in tasks {
        let sets = even_part(image.index.set_count(), task, job.partitions);
        let partition = Partition { index: &image.index, sets, visible: &|set| visible.contains(set) };
        let search = PartitionSearch { partition: &partition, stream, request: &job.request, theta, control };
        output.hits.extend(top_k(search, &mut output.stats)?);
    }
    Ok(output)
}
