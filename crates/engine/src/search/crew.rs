//! The steps of a search that can take long enough to be shared.

use koios_base::{Edge, Result, Weight};
use koios_jobs::SharedProgress;
use koios_search::{Request, TokenStream};

use crate::image::read::Image;
use crate::jobs::description::JobOutput;
use crate::visibility::VisibleSets;

/// Some values against those of an image.
pub(crate) struct Scan<'a> {
    pub image: &'a Image<'a>,
    /// The prepared values that `lefts` are ids in, unless those are the image's own.
    pub left: Option<&'a [u8]>,
    /// Ascending.
    pub lefts: Vec<u32>,
    /// The only tokens that are wanted, ascending.
    pub rights: Option<Vec<u32>>,
    pub alpha: Weight,
}

/// A token stream, and the sets of one image that it is to rank.
#[derive(Clone, Copy)]
pub(crate) struct Ranking<'a> {
    pub sets: VisibleSets<'a>,
    pub stream: &'a TokenStream<'a>,
    pub request: Request,
}

pub(crate) trait Crew {
    /// Every pair that reaches alpha, in no order. Some may come twice.
    fn scan(&self, scan: Scan) -> Result<Vec<Edge>>;

    /// The top k of each of one or more partitions of the sets.
    fn rank(&self, ranking: Ranking, progress: &SharedProgress) -> Result<JobOutput>;
}
