//! Every set's best partners: one search for each set of an image, with the set as the query.

use koios_base::{Result, Weight};
use koios_search::Hit;

use crate::host::Context;
use crate::image::read::{Image, ImageBytes};
use crate::jobs::description::{Job, JobInputs, JobKind, RelatedJob, RelatedRequest};
use crate::jobs::progress::SharedProgress;
use crate::jobs::run::NO_ESTIMATE;
use crate::ranked_set::RankedSet;

/// Calls `emit(set, partners)` for each visible set of the image that has partners, in order of name.
/// It is fast only if the image has neighbour lists down to alpha.
pub fn related_sets(
    image_bytes: ImageBytes,
    request: RelatedRequest,
    context: Context,
    emit: &mut dyn FnMut(&RankedSet, &[RankedSet]) -> Result<()>,
) -> Result<()> {
    let control = context.control;
    let image = Image::open(image_bytes.bytes)?;

    // Find the partners of all sets.
    let job = Job(JobKind::Related(RelatedJob { request, set_count: image.index.set_count() }));
    let inputs = JobInputs { right: image_bytes, left: None };
    let mut partners = job.execute(NO_ESTIMATE, &inputs, &SharedProgress::default(), context)?.partners;

    // Hand them over set by set, best first.
    control.sort_by(&mut partners, |a, b| a.query_set.cmp(&b.query_set).then(b.hit.cmp(&a.hit)));
    for of_one_set in partners.chunk_by(|a, b| a.query_set == b.query_set) {
        let set = of_one_set[0].query_set;
        let tokens = image.index.tokens(set);
        let describe = |hit| RankedSet::new(&image, hit, tokens, control);
        let itself = Hit { set, overlap: Weight::ONE.times(tokens.len() as u32) };
        let ranked: Vec<RankedSet> = of_one_set.iter().map(|partner| describe(partner.hit)).collect();
        emit(&describe(itself), &ranked)?;
    }
    Ok(())
}
