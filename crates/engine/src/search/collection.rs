//! A collection's stored image and its pending sets are searched as two partitions with one θ.

use std::time::Instant;

use koios_base::{Control, Result};

use super::query::{Query, SearchReport};
use super::ranking::Ranking;
use super::stream::QueryOnImage;
use crate::host::Context;
use crate::image::read::{Image, ImageBytes};
use crate::jobs::description::SetFilter;
use crate::jobs::progress::SharedProgress;
use crate::ranked_set::RankedSet;
use crate::visibility::VisibleSets;

/// A collection as of one snapshot.
#[derive(Debug, Clone, Copy, Default)]
pub struct CollectionSnapshot<'a> {
    /// The last image that was built.
    pub image: Option<&'a [u8]>,
    /// The ids of sets that were removed or replaced since.
    pub removed: &'a [i64],
    /// An image of the sets that were added since.
    pub pending: Option<&'a [u8]>,
    /// Sets may go by other names than the images say. Only the caller can break ties then, so a
    /// result also holds every set that ties with the k-th.
    pub may_be_renamed: bool,
}

impl<'a> CollectionSnapshot<'a> {
    /// In the order in which they are searched.
    pub(super) fn images(&self) -> Vec<ImageBytes<'a>> {
        let mut images = Vec::new();
        if let Some(bytes) = self.image {
            images.push(ImageBytes::stored(bytes));
        }
        if let Some(bytes) = self.pending {
            images.push(ImageBytes::transient(bytes));
        }
        images
    }

    /// The numbers that the removed sets have in `image`, ascending.
    pub(super) fn removed_from(&self, image: &Image, control: &Control) -> Vec<u32> {
        let mut removed: Vec<u32> = self.removed.iter().filter_map(|&id| image.find(id)).collect();
        control.sort_by(&mut removed, Ord::cmp);
        removed
    }
}

/// What a search found.
#[derive(Debug, Default)]
pub struct SearchOutcome {
    /// The top k sets, best first, and ties by name.
    pub sets: Vec<RankedSet>,
    /// How the search went.
    pub report: SearchReport,
}

/// Finds the top k sets of `collection`.
pub fn search(collection: &CollectionSnapshot, query: &Query, context: Context) -> Result<SearchOutcome> {
    let Context { host, control } = context;
    let k = query.request.k;
    let progress = SharedProgress::default();
    let mut sets = Vec::new();
    let mut report = SearchReport::default();
    for image_bytes in collection.images() {
        let image = &Image::open(image_bytes.bytes)?;
        let start = Instant::now();
        let filter = SetFilter { removed: collection.removed_from(image, control), own_column: query.own_column };

        // Make the token stream.
        let on_image = QueryOnImage::new(query, image, image_bytes, context);
        let stream = on_image.token_stream(VisibleSets { image, filter: &filter, host }, &mut report)?;
        report.token_stream += start.elapsed();

        // Rank the image's sets.
        let ranking = Ranking { image, image_bytes, stream: &stream, request: query.request, filter };
        let output = if collection.may_be_renamed {
            ranking.run_keeping_ties(&progress, context)?
        } else {
            ranking.run(&progress, context)?
        };
        report.stats += output.stats;

        // Merge them into the top k, whose last one sets θ for the next image.
        let query_tokens = on_image.into_sorted_tokens();
        sets.extend(output.hits.into_iter().map(|hit| RankedSet::new(image, hit, &query_tokens, control)));
        control.sort_by(&mut sets, |a, b| b.overlap.cmp(&a.overlap).then_with(|| a.name.cmp(&b.name)));
        if let Some(least) = sets.get(k - 1).map(|kth| kth.overlap) {
            progress.theta().raise(least);
            let kept = if collection.may_be_renamed { sets.partition_point(|set| set.overlap >= least) } else { k };
            sets.truncate(kept);
        }
    }
    Ok(SearchOutcome { sets, report })
}
