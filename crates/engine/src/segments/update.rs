//! Brings a list of segments up to date: writes what they lack, and merges or rewrites those that call for it.

use std::cmp::Reverse;

use foldhash::HashMap;
use koios_base::{Control, Error, Result};
use koios_similarity::Model;

use super::bases::{Bases, Dependant};
use super::mask::Mask;
use super::merge_policy::{count_unmerged, is_mostly_masked};
use super::places::{PiecePlace, piece_places};
use super::roster::{Roster, Standing};
use super::storage::{Listing, SegmentStore, SetSize, SetStore};
use super::writer::{KINDS, KnownSegment, PieceRun, SegmentPlan, SegmentWriter, Supplies};
use crate::image::links::SegmentId;
use crate::image::read::{Image, ImageOrigin, SegmentKind};
use crate::set::LargeSet;

/// A large set is bulky if it has more than this share of the values of the common segments.
const BULKY_SHARE: u64 = 8;

/// A segment is light if it weighs no more than this share of the cap.
const LIGHT_SHARE: u64 = 4096;

/// Who makes an update.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Author {
    /// It may give up any segment.
    Build,
    /// It may give up provisional ones only.
    Writer,
}

/// What the host knows of a segment beside its image.
#[derive(Debug, Clone)]
pub struct ExistingSegment {
    /// How it came into the index.
    pub standing: Standing,
    /// It must be written again, whatever its size.
    pub is_outdated: bool,
}

/// All that an update works from.
pub struct Update<'a> {
    /// Who makes it.
    pub author: Author,
    /// How new segments are made.
    pub plan: SegmentPlan,
    /// The collection's model.
    pub model: &'a Model,
    /// The stored segments. Of each, only the sections that [`crate::lists_members`] names are read.
    pub images: &'a [Image<'a>],
    /// One for each image.
    pub existing: &'a [ExistingSegment],
    /// What counts of the images.
    pub roster: &'a Roster,
    /// The sets that the roster misses.
    pub new_sets: &'a Listing,
    /// Has the values.
    pub sets: &'a dyn SetStore,
    /// Takes the new segments.
    pub store: &'a dyn SegmentStore,
    /// Cancels it, and counts its memory.
    pub control: &'a Control<'a>,
}

/// What the host has yet to record.
#[derive(Debug, Default)]
pub struct UpdateOutcome {
    /// The old segments that stay, each with its mask.
    pub kept: Vec<(SegmentId, Mask)>,
    /// The old segments that go.
    pub retired: Vec<SegmentId>,
    /// The new segments, in which everything counts.
    pub written: Vec<SegmentId>,
    /// Every segment has neighbour lists, but for bulky ones.
    pub has_neighbors: bool,
}

/// The members of a segment that count, including pieces that only a new set has.
#[derive(Default)]
struct LiveMembers<'a> {
    sets: Vec<SetSize>,
    large_sets: Vec<&'a LargeSet>,
    /// Pieces, by their sets.
    pieces: Vec<(&'a LargeSet, Vec<i64>)>,
    /// Without the bases of patches.
    weight: u64,
    /// A set has taken over the pieces of one with another source. The image must know which column's values it holds.
    has_foreign_piece: bool,
}

impl<'a> Update<'a> {
    /// Writes the new segments. After a build there is at least one segment.
    pub fn run(&self) -> Result<UpdateOutcome> {
        let Self { plan, model, sets, store, control, .. } = *self;
        let places = &piece_places(self.images)?;
        let live = self.live_members(places);
        let known = self.images.iter().map(|image| self.describe(image)).collect::<Result<_>>()?;
        let bases = Bases::new(self.images, places, self.large_sets());
        let mut writer = SegmentWriter::new(Supplies { plan, model, sets, store, control }, known, bases);
        let common_values = writer.common_values();
        let new_elements: u64 = self.new_sets.whole.iter().map(|set| u64::from(set.size)).sum();
        let mover = Mover { update: self, live: &live, bulky_size: (common_values + new_elements) / BULKY_SHARE };

        // Those that go whatever their size, and then what is new.
        let hoped_for = self.weights_of_likely_bases(&writer.bases);
        let mut rewritten = self.mostly_masked(&live, &writer, &hoped_for)?;
        rewritten.extend((0..live.len()).filter(|&segment| self.is_unfit(segment, &live[segment], common_values)));
        rewritten.sort_unstable();
        rewritten.dedup();
        mover.retire(&rewritten, &mut writer)?;
        mover.add_new_sets(places, &mut writer)?;

        // Now it is known which of the old pieces have become bases.
        mover.retire(&self.mostly_masked(&live, &writer, &vec![0; live.len()])?, &mut writer)?;
        for kind in KINDS {
            mover.retire(&self.to_merge(kind, &live, &writer), &mut writer)?;
        }
        writer.finish()?;
        if self.author == Author::Build && !writer.segments.iter().any(|segment| segment.stays) {
            writer.write_segment(SegmentKind::Common)?;
        }
        Ok(self.outcome(&writer.segments))
    }

    fn describe(&self, image: &Image) -> Result<KnownSegment> {
        let ImageOrigin::Stored(id) = image.bytes.origin else {
            return Err(Error::internal("a segment is not stored"));
        };
        Ok(KnownSegment {
            id,
            kind: image.header.kind,
            values: image.values().len(),
            has_lists: self.plan.neighbor_alpha.is_some_and(|floor| image.neighbors_down_to(floor).is_some()),
            stays: true,
        })
    }

    /// Those that count, or are about to.
    fn large_sets(&self) -> impl Iterator<Item = &'a LargeSet> + use<'a> {
        self.roster.large_sets.iter().map(|large| &large.set).chain(&self.new_sets.large)
    }

    fn live_members(&self, places: &HashMap<i64, PiecePlace>) -> Vec<LiveMembers<'a>> {
        let mut live: Vec<LiveMembers> = self.images.iter().map(|_| LiveMembers::default()).collect();
        for (segment, image) in self.images.iter().enumerate() {
            for set in self.control.cancellable(self.roster.sets_of(segment, image)) {
                let size = image.index.tokens(set).len() as u32;
                live[segment].sets.push(SetSize { id: image.ids()[set as usize], size });
                live[segment].weight += 1 + u64::from(size);
            }
        }
        for large in &self.roster.large_sets {
            live[large.segment].large_sets.push(&large.set);
            live[large.segment].weight += 1;
        }

        for set in self.large_sets() {
            for &id in self.control.cancellable(&set.pieces) {
                let Some(PiecePlace { own: place, .. }) = places.get(&id) else { continue };
                let members = &mut live[place.segment];
                let piece = self.images[place.segment].pieces[place.number];
                members.weight += 1 + piece.size;
                members.has_foreign_piece |= piece.column != set.source.column;
                match members.pieces.last_mut() {
                    Some((last_set, ids)) if last_set.id == set.id => ids.push(id),
                    _ => members.pieces.push((set, vec![id])),
                }
            }
        }
        live
    }

    fn may_retire(&self, segment: usize) -> bool {
        self.author == Author::Build || self.existing[segment].standing == Standing::Provisional
    }

    /// For each segment, the weight of its spare pieces of those columns that have a new large set.
    fn weights_of_likely_bases(&self, bases: &Bases) -> Vec<u64> {
        let mut columns: Vec<i64> = self.new_sets.large.iter().map(|set| set.source.column).collect();
        columns.sort_unstable();
        columns.dedup();
        let mut weights = vec![0; self.images.len()];
        for (segment, pieces) in columns.into_iter().flat_map(|column| bases.spare_of(column)) {
            weights[segment] += pieces.iter().map(|&piece| 1 + self.images[segment].pieces[piece].size).sum::<u64>();
        }
        weights
    }

    /// The segments of which little counts, even with the weight that is `hoped_for` of each.
    fn mostly_masked(&self, live: &[LiveMembers], writer: &SegmentWriter, hoped_for: &[u64]) -> Result<Vec<usize>> {
        let mut masked = Vec::new();
        for (segment, image) in self.images.iter().enumerate() {
            if !self.may_retire(segment) || !writer.segments[segment].stays {
                continue;
            }
            let of_sets: usize = (0..image.set_count()).map(|set| 1 + image.index.tokens(set).len()).sum();
            let of_pieces: u64 = image.pieces.iter().map(|piece| 1 + piece.size).sum();
            let total_weight = (of_sets + image.large_sets()?.len()) as u64 + of_pieces;
            let live_weight = live[segment].weight + writer.bases.weight_in(segment);
            if is_mostly_masked(live_weight + hoped_for[segment], total_weight) {
                masked.push(segment);
            }
        }
        Ok(masked)
    }

    /// Whether a segment must be written again however much of it counts.
    fn is_unfit(&self, segment: usize, live: &LiveMembers, common_values: u64) -> bool {
        self.may_retire(segment)
            && (self.existing[segment].is_outdated
                || live.has_foreign_piece
                || (self.author == Author::Build && self.lacks_lists(segment, common_values)))
    }

    /// Whether a common segment would get lists or links that it does not have, if it were written now. Of two that
    /// were written at once and are not linked, that holds for the smaller.
    fn lacks_lists(&self, segment: usize, common_values: u64) -> bool {
        let image = &self.images[segment];
        let Some(floor) = self.plan.neighbor_alpha else { return false };
        if image.header.kind != SegmentKind::Common || common_values > self.plan.max_neighbor_values.into() {
            return false;
        }
        let is_larger_and_unlinked = |(number, other): (usize, &Image)| {
            other.header.kind == SegmentKind::Common
                && (other.values().len(), number) > (image.values().len(), segment)
                && other.has_lists_to_share(floor)
                && image.links_to(other, floor).is_none()
        };
        let needs_links = self.model.relates_distinct_values() && image.has_lists_to_share(floor);
        image.neighbors_down_to(floor).is_none()
            || (needs_links && self.images.iter().enumerate().any(is_larger_and_unlinked))
    }

    /// The segments of `kind` that join what is waiting for a new one. A full segment never does.
    fn to_merge(&self, kind: SegmentKind, live: &[LiveMembers], writer: &SegmentWriter) -> Vec<usize> {
        let is_candidate = |&segment: &usize| {
            let header = self.images[segment].header;
            header.kind == kind
                && header.load < self.plan.max_values
                && writer.segments[segment].stays
                && self.may_retire(segment)
        };
        let mut candidates: Vec<usize> = (0..self.images.len()).filter(is_candidate).collect();
        let weight = |segment: usize| live[segment].weight + writer.bases.weight_in(segment);
        candidates.sort_by_cached_key(|&segment| Reverse(weight(segment)));
        // Even an empty segment counts as something to merge.
        let weights: Vec<u64> = candidates.iter().map(|&segment| weight(segment).max(1)).collect();
        let light = (self.plan.max_values / LIGHT_SHARE).min(u64::from(u32::MAX));
        candidates.split_off(count_unmerged(&weights, writer.waiting_weight(kind), light))
    }

    fn outcome(&self, segments: &[KnownSegment]) -> UpdateOutcome {
        let (old, new) = segments.split_at(self.images.len());
        let staying = || segments.iter().filter(|segment| segment.stays);
        let mut outcome = UpdateOutcome {
            written: new.iter().map(|segment| segment.id).collect(),
            has_neighbors: self.plan.neighbor_alpha.is_some()
                && staying().all(|segment| segment.has_lists || segment.kind != SegmentKind::Common),
            ..UpdateOutcome::default()
        };
        for (segment, mask) in old.iter().zip(&self.roster.masks) {
            if segment.stays {
                outcome.kept.push((segment.id, mask.clone()));
            } else {
                outcome.retired.push(segment.id);
            }
        }
        outcome
    }
}

/// Hands the members of an update to its writer.
struct Mover<'a> {
    update: &'a Update<'a>,
    live: &'a [LiveMembers<'a>],
    /// A large set with more values is bulky.
    bulky_size: u64,
}

impl<'a> Mover<'a> {
    /// Gives up those of `segments` that can be claimed, and has what counts of them written again.
    fn retire(&self, segments: &[usize], writer: &mut SegmentWriter<'a>) -> Result<()> {
        // All are marked first, so that nothing is linked to one of them meanwhile.
        for &segment in segments {
            writer.segments[segment].stays = !self.update.store.claim(writer.segments[segment].id)?;
        }
        for &segment in segments {
            if writer.segments[segment].stays {
                continue;
            }
            let members = &self.live[segment];
            let old_kind = writer.segments[segment].kind;
            writer.add_sets(&members.sets)?;
            for (set, ids) in &members.pieces {
                // Pieces stay with their kind, or one merge would call for another.
                let kind = if old_kind == SegmentKind::Keys { self.kind_for(set) } else { old_kind };
                writer.add_pieces(PieceRun { set, ids, kind })?;
            }
            let dependants: Vec<Dependant> = writer.bases.dependants_of(segment).collect();
            for of_set in dependants.chunk_by(|a, b| a.set.id == b.set.id) {
                let ids: Vec<i64> = of_set.iter().map(|dependant| dependant.id).collect();
                writer.add_pieces(PieceRun { set: of_set[0].set, ids: &ids, kind: old_kind })?;
            }
            for &set in &members.large_sets {
                writer.add_large_set(set.clone(), old_kind)?;
            }
        }
        Ok(())
    }

    fn add_new_sets(&self, places: &HashMap<i64, PiecePlace>, writer: &mut SegmentWriter<'a>) -> Result<()> {
        let new_sets = self.update.new_sets;
        writer.add_sets(&new_sets.whole)?;
        for set in &new_sets.large {
            let ids: Vec<i64> = set.pieces.iter().copied().filter(|piece| !places.contains_key(piece)).collect();
            let kind = writer.add_pieces(PieceRun { set, ids: &ids, kind: self.kind_for(set) })?;
            writer.add_large_set(set.clone(), kind)?;
        }
        Ok(())
    }

    fn kind_for(&self, set: &LargeSet) -> SegmentKind {
        if u64::from(set.size) > self.bulky_size { SegmentKind::Bulky } else { SegmentKind::Common }
    }
}
