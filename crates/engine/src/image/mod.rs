//! The index image: everything that a search needs to know about a fixed group of sets.
//!
//! | Sections | Content |
//! |---|---|
//! | `values/`, `indexed`, `0/`, `1/`, … | the vocabulary, as a side that the model has indexed |
//! | `sets/` | ids, names and sources in order of name, and the inverted index |
//! | `neighbors/` | each value's neighbours down to a floor, if they were computed |

mod build;
mod neighbor_build;
mod neighbors;

use std::collections::BTreeSet;

use koios_base::{Archive, Format, Lists, Result, Weight};
use koios_search::InvertedIndex;
use koios_similarity::PreparedValues;

pub use build::{ImageBuilder, ImagePlan, Summary};
pub(crate) use neighbors::Neighbors;

use crate::{Source, StoredSet, unpack};

/// The archive that holds an image. Its version also covers folding and scoring, since the
/// neighbour lists hold their results.
pub const IMAGE_FORMAT: Format = Format { magic: *b"KOIOSIDX", version: 1 };

/// An image, read in place. Sets are numbered in the byte order of their names.
pub struct Image<'a> {
    pub(crate) side: PreparedValues<'a>,
    pub(crate) index: InvertedIndex<'a>,
    pub(crate) neighbors: Option<Neighbors<'a>>,
    ids: &'a [i64],
    /// The set numbers in order of id.
    by_id: &'a [u32],
    names: Lists<'a, u8>,
    sources: &'a [Source],
}

impl<'a> Image<'a> {
    /// Opens what [`ImageBuilder::finish`] wrote. Checksums are the caller's to verify.
    pub fn open(bytes: &'a [u8]) -> Result<Self> {
        let archive = Archive::open(bytes, IMAGE_FORMAT)?;
        let sets = archive.folder("sets");
        Ok(Self {
            side: PreparedValues::open(&archive)?,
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
        let tokens: Option<BTreeSet<u32>> =
            unpack(stored.elements)?.map(|value| self.side.values.find(value)).collect();
        Ok(self.name(set) == stored.name
            && self.source(set) == stored.source
            && tokens.is_some_and(|tokens| tokens.iter().eq(self.index.tokens(set)))
            && self.index.tokens(set).iter().all(|&token| self.index.postings(token).binary_search(&set).is_ok()))
    }

    pub(crate) fn neighbors_down_to(&self, alpha: Weight) -> Option<&Neighbors<'a>> {
        self.neighbors.as_ref().filter(|neighbors| neighbors.floor <= alpha)
    }

    pub(crate) fn find(&self, id: i64) -> Option<u32> {
        self.by_id.binary_search_by_key(&id, |&set| self.ids[set as usize]).ok().map(|at| self.by_id[at])
    }

    pub(crate) fn name(&self, set: u32) -> &str {
        self.names.text(set)
    }

    pub(crate) fn source(&self, set: u32) -> Source {
        self.sources[set as usize]
    }
}
