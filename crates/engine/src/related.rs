//! Every set's best partners: one search for each set of a collection, with the set as the query.

use koios_base::{Result, Weight};
use koios_jobs::{NO_ESTIMATE, SharedProgress};

use crate::host::Context;
use crate::jobs::description::{Job, JobInputs, JobKind, Partner, RelatedJob, RelatedRequest};
use crate::ranked_set::{RankedSet, ScoredSet};
use crate::segments::snapshot::CollectionSnapshot;

/// Calls `emit(set, partners)` for each visible set of the collection that has partners, in order of name.
/// It is fast only if the images have neighbour lists down to alpha.
pub fn related_sets(
    collection: &CollectionSnapshot,
    request: RelatedRequest,
    context: Context,
    emit: &mut dyn FnMut(&RankedSet, &[RankedSet]) -> Result<()>,
) -> Result<()> {
    let Some((&right, before)) = collection.images.split_last() else { return Ok(()) };
    let segments = collection.open()?;

    // Find the partners of all sets.
    let job = RelatedJob { request, roster: collection.roster.clone(), set_count: segments.sets().count() };
    let inputs = JobInputs { before, ..JobInputs::of(right) };
    let output = Job(JobKind::Related(job)).execute(NO_ESTIMATE, &inputs, &SharedProgress::default(), context)?;

    // Hand them over set by set. Those of one set come together, and best first.
    let mut by_set: Vec<&[Partner]> = output.partners.chunk_by(|a, b| a.query_set == b.query_set).collect();
    let name = |partners: &[Partner]| segments.facts(partners[0].query_set).name;
    context.control.sort_by(&mut by_set, |a, b| name(a).cmp(name(b)));
    for partners in by_set {
        let place = partners[0].query_set;
        let size = segments.facts(place).size;
        let itself = ScoredSet { place, overlap: Weight::ONE.times(size), exact_overlap: size };
        let ranked: Vec<RankedSet> = partners.iter().map(|partner| partner.set.describe(&segments)).collect();
        emit(&itself.describe(&segments), &ranked)?;
    }
    Ok(())
}
