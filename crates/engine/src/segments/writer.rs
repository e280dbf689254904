//! Streams sets and pieces from the tables into new segments, each of one kind and of bounded size.

use foldhash::HashSet;
use koios_base::{Control, Result, Weight};
use koios_similarity::{Device, IndexPurpose, Model, Recall};

use super::bases::{Bases, Dependant};
use super::storage::{SegmentData, SegmentStore, SetSize, SetStore};
use crate::image::build::{ImageBuilder, ImagePlan, OlderSegment};
use crate::image::links::SegmentId;
use crate::image::patch::Difference;
use crate::image::read::{Image, ImageBytes, SegmentKind};
use crate::set::{LargeSet, Piece};

/// A segment may outgrow its cap by one batch, which is this share of it.
const BATCHES_PER_SEGMENT: u64 = 16;

/// About the most values that a piece has.
const PIECE_VALUES: u64 = 4096;

/// How segments are made.
#[derive(Debug, Clone, Copy)]
pub struct SegmentPlan {
    /// Whether the value index is approximate.
    pub recall: Recall,
    /// The floor of the neighbour lists, if there are to be any.
    pub neighbor_alpha: Option<Weight>,
    /// New segments get no lists once the common ones have more values than this.
    pub max_neighbor_values: u32,
    /// A segment ends when it has this many distinct values, or what takes as much memory.
    pub max_values: u64,
    /// Where the lists are computed, if not on the CPU.
    pub device: Option<Device>,
}

/// A segment that is there already, or has just been written.
pub(super) struct KnownSegment {
    pub id: SegmentId,
    pub kind: SegmentKind,
    pub values: u32,
    pub has_lists: bool,
    pub stays: bool,
}

/// The pieces of one large set that are to be written.
pub(super) struct PieceRun<'a, 'i> {
    pub set: &'a LargeSet,
    pub ids: &'i [i64],
    /// Where those go that are not keys.
    pub kind: SegmentKind,
}

/// An old segment that stays, and those of its pieces that can be bases.
struct WithSparePieces {
    segment: usize,
    data: SegmentData,
    pieces: Vec<usize>,
}

impl WithSparePieces {
    fn image(&self, segments: &[KnownSegment]) -> Result<Image<'_>> {
        Image::open(ImageBytes::stored(segments[self.segment].id, (*self.data).as_ref()))
    }
}

pub(super) struct SegmentWriter<'a> {
    plan: SegmentPlan,
    model: &'a Model,
    sets: &'a dyn SetStore,
    store: &'a dyn SegmentStore,
    control: &'a Control<'a>,
    /// In the order of [`KINDS`].
    builders: [ImageBuilder<'a>; 3],
    /// The old ones, and then the new ones.
    pub segments: Vec<KnownSegment>,
    pub bases: Bases<'a>,
    /// The pieces that it has written whole. The segments of a patch and of its base may both ask for one.
    whole_pieces: HashSet<i64>,
}

pub(super) const KINDS: [SegmentKind; 3] = [SegmentKind::Keys, SegmentKind::Bulky, SegmentKind::Common];

/// What a [`SegmentWriter`] works with.
#[derive(Clone, Copy)]
pub(super) struct Supplies<'a> {
    pub plan: SegmentPlan,
    pub model: &'a Model,
    pub sets: &'a dyn SetStore,
    pub store: &'a dyn SegmentStore,
    pub control: &'a Control<'a>,
}

impl<'a> SegmentWriter<'a> {
    pub fn new(supplies: Supplies<'a>, segments: Vec<KnownSegment>, bases: Bases<'a>) -> Self {
        let Supplies { plan, model, sets, store, control } = supplies;
        let builders = KINDS.map(|kind| ImageBuilder::of_kind(kind, control));
        Self { plan, model, sets, store, control, builders, segments, bases, whole_pieces: HashSet::default() }
    }

    /// The weight of what waits for the next segment of `kind`.
    pub fn waiting_weight(&self, kind: SegmentKind) -> u64 {
        self.builders[kind as usize].weight()
    }

    pub fn add_sets(&mut self, sets: &[SetSize]) -> Result<()> {
        let mut batch = Vec::new();
        let mut batch_size = 0;
        for (done, set) in sets.iter().enumerate() {
            batch.push(set.id);
            batch_size += 1 + u64::from(set.size);
            if batch_size >= self.batch_values() || done + 1 == sets.len() {
                self.control.report("reading sets", done as u64, sets.len() as u64);
                let builder = &mut self.builders[SegmentKind::Common as usize];
                self.sets.read_sets(&batch, &mut |set| builder.add(set))?;
                self.write_full_segments()?;
                batch.clear();
                batch_size = 0;
            }
        }
        Ok(())
    }

    /// Returns the kind of segment that has taken the last of them.
    pub fn add_pieces(&mut self, run: PieceRun<'a, '_>) -> Result<SegmentKind> {
        let column = run.set.source.column;
        let ids: Vec<i64> = run.ids.iter().copied().filter(|id| !self.whole_pieces.contains(id)).collect();
        let opened = if ids.is_empty() { Vec::new() } else { self.open_with_spare_pieces(column)? };
        let images: Vec<Image> = opened.iter().map(|spare| spare.image(&self.segments)).collect::<Result<_>>()?;

        let mut last_kind = SegmentKind::Keys;
        let at_once = (self.batch_values() / PIECE_VALUES).max(1) as usize;
        for (number, batch) in ids.chunks(at_once).enumerate() {
            self.control.report("reading sets", (number * at_once) as u64, ids.len() as u64);
            self.sets.read_pieces(batch, &mut |id, elements| {
                let piece = Piece { id, column, elements };
                last_kind = SegmentKind::Keys;
                if !self.builders[last_kind as usize].add_if_keys(&piece, self.model)? {
                    last_kind = run.kind;
                    for (with_spare, image) in opened.iter().zip(&images) {
                        if self.add_if_patch(&piece, &run, with_spare, image)? {
                            return Ok(());
                        }
                    }
                    self.builders[last_kind as usize].add_piece(&piece)?;
                }
                self.whole_pieces.insert(id);
                self.bases.remove_dependant(id);
                Ok(())
            })?;
            self.write_full_segments()?;
        }
        Ok(last_kind)
    }

    /// Adds `piece` as a patch if one of the spare pieces of `image` is nearly the same, and returns whether it has.
    fn add_if_patch(
        &mut self,
        piece: &Piece,
        run: &PieceRun<'a, '_>,
        with_spare: &WithSparePieces,
        image: &Image,
    ) -> Result<bool> {
        let Some(difference) = Difference::find(piece.elements, image, &with_spare.pieces, self.control)? else {
            return Ok(false);
        };
        let base = image.pieces[difference.base];
        let values = base.size - difference.removed.count() as u64;
        self.bases.add_dependant(Dependant { set: run.set, id: piece.id, segment: with_spare.segment, values });
        self.builders[run.kind as usize].add_patch(piece, base.id, difference)?;
        Ok(true)
    }

    fn open_with_spare_pieces(&self, column: i64) -> Result<Vec<WithSparePieces>> {
        let mut opened = Vec::new();
        for (segment, pieces) in self.bases.spare_of(column).filter(|&(segment, _)| self.segments[segment].stays) {
            if let Some(data) = self.store.open(self.segments[segment].id)? {
                opened.push(WithSparePieces { segment, data, pieces: pieces.to_vec() });
            }
        }
        Ok(opened)
    }

    pub fn add_large_set(&mut self, set: LargeSet, kind: SegmentKind) -> Result<()> {
        self.builders[kind as usize].add_large_set(set)
    }

    /// Writes all that still waits.
    pub fn finish(&mut self) -> Result<()> {
        for kind in KINDS {
            if self.waiting_weight(kind) > 0 {
                self.write_segment(kind)?;
            }
        }
        Ok(())
    }

    /// Writes what waits for a segment of `kind`, even if that is nothing.
    pub fn write_segment(&mut self, kind: SegmentKind) -> Result<()> {
        let builder = std::mem::replace(&mut self.builders[kind as usize], ImageBuilder::of_kind(kind, self.control));
        let values = builder.value_count();
        let listed_elsewhere = if kind == SegmentKind::Common { self.common_values() } else { 0 };
        let plan = ImagePlan {
            purpose: IndexPurpose::Stored(self.plan.recall),
            neighbor_alpha: self.plan.neighbor_alpha,
            max_neighbor_values: u64::from(self.plan.max_neighbor_values).saturating_sub(listed_elsewhere) as u32,
            older: &[],
            device: self.plan.device,
        };

        let has_pairs = values > 0 && self.model.relates_distinct_values();
        let needs_older = has_pairs && plan.neighbor_floor(self.model, values).is_some();
        let opened = if needs_older { self.open_listed()? } else { Vec::new() };
        let images: Vec<Image> = opened
            .iter()
            .map(|(segment, data)| Image::open(ImageBytes::stored(segment.id, (**data).as_ref())))
            .collect::<Result<_>>()?;
        let older: Vec<OlderSegment> = images
            .iter()
            .zip(&opened)
            .map(|(image, (segment, _))| OlderSegment { image, stays: segment.stays })
            .collect();

        let mut builder = Some(builder);
        let mut has_lists = false;
        let id = self.store.write(&mut |out| {
            let builder = builder.take().expect("an archive is filled once");
            has_lists = builder.finish(self.model, &ImagePlan { older: &older, ..plan }, out)?.scanned.is_some();
            Ok(())
        })?;
        self.segments.push(KnownSegment { id, kind, values, has_lists, stays: true });
        Ok(())
    }

    /// The distinct values of each common segment that stays, added up.
    pub fn common_values(&self) -> u64 {
        let common = self.segments.iter().filter(|segment| segment.stays && segment.kind == SegmentKind::Common);
        common.map(|segment| u64::from(segment.values)).sum()
    }

    fn batch_values(&self) -> u64 {
        (self.plan.max_values / BATCHES_PER_SEGMENT).min(1 << 16)
    }

    fn write_full_segments(&mut self) -> Result<()> {
        for kind in KINDS {
            if self.builders[kind as usize].load() >= self.plan.max_values {
                self.write_segment(kind)?;
            }
        }
        Ok(())
    }

    fn open_listed(&self) -> Result<Vec<(&KnownSegment, SegmentData)>> {
        let mut opened = Vec::new();
        for segment in self.segments.iter().filter(|segment| segment.has_lists && segment.values > 0) {
            if let Some(data) = self.store.open(segment.id)? {
                opened.push((segment, data));
            }
        }
        Ok(opened)
    }
}
