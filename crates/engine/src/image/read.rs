//! Reads an image in place.

use bytemuck::{Pod, Zeroable};
use koios_base::{Archive, Format, Lists, Result, Vocabulary, Weight};
use koios_search::InvertedIndex;
use koios_similarity::PreparedValues;
use serde::{Deserialize, Serialize};

use super::keys::KeyTables;
use super::links::{LinkTable, Links, SegmentId};
use super::neighbors::Neighbors;
use super::patch::Patch;
use crate::set::{LargeSet, Source};

/// The archive that holds an image. Its version also covers folding and scoring, since the
/// neighbour lists hold their results.
pub const IMAGE_FORMAT: Format = Format { magic: *b"KOIOSIDX", version: 1 };

/// Where an image comes from.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum ImageOrigin {
    /// It is a stored segment, which workers can open themselves.
    Stored(SegmentId),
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
    /// A stored segment.
    pub fn stored(id: SegmentId, bytes: &'a [u8]) -> Self {
        Self { bytes, origin: ImageOrigin::Stored(id) }
    }

    /// An image that was made for this call.
    pub fn transient(bytes: &'a [u8]) -> Self {
        Self { bytes, origin: ImageOrigin::Transient }
    }
}

/// Whether the section called `name` is one of the few that tell what an image holds. A [`crate::Roster`] reads no
/// other.
pub fn lists_members(name: &str) -> bool {
    const OF_SETS: [&str; 4] = ["sets/ids", "sets/by_id", "sets/sources", "sets/tokens/starts"];
    const OF_LISTS: [&str; 4] = ["neighbors/floor", "links/older", "links/tokens/starts", "links/crowded/starts"];
    name.starts_with("members/") || OF_SETS.contains(&name) || OF_LISTS.contains(&name)
}

/// Only segments of one kind are merged.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum SegmentKind {
    /// Pieces of keys.
    Keys,
    /// Other pieces of sets that are large beside all the rest. They get neighbour lists only where that is cheap.
    Bulky,
    /// Everything else.
    Common,
}

/// What the merge policy needs to know of a segment.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Header {
    pub kind: SegmentKind,
    /// The memory that building it took, as a number of ordinary values.
    pub load: u64,
}

#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct HeldPiece {
    pub id: i64,
    pub column: i64,
    /// How many values the image has of it.
    pub size: u64,
}

/// An image, read in place. Sets are numbered in the byte order of their names.
pub struct Image<'a> {
    pub(crate) bytes: ImageBytes<'a>,
    pub(crate) prepared: PreparedValues<'a>,
    /// Of the sets, and after them of the pieces that are not keys.
    pub(crate) index: InvertedIndex<'a>,
    pub(crate) keys: KeyTables<'a>,
    pub(crate) header: Header,
    /// Those in the inverted index, and then those of keys.
    pub(crate) pieces: &'a [HeldPiece],
    members: Option<Archive<'a>>,
    neighbors: Option<Neighbors<'a>>,
    links: Links<'a>,
    ids: &'a [i64],
    /// The set numbers in order of id.
    by_id: &'a [u32],
    names: Lists<'a, u8>,
    sources: &'a [Source],
}

impl<'a> Image<'a> {
    /// Opens what [`crate::ImageBuilder::finish`] wrote. Checksums are the caller's to verify.
    pub fn open(bytes: ImageBytes<'a>) -> Result<Self> {
        let archive = Archive::open(bytes.bytes, IMAGE_FORMAT)?;
        let sets = archive.folder("sets");
        let prepared = PreparedValues::open(&archive)?;
        let mut image = Self {
            bytes,
            header: Header { kind: SegmentKind::Common, load: prepared.values.len().into() },
            prepared,
            index: InvertedIndex::open(&sets)?,
            keys: KeyTables::default(),
            pieces: &[],
            members: None,
            neighbors: Neighbors::open(&archive.folder("neighbors"))?,
            links: Links::open(&archive.folder("links"))?,
            ids: sets.slice("ids")?,
            by_id: sets.slice("by_id")?,
            names: Lists::open(&sets, "names")?,
            sources: sets.slice("sources")?,
        };
        let members = archive.folder("members");
        if members.has("header") {
            image.header = members.value("header")?;
            image.pieces = members.slice("pieces")?;
            image.members = Some(members);
        }
        if image.has_keys() {
            image.keys = KeyTables::open(&archive.folder("keys"))?;
        }
        Ok(image)
    }

    /// Whether a search at `alpha` can do without a scan of this image, as far as the image is meant to allow that.
    pub fn is_listed_down_to(&self, alpha: Weight) -> bool {
        self.header.kind != SegmentKind::Common || self.neighbors_down_to(alpha).is_some()
    }

    /// The [`Source::column`] of everything that it holds, whether or not that is still part of its collection.
    pub fn columns(&self) -> impl Iterator<Item = i64> {
        self.sources.iter().map(|source| source.column).chain(self.pieces.iter().map(|piece| piece.column))
    }

    /// The values of all sets, and of the pieces that are not keys. A token is an id in it.
    pub(crate) fn values(&self) -> &Vocabulary<'a> {
        &self.prepared.values
    }

    pub(crate) fn neighbors_down_to(&self, alpha: Weight) -> Option<&Neighbors<'a>> {
        self.neighbors.as_ref().filter(|neighbors| neighbors.floor <= alpha)
    }

    /// Whether a new image with lists down to `floor` can inherit from this one, and link to it.
    pub(crate) fn has_lists_to_share(&self, floor: Weight) -> bool {
        !self.values().is_empty() && self.neighbors_down_to(floor).is_some()
    }

    /// The neighbours that this image's values have in `other`, if one of the two lists them down to `alpha`.
    pub(crate) fn links_to<'s>(&'s self, other: &'s Image<'_>, alpha: Weight) -> Option<LinkTable<'s>> {
        let number_in = |younger: &Image, older: &Image| {
            let ImageOrigin::Stored(id) = older.bytes.origin else { return None };
            younger.neighbors_down_to(alpha)?;
            younger.links.number_of(id)
        };
        match number_in(self, other) {
            Some(number) => Some(self.links.to_older(number)),
            None => Some(other.links.to_younger(number_in(other, self)?)),
        }
    }

    /// How many sets it holds whole.
    pub(crate) fn set_count(&self) -> u32 {
        self.ids.len() as u32
    }

    /// The id of each of those.
    pub(crate) fn ids(&self) -> &[i64] {
        self.ids
    }

    /// Their pieces may lie in any segment. In a [`crate::Mask`] they follow the other sets.
    pub(crate) fn large_sets(&self) -> Result<Vec<LargeSet>> {
        self.members.as_ref().map_or(Ok(Vec::new()), |members| members.value("large_sets"))
    }

    /// In the order of their pieces.
    pub(crate) fn patches(&self) -> Result<Vec<Patch>> {
        let members = self.members.as_ref().filter(|members| members.has("patches"));
        members.map_or(Ok(Vec::new()), |members| members.value("patches"))
    }

    /// How many pieces are in the inverted index, which is the number of the first piece of keys.
    pub(crate) fn indexed_pieces(&self) -> usize {
        (self.index.set_count() as usize).saturating_sub(self.ids.len())
    }

    pub(crate) fn has_keys(&self) -> bool {
        self.pieces.len() > self.indexed_pieces()
    }

    /// The sets that hold `token`.
    pub(crate) fn sets_with(&self, token: u32) -> &[u32] {
        let postings = self.index.postings(token);
        &postings[..postings.len() - self.count_pieces(postings)]
    }

    /// The numbers of the pieces that hold `token`.
    pub(crate) fn pieces_with(&self, token: u32) -> impl Iterator<Item = usize> {
        let postings = self.index.postings(token);
        postings[postings.len() - self.count_pieces(postings)..]
            .iter()
            .map(|&entry| (entry - self.set_count()) as usize)
    }

    pub(crate) fn tokens_of_piece(&self, piece: usize) -> &[u32] {
        self.index.tokens(self.set_count() + piece as u32)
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

    fn count_pieces(&self, postings: &[u32]) -> usize {
        postings.iter().rev().take_while(|&&entry| entry >= self.set_count()).count()
    }
}
