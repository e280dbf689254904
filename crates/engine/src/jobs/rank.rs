//! The tasks of a [`RankJob`].

use koios_base::{Control, Result};
use koios_jobs::Tasks;
use koios_search::{Partition, PartitionSearch, Theta, TokenStream, top_k};

use super::description::{JobInputs, JobOutput, RankJob, even_part};
use crate::host::Context;
use crate::image::read::Image;
use crate::search::crew::Ranking;
use crate::visibility::{Audience, VisibleSets};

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
    let audience = Audience { host: context.host, own_column: job.own_column };
    let sets = VisibleSets { image: &Image::open(inputs.right)?, mask: &job.mask, audience, itself: None };
    let ranking = Ranking { sets, stream: &stream, request: job.request };
    search_partitions(ranking, &mut tasks, job.partitions, theta, context.control)
}

/// Ranks some of so many `partitions` of the sets.
pub(crate) fn search_partitions(
    ranking: Ranking,
    tasks: Tasks,
    partitions: usize,
    theta: Theta,
    control: &Control,
) -> Result<JobOutput> {
    let Ranking { sets: visible, stream, request } = ranking;
    let mut output = JobOutput::default();
    for task in tasks {
        let sets = even_part(visible.image.set_count(), task, partitions);
        let partition = Partition { index: &visible.image.index, sets, visible: &|set| visible.contains(set) };
        let search = PartitionSearch { partition: &partition, stream, request: &request, theta, control };
        output.hits.extend(top_k(search, &mut output.stats)?);
    }
    Ok(output)
}
