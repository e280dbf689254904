//! Recognises stored values that are all like each other, as codes of one pattern are. Their edges are quadratic in
//! number, and a similar value says nothing about which one is meant.

use koios_base::{Result, Vocabulary, Weight};
use koios_similarity::Comparison;

use super::edges::{QueryOnSegments, Reach};
use super::query::texts_of;
use crate::host::Context;
use crate::segments::snapshot::CollectionSnapshot;

/// So many values are compared with so many others, and the majority decides.
const PIVOTS: usize = 7;
const SAMPLE: usize = 128;

/// A look-alike is similar to so many values of its set. Misspellings of one thing are fewer.
const LEAST_SIMILAR: usize = 64;

/// In a small set a third of the values will do, if they are so many.
const LEAST_SIMILAR_IN_SMALL_SET: usize = 8;

/// Fewer within a sample may be chance.
const LEAST_SIMILAR_IN_SAMPLE: usize = 3;

/// Whether a stored set of `size` values consists of look-alikes at `alpha`, going by a `sample` of them.
pub fn are_look_alikes(
    collection: &CollectionSnapshot,
    sample: &Vocabulary,
    size: u32,
    alpha: Weight,
    context: Context,
) -> Result<bool> {
    let segments = &collection.open()?;
    let values = texts_of(sample);
    is_of_look_alikes(&QueryOnSegments::new(segments, &values, Reach::Similar(alpha), context)?, size, alpha)
}

/// The same for the values of `query`, as far as one segment holds them.
pub(super) fn is_of_look_alikes(query: &QueryOnSegments, size: u32, alpha: Weight) -> Result<bool> {
    let Context { host, control } = query.context;
    let tokens_in =
        |segment| control.cancellable(0..query.size()).filter_map(move |element| query.lookup.token(segment, element));
    let holders = (0..query.segments.images.len()).filter(|&segment| query.lookup.holds_any(segment));
    let Some(segment) = holders.max_by_key(|&segment| tokens_in(segment).count()) else { return Ok(false) };
    let tokens: Vec<u32> = tokens_in(segment).step_by(tokens_in(segment).count().div_ceil(SAMPLE)).collect();
    let in_small_set = LEAST_SIMILAR_IN_SMALL_SET.max(tokens.len() / 3);
    let least = (LEAST_SIMILAR * tokens.len() / size.max(1) as usize).clamp(LEAST_SIMILAR_IN_SAMPLE, in_small_set);
    if tokens.len() <= least {
        return Ok(false);
    }

    // A short list of neighbours settles it without the model.
    let image = &query.segments.images[segment];
    let lists = image.neighbors_down_to(alpha);
    let may_be_one =
        |&pivot: &u32| lists.and_then(|lists| lists.of(pivot, alpha)).is_none_or(|list| list.len() >= least);
    let all_pivots = (0..PIVOTS).map(|number| tokens[(2 * number + 1) * tokens.len() / (2 * PIVOTS)]);
    let pivots: Vec<u32> = all_pivots.filter(may_be_one).collect();
    let mut others = PIVOTS - pivots.len();
    for pivot in pivots {
        if others > PIVOTS / 2 {
            break;
        }
        let comparison = Comparison::new(host.model()?, &image.prepared, &image.prepared)?;
        let weights = comparison.score(pivot, &tokens, alpha, control)?;
        // One of them is the pivot itself.
        others += usize::from(weights.iter().filter(|&&weight| weight >= alpha).count() <= least);
    }
    Ok(others <= PIVOTS / 2)
}
