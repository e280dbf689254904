//! Which sets a caller gets to see.

use crate::host::Host;
use crate::image::read::Image;
use crate::segments::mask::Mask;
use crate::set::Source;

/// Whom a search is for.
#[derive(Clone, Copy)]
pub(crate) struct Audience<'a> {
    pub host: &'a dyn Host,
    /// The column that the query came from.
    pub own_column: Option<i64>,
}

impl Audience<'_> {
    pub fn sees(&self, source: Source) -> bool {
        // A set without a source is open to all who may use its collection.
        source == Source::default() || (Some(source.column) != self.own_column && self.host.may_read(source))
    }
}

/// The sets of `image` that count, and that the audience sees.
#[derive(Clone, Copy)]
pub(crate) struct VisibleSets<'a> {
    pub image: &'a Image<'a>,
    pub mask: &'a Mask,
    pub audience: Audience<'a>,
    /// The set that is the query.
    pub itself: Option<u32>,
}

impl VisibleSets<'_> {
    pub fn contains(&self, set: u32) -> bool {
        !self.mask.contains(set) && Some(set) != self.itself && self.audience.sees(self.image.source(set))
    }
}
