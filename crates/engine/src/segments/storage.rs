//! What the making of segments asks of the tables.

use std::sync::Arc;

use koios_base::{Result, Writer};

use crate::image::links::SegmentId;
use crate::set::{LargeSet, StoredSet};

/// The bytes of a stored image.
pub type SegmentData = Arc<dyn AsRef<[u8]>>;

/// A set that is not in pieces.
#[derive(Debug, Clone, Copy)]
pub struct SetSize {
    /// The set's id.
    pub id: i64,
    /// How many values it has.
    pub size: u32,
}

/// Sets without their values.
#[derive(Debug, Clone, Default)]
pub struct Listing {
    /// Those that are not in pieces.
    pub whole: Vec<SetSize>,
    /// Those that are.
    pub large: Vec<LargeSet>,
}

impl Listing {
    /// The number of its sets and of their values, added up.
    pub fn weight(&self) -> u64 {
        let sizes = self.whole.iter().map(|set| set.size).chain(self.large.iter().map(|set| set.size));
        sizes.map(|size| 1 + u64::from(size)).sum()
    }
}

/// The values of a collection's sets, under one snapshot.
pub trait SetStore {
    /// Shows `take` these sets, which are not in pieces, in any order. It leaves out those that are not to be indexed.
    fn read_sets(&self, ids: &[i64], take: &mut dyn FnMut(&StoredSet) -> Result<()>) -> Result<()>;

    /// Shows `take` the id and the [packed](crate::pack) values of each of these pieces.
    fn read_pieces(&self, ids: &[i64], take: &mut dyn FnMut(i64, &[u8]) -> Result<()>) -> Result<()>;
}

/// The stored images of a collection.
pub trait SegmentStore {
    /// Stores the archive that `fill` writes, which is of [`crate::IMAGE_FORMAT`].
    fn write(&self, fill: &mut dyn FnMut(&mut Writer) -> Result<()>) -> Result<SegmentId>;

    /// An image whose checksums hold, or `None` if it is damaged.
    fn open(&self, segment: SegmentId) -> Result<Option<SegmentData>>;

    /// Whether this update may give up the segment. If so, no other will.
    fn claim(&self, segment: SegmentId) -> Result<bool>;
}
