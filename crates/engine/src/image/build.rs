//! Builds an image from sets and pieces.

use std::cmp::Reverse;
use std::time::Instant;

use koios_base::{Archive, Control, Format, Interned, Interner, Reservation, Result, Weight, Writer};
use koios_similarity::{Accelerator, Device, IndexPurpose, Model, PreparedValues};

use super::keys::{AddedKeys, MAX_KEY_PIECES};
use super::link_build::link_tables;
use super::links::Links;
use super::lookup::Lookup;
use super::members::{AddedMembers, SetVersion};
use super::neighbor_build::NeighborBuild;
use super::neighbor_search::{Allowance, Means};
use super::patch::{Difference, Patch};
use super::read::{Header, HeldPiece, Image, ImageOrigin, SegmentKind};
use crate::set::{LargeSet, Piece, StoredSet, unpack};

/// So many elements, bytes of text or keys take as much memory in a build as one more distinct value.
const ELEMENTS_PER_VALUE: usize = 32;
const BYTES_PER_VALUE: usize = 128;
const KEYS_PER_VALUE: usize = 4;

/// With fewer values, or a smaller share of those in the older segments, no search gains from what only a stored index
/// has, which is slow to make and large.
const FEW_VALUES: u64 = 512;
const SMALL_SHARE: u64 = 64;

/// A segment under the same model, whose lists save computing them again.
#[derive(Clone, Copy)]
pub struct OlderSegment<'a> {
    /// Its image.
    pub image: &'a Image<'a>,
    /// It will be searched together with the new image, which therefore links to it.
    pub stays: bool,
}

/// What goes into an image.
#[derive(Clone, Copy)]
pub struct ImagePlan<'a> {
    /// What its value index is for.
    pub purpose: IndexPurpose,
    /// The floor of the neighbour lists, if there are to be any.
    pub neighbor_alpha: Option<Weight>,
    /// Above this many values, the lists are left out.
    pub max_neighbor_values: u32,
    /// The segments that there are already.
    pub older: &'a [OlderSegment<'a>],
    /// Where the lists are computed, if not on the CPU.
    pub device: Option<Device>,
}

impl ImagePlan<'_> {
    /// An image without neighbour lists.
    pub fn plain(purpose: IndexPurpose) -> Self {
        Self { purpose, neighbor_alpha: None, max_neighbor_values: u32::MAX, older: &[], device: None }
    }

    fn purpose_for(&self, values: u32) -> IndexPurpose {
        let staying = self.older.iter().filter(|segment| segment.stays);
        let older_values: u64 = staying.map(|segment| u64::from(segment.image.values().len())).sum();
        let is_small = u64::from(values) < FEW_VALUES.max(older_values / SMALL_SHARE);
        match self.purpose {
            IndexPurpose::Stored(_) if is_small => IndexPurpose::Transient { queries: 0 },
            purpose => purpose,
        }
    }

    /// The floor of the lists, if an image with this many values gets any.
    pub(crate) fn neighbor_floor(&self, model: &Model, values: u32) -> Option<Weight> {
        // Where only equal values match, the lists are empty and cost nothing.
        let is_affordable = values <= self.max_neighbor_values || !model.relates_distinct_values();
        if is_affordable { self.neighbor_alpha } else { None }
    }
}

/// What was built.
#[derive(Debug, Clone, Copy)]
pub struct BuildSummary {
    /// The number of distinct values, without the keys.
    pub values: u32,
    /// For how many of them neighbours were searched within the image, or `None` if there are no lists.
    pub scanned: Option<u32>,
}

/// Takes sets and pieces in any order.
pub struct ImageBuilder<'c> {
    pub(crate) kind: SegmentKind,
    values: Interner<'c>,
    text_bytes: usize,
    members: AddedMembers,
    keys: AddedKeys,
    control: &'c Control<'c>,
    memory: Reservation<'c>,
}

impl<'c> ImageBuilder<'c> {
    /// Starts empty.
    pub fn new(control: &'c Control<'c>) -> Self {
        Self::of_kind(SegmentKind::Common, control)
    }

    pub(crate) fn of_kind(kind: SegmentKind, control: &'c Control<'c>) -> Self {
        Self {
            kind,
            values: Interner::new(control),
            text_bytes: 0,
            members: AddedMembers::default(),
            keys: AddedKeys::default(),
            control,
            memory: control.reservation(),
        }
    }

    /// Adds a set that is not in pieces.
    pub fn add(&mut self, set: &StoredSet) -> Result<()> {
        let arrivals = self.intern(unpack(set.elements)?)?;
        self.members.set_values.push(&arrivals, &mut self.memory)?;
        self.members.names.push(set.name.as_bytes(), &mut self.memory)?;
        self.memory.push(&mut self.members.versions, SetVersion { id: set.id, source: set.source })
    }

    /// Adds what is known of a large set but for its values.
    pub(crate) fn add_large_set(&mut self, set: LargeSet) -> Result<()> {
        self.memory.grow(size_of_val(&set.pieces[..]))?;
        self.memory.push(&mut self.members.large_sets, set)
    }

    pub(crate) fn add_piece(&mut self, piece: &Piece) -> Result<()> {
        self.add_values_of(piece, unpack(piece.elements)?)
    }

    /// Adds `piece` as its `difference` from the piece whose id is `base`.
    pub(crate) fn add_patch(&mut self, piece: &Piece, base: i64, difference: Difference) -> Result<()> {
        self.memory.grow(difference.removed.count() * size_of::<u32>())?;
        let patch = Patch { piece: self.members.pieces.len() as u32, base, removed: difference.removed };
        self.memory.push(&mut self.members.patches, patch)?;
        self.add_values_of(piece, difference.added.into_iter())
    }

    fn add_values_of<'v>(&mut self, piece: &Piece, values: impl Iterator<Item = &'v str>) -> Result<()> {
        let arrivals = self.intern(values)?;
        self.members.piece_values.push(&arrivals, &mut self.memory)?;
        let held = HeldPiece { id: piece.id, column: piece.column, size: arrivals.len() as u64 };
        self.memory.push(&mut self.members.pieces, held)
    }

    /// Adds `piece` in its compact form if it has one under `model`, and returns whether it has done so.
    pub(crate) fn add_if_keys(&mut self, piece: &Piece, model: &Model) -> Result<bool> {
        let number = self.members.key_pieces.len();
        let keys_before = self.keys.len();
        self.control.spend(piece.elements.len() / 8);
        let is_added = model.needs_words()
            && number < MAX_KEY_PIECES
            && self.keys.add_all(unpack(piece.elements)?, number as u16, &mut self.memory)?;
        if is_added {
            let held = HeldPiece { id: piece.id, column: piece.column, size: (self.keys.len() - keys_before) as u64 };
            self.memory.push(&mut self.members.key_pieces, held)?;
        }
        Ok(is_added)
    }

    /// The number of distinct values so far, without the keys.
    pub(crate) fn value_count(&self) -> u32 {
        self.values.count()
    }

    /// The number of its sets and pieces, and of their elements.
    pub(crate) fn weight(&self) -> u64 {
        let members = &self.members;
        let count = members.versions.len() + members.pieces.len() + members.key_pieces.len() + members.large_sets.len();
        (count + self.element_count() + self.keys.len()) as u64
    }

    /// See [`Header::load`].
    pub(crate) fn load(&self) -> u64 {
        let of_values = (self.value_count() as usize)
            .max(self.element_count() / ELEMENTS_PER_VALUE)
            .max(self.text_bytes / BYTES_PER_VALUE);
        (of_values + self.keys.len() / KEYS_PER_VALUE) as u64
    }

    /// Writes the image to `out`, which must be of [`crate::IMAGE_FORMAT`].
    pub fn finish(self, model: &Model, plan: &ImagePlan, out: &mut Writer) -> Result<BuildSummary> {
        let header = Header { kind: self.kind, load: self.load() };
        let Self { values, members, keys, control, mut memory, .. } = self;
        control.report("sorting values", 0, 1);
        let Interned { vocabulary, id_of_arrival } = values.finish()?;
        memory.grow(vocabulary.size_in_bytes())?;

        control.report("building the inverted index", 0, 1);
        if !members.key_pieces.is_empty() {
            out.folder("keys", |out| keys.write(out, control))?;
        }
        members.write(&id_of_arrival, out, control)?;
        out.value("members/header", &header)?;

        // Without neighbour lists, the value index goes straight out.
        let purpose = plan.purpose_for(vocabulary.len());
        let Some(floor) = plan.neighbor_floor(model, vocabulary.len()) else {
            model.prepare(&vocabulary, Some(purpose), out, control)?;
            return Ok(BuildSummary { values: vocabulary.len(), scanned: None });
        };

        // The lists come from a search of the value index, so that has to be readable first.
        let start = Instant::now();
        let value_index = model.prepare_in_memory(&vocabulary, Some(purpose), control)?;
        memory.grow(value_index.len())?;
        let archive = Archive::open(&value_index, Format::INNER)?;
        let lists = ListsOfImage {
            kind: header.kind,
            model,
            prepared: &PreparedValues::open(&archive)?,
            floor,
            allowance: Allowance::after(start.elapsed()),
        };
        let scanned = lists.write(plan, out, control)?;

        control.report("storing the index", 0, 1);
        out.copy(&archive)?;
        Ok(BuildSummary { values: vocabulary.len(), scanned })
    }

    fn element_count(&self) -> usize {
        self.members.set_values.items().len() + self.members.piece_values.items().len()
    }

    /// The numbers of arrival of `values`.
    fn intern<'v>(&mut self, values: impl Iterator<Item = &'v str>) -> Result<Vec<u32>> {
        let mut arrivals = Vec::new();
        for value in values {
            let count_before = self.values.count();
            let arrival = self.values.add(value)?;
            if arrival == count_before {
                self.text_bytes += value.len();
            }
            arrivals.push(arrival);
        }
        Ok(arrivals)
    }
}

/// The neighbour lists and the links of a new image. Those that involve a bulky segment share one allowance.
struct ListsOfImage<'a> {
    kind: SegmentKind,
    model: &'a Model,
    prepared: &'a PreparedValues<'a>,
    floor: Weight,
    allowance: Allowance,
}

impl ListsOfImage<'_> {
    /// Returns [`BuildSummary::scanned`].
    fn write(&self, plan: &ImagePlan, out: &mut Writer, control: &Control) -> Result<Option<u32>> {
        let Self { model, prepared, floor, .. } = *self;
        let mut memory = control.reservation();
        let older = self.older_with_lists(plan);
        let images: Vec<&Image> = older.iter().map(|segment| segment.image).collect();
        memory.grow(prepared.values.len() as usize * size_of::<&[u8]>())?;
        let values: Vec<&[u8]> = (0..prepared.values.len()).map(|value| prepared.values.bytes(value)).collect();
        let lookup = Lookup::new(images.clone(), &values, control)?;
        let build = NeighborBuild { model, prepared, floor, older: &images, lookup: &lookup };

        let accelerator = plan.device.map(Accelerator::new).transpose()?;
        let means = Means { accelerator: accelerator.as_ref(), allowance: self.allowance_with(self.kind) };
        let Some(scanned) = out.folder("neighbors", |out| build.write(means, out, control))? else { return Ok(None) };

        // The smallest first, so that the allowance goes a long way.
        let mut links = Links::default();
        for (number, segment) in older.iter().enumerate().rev().filter(|(_, segment)| segment.stays) {
            let ImageOrigin::Stored(id) = segment.image.bytes.origin else { continue };
            let means = Means { accelerator: None, allowance: self.allowance_with(segment.image.header.kind) };
            if let Some(tables) = link_tables(build, number, means, control)? {
                links.add(id, tables, &mut memory)?;
            }
        }
        out.folder("links", |out| links.write(out))?;
        Ok(Some(scanned))
    }

    /// Those that can have pairs with the new image, largest first.
    fn older_with_lists<'p>(&self, plan: &ImagePlan<'p>) -> Vec<OlderSegment<'p>> {
        if !self.model.relates_distinct_values() || self.prepared.values.is_empty() {
            return Vec::new();
        }
        let mut older = plan.older.to_vec();
        older.retain(|OlderSegment { image, .. }| image.has_lists_to_share(self.floor));
        older.sort_by_key(|segment| Reverse(segment.image.values().len()));
        older
    }

    fn allowance_with(&self, other: SegmentKind) -> Option<&Allowance> {
        [self.kind, other].contains(&SegmentKind::Bulky).then_some(&self.allowance)
    }
}
