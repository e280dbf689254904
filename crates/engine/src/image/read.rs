//! Reads an image in place.

use std::collections::BTreeSet;

use koios_base::{Archive, Format, Lists, Result, Vocabulary, Weight};
use koios_search::InvertedIndex;
use koios_similarity::PreparedValues;
use serde::{Deserialize, Serialize};

use super::neighbors::Neighbors;
use crate::set::{Source, StoredSet, unpack};

/// The archive that holds an image. Its version also covers folding and scoring, since the
/// neighbour lists hold their results.
pub const IMAGE_FORMAT: Format = Format { magic: *b"KOIOSIDX", version: 1 };

/// Where an image comes from.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum ImageOrigin {
    /// It is the collection's stored image, which workers can open themselves.
    Stored,
    /// It was made for this call, and workers must be sent a copy.
    Transient,
}

/// An image that has yet to be opened.
#[derive(Debug, Clone, Copy)]
pub struct ImageBytes<'a> {
    /// The archive.
    pub bytes: &'a [u8],
    /// Decides how it is scanned, and how workers get it.
    pub origin: ImageOrigin,
}

impl<'a> ImageBytes<'a> {
    /// A collection's stored image.
    pub fn stored(bytes: &'a [u8]) -> Self {
        Self { bytes, origin: ImageOrigin::Stored }
    }

    /// An image that was made for this call.
    pub fn transient(bytes: &'a [u8]) -> Self {
        Self { bytes, origin: ImageOrigin::Transient }
    }
}

/// An image, read in place. Sets are numbered in the byte order of their names.
pub struct Image<'a> {
    pub(crate) prepared: PreparedValues<'a>,
    pub(crate) index: InvertedIndex<'a>,
    neighbors: Option<Neighbors<'a>>,
    ids: &'a [i64],
    /// The set numbers in order of id.
    by_id: &'a [u32],
    names: Lists<'a, u8>,
    sources: &'a [Source],
}

impl<'a> Image<'a> {
    /// Opens what [`crate::ImageBuilder::finish`] wrote. Checksums are the caller's to verify.
    pub fn open(bytes: &'a [u8]) -> Result<Self> {
        let archive = Archive::open(bytes, IMAGE_FORMAT)?;
        let sets = archive.folder("sets");
        Ok(Self {
            prepared: PreparedValues::open(&archive)?,
            index: InvertedIndex::open(&sets)?,
            neighbors: Neighbors::open(&archive.folder("neighbors"))?,
            ids: sets.slice("ids")?,
            by_id: sets.slice("by_id")?,
            names: Lists::open(&sets, "names")?,
            sources: sets.slice("sources")?,
        })
    }

    /// The id of each set.
    pub fn ids(&self) -> &[i64] {
        self.ids
    }

    /// Whether the neighbour lists hold every pair at or above `alpha`.
    pub fn has_neighbors_down_to(&self, alpha: Weight) -> bool {
        self.neighbors_down_to(alpha).is_some()
    }

    /// Whether the image holds exactly this version of a set, and finds it through its values.
    pub fn holds(&self, stored: &StoredSet) -> Result<bool> {
        let Some(set) = self.find(stored.id) else { return Ok(false) };
        // `None` if the image lacks one of the values.
        let expected: Option<BTreeSet<u32>> = unpack(stored.elements)?.map(|value| self.values().find(value)).collect();
        let tokens = self.index.tokens(set);
        let is_posted = |&token: &u32| self.index.postings(token).binary_search(&set).is_ok();
        Ok(self.name(set) == stored.name
            && self.source(set) == stored.source
            && expected.is_some_and(|expected| expected.iter().eq(tokens))
            && tokens.iter().all(is_posted))
    }

    /// The values of all sets. A token is an id in it.
    pub(crate) fn values(&self) -> &Vocabulary<'a> {
        &self.prepared.values
    }

    pub(crate) fn neighbors_down_to(&self, alpha: Weight) -> Option<&Neighbors<'a>> {
        self.neighbors.as_ref().filter(|neighbors| neighbors.floor <= alpha)
    }

    /// The number of the set that has this id.
    pub(crate) fn find(&self, id: i64) -> Option<u32> {
        let place = self.by_id.binary_search_by_key(&id, |&set| self.ids[set as usize]).ok()?;
        Some(self.by_id[place])
    }

    pub(crate) fn name(&self, set: u32) -> &str {
        self.names.text(set)
    }

    pub(crate) fn source(&self, set: u32) -> Source {
        self.sources[set as usize]
    }
}
