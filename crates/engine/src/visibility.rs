//! Which sets of an image a caller gets to see.

use crate::host::Host;
use crate::image::read::Image;
use crate::jobs::description::SetFilter;
use crate::set::Source;

/// The sets of `image` that pass `filter`, and that the host lets the caller read.
#[derive(Clone, Copy)]
pub(crate) struct VisibleSets<'a> {
    pub image: &'a Image<'a>,
    pub filter: &'a SetFilter,
    pub host: &'a dyn Host,
}

impl VisibleSets<'_> {
    pub fn contains(&self, set: u32) -> bool {
        if self.filter.removed.binary_search(&set).is_ok() {
            return false;
        }
        let source = self.image.source(set);
        // A set without a source is open to all who may use its collection.
        if source == Source::default() {
            return true;
        }
        Some(source.column) != self.filter.own_column && self.host.may_read(source)
    }
}
