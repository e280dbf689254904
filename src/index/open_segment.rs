//! A stored segment as this backend has mapped it.

use std::rc::Rc;

use koios_base::{Control, ErrorKind, Result};
use koios_engine::{Image, ImageBytes, SegmentId};

use crate::cache::{self, Mapped, Sections};
use crate::catalog::Catalog;
use crate::catalog::chunks::Blob;

pub(super) struct OpenSegment {
    pub id: SegmentId,
    pub mapped: Rc<Mapped>,
}

impl OpenSegment {
    /// Checks `sections`. Damage is also noted for the next build, which would not look for it.
    pub fn open(blob: &Blob, sections: Sections, catalog: Catalog, control: &Control) -> Result<Self> {
        let mapped = cache::open(blob, sections, catalog, control).inspect_err(|error| {
            if error.kind == ErrorKind::Damaged {
                cache::report_damaged(blob);
            }
        })?;
        Ok(Self { id: blob.segment_id()?, mapped })
    }

    pub fn bytes(&self) -> ImageBytes<'_> {
        ImageBytes::stored(self.id, &self.mapped.bytes)
    }
}

pub(super) fn images_of(segments: &[OpenSegment]) -> Result<Vec<Image<'_>>> {
    segments.iter().map(|segment| Image::open(segment.bytes())).collect()
}
