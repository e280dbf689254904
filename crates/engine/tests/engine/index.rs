//! A collection with its tables and segments in memory, which is changed, built and searched as the server does it.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::sync::Arc;

use koios_base::{Buffer, Control, Folding, Result, Vocabulary, Weight, Writer};
use koios_engine::{
    Author, Changes, CollectionSnapshot, ExistingSegment, IMAGE_FORMAT, Image, ImageBytes, ImagePlan, LargeSet,
    Listing, Mask, OlderSegment, Roster, SegmentData, SegmentId, SegmentPlan, SegmentStore, SetSize, SetStore, Source,
    Standing, StoredSet, Update, UpdateOutcome, audit, pack, transient_builder,
};
use koios_similarity::{IndexPurpose, Model, Recall};

/// A set with more values is cut into [`PIECES`].
const MAX_WHOLE_VALUES: u32 = 24;
const PIECES: u64 = 6;

#[derive(Clone)]
pub struct TestSet {
    pub id: i64,
    pub source: Source,
    pub values: Vocabulary<'static>,
    pieces: Option<Vec<i64>>,
}

#[derive(Clone)]
pub struct TestSegment {
    id: SegmentId,
    pub bytes: Arc<Buffer>,
    standing: Standing,
}

#[derive(Clone)]
pub struct TestIndex {
    pub model: Model,
    pub plan: SegmentPlan,
    pub sets: BTreeMap<String, TestSet>,
    pub segments: Vec<TestSegment>,
    pieces: BTreeMap<i64, Vec<u8>>,
    log: Changes,
    last_id: i64,
}

/// What a writer has done, under its own snapshot.
pub struct Written {
    outcome: UpdateOutcome,
    pub segments: Vec<TestSegment>,
}

impl TestIndex {
    pub fn new(model: &Model, max_values: u64) -> Self {
        let neighbor_alpha = Some(Weight::threshold(0.7));
        Self {
            model: model.clone(),
            plan: SegmentPlan {
                recall: Recall::Exact,
                neighbor_alpha,
                max_neighbor_values: u32::MAX,
                max_values,
                device: None,
            },
            sets: BTreeMap::new(),
            segments: Vec::new(),
            pieces: BTreeMap::new(),
            log: Changes::default(),
            last_id: 0,
        }
    }

    pub fn fold(&self, raw: &[String]) -> Vocabulary<'static> {
        Vocabulary::of(raw, self.model.folding(), &Control::unlimited()).unwrap()
    }

    /// The set is named by its `column`.
    pub fn put(&mut self, column: i64, raw: &[String]) {
        let values = self.fold(raw);
        let old_pieces = self.remove(column).and_then(|old| old.pieces).unwrap_or_default();
        let pieces = (values.len() > MAX_WHOLE_VALUES).then(|| self.cut(&values, &old_pieces));
        self.last_id += 1;
        self.log.added.push(self.last_id);
        self.sets.insert(
            column.to_string(),
            TestSet { id: self.last_id, source: Source { column, reader: 0 }, values, pieces },
        );
    }

    pub fn remove(&mut self, column: i64) -> Option<TestSet> {
        let old = self.sets.remove(&column.to_string())?;
        self.log.removed.push(old.id);
        self.log.removed.sort_unstable();
        Some(old)
    }

    /// A piece whose values are the same keeps its id.
    fn cut(&mut self, values: &Vocabulary, old_pieces: &[i64]) -> Vec<i64> {
        let mut ids = Vec::new();
        for number in 0..PIECES {
            let in_piece = values.iter().filter(|value| koios_sets::hash(value) % PIECES == number);
            let elements = pack(&Vocabulary::of(in_piece, Folding::Off, &Control::unlimited()).unwrap()).unwrap();
            match old_pieces.get(number as usize) {
                Some(old) if self.pieces[old] == elements => ids.push(*old),
                _ => {
                    self.last_id += 1;
                    self.pieces.insert(self.last_id, elements);
                    ids.push(self.last_id);
                }
            }
        }
        ids
    }

    /// Returns how many bytes it has written.
    pub fn build(&mut self) -> usize {
        let Written { outcome, segments } = self.update(Author::Build);
        self.segments.retain(|segment| !outcome.retired.contains(&segment.id));
        for (segment, (_, mask)) in self.segments.iter_mut().zip(outcome.kept) {
            segment.standing = Standing::Built(mask);
        }
        let bytes = segments.iter().map(|segment| segment.bytes.len()).sum();
        let built = |segment| TestSegment { standing: Standing::Built(Mask::default()), ..segment };
        self.segments.extend(segments.into_iter().map(built));
        self.log = Changes::default();
        bytes
    }

    /// A writer's work, which takes effect only through [`Self::commit`].
    pub fn write(&self) -> Written {
        self.update(Author::Writer)
    }

    pub fn forget_provisional(&mut self) {
        self.segments.retain(|segment| segment.standing != Standing::Provisional);
    }

    pub fn commit(&mut self, written: Written) {
        self.segments.retain(|segment| !written.outcome.retired.contains(&segment.id));
        self.segments.extend(written.segments);
    }

    fn update(&self, author: Author) -> Written {
        let images = &self.images();
        let roster = &self.roster(images);
        let existing: Vec<ExistingSegment> = self
            .segments
            .iter()
            .map(|segment| ExistingSegment { standing: segment.standing.clone(), is_outdated: false })
            .collect();
        let store = TestStore { old: &self.segments, new: RefCell::default() };
        let update = Update {
            author,
            plan: self.plan,
            model: &self.model,
            images,
            existing: &existing,
            roster,
            new_sets: &self.list(|set| roster.missing().contains(&set.id)),
            sets: self,
            store: &store,
            control: &Control::unlimited(),
        };
        Written { outcome: update.run().unwrap(), segments: store.new.into_inner() }
    }

    fn images(&self) -> Vec<Image<'_>> {
        self.segments
            .iter()
            .map(|segment| Image::open(ImageBytes::stored(segment.id, &segment.bytes)).unwrap())
            .collect()
    }

    /// Any image beyond the segments is that of the pending sets.
    fn roster(&self, images: &[Image]) -> Roster {
        let mut standings: Vec<Standing> = self.segments.iter().map(|segment| segment.standing.clone()).collect();
        standings.resize(images.len(), Standing::Built(Mask::default()));
        Roster::new(images, &standings, &self.log, &Control::unlimited()).unwrap()
    }

    fn list(&self, is_wanted: impl Fn(&TestSet) -> bool) -> Listing {
        let mut listing = Listing::default();
        for (name, set) in self.sets.iter().filter(|(_, set)| is_wanted(set)) {
            let TestSet { id, source, .. } = *set;
            let size = set.values.len();
            match set.pieces.clone() {
                Some(pieces) => listing.large.push(LargeSet { id, name: name.clone(), source, size, pieces }),
                None => listing.whole.push(SetSize { id, size }),
            }
        }
        listing
    }

    /// Asserts that the segments hold every set that is not pending, once, and nothing else. Returns how many are pending.
    pub fn verify(&self) -> usize {
        let images = &self.images();
        let roster = self.roster(images);
        let listing = self.list(|set| !roster.missing().contains(&set.id));
        assert!(audit(images, &roster, &listing, self, &Control::unlimited()).unwrap());
        assert_eq!(roster.held(images).count() + roster.missing().len(), self.sets.len());
        roster.missing().len()
    }

    /// Shows `read` the collection. The pending sets get lists and links down to `pending_floor`.
    pub fn read<T>(&self, pending_floor: Option<Weight>, read: impl FnOnce(CollectionSnapshot) -> T) -> T {
        let control = &Control::unlimited();
        let stored = self.images();
        let missing = self.roster(&stored).missing().to_vec();
        let builder =
            transient_builder(self.list(|set| missing.contains(&set.id)), &stored, self, &self.model, control).unwrap();
        let older: Vec<OlderSegment> = stored.iter().map(|image| OlderSegment { image, stays: true }).collect();
        let plan = ImagePlan {
            neighbor_alpha: pending_floor,
            older: &older,
            ..ImagePlan::plain(IndexPurpose::Transient { queries: 9 })
        };
        let pending =
            Buffer::build(IMAGE_FORMAT, control, |out| builder.finish(&self.model, &plan, out).map(drop)).unwrap();

        let mut images: Vec<ImageBytes> =
            self.segments.iter().map(|segment| ImageBytes::stored(segment.id, &segment.bytes)).collect();
        images.push(ImageBytes::transient(&pending));
        let opened: Vec<Image> = images.iter().map(|&bytes| Image::open(bytes).unwrap()).collect();
        read(CollectionSnapshot { images, roster: &self.roster(&opened), may_be_renamed: false })
    }
}

impl SetStore for TestIndex {
    fn read_sets(&self, ids: &[i64], take: &mut dyn FnMut(&StoredSet) -> Result<()>) -> Result<()> {
        for (name, set) in self.sets.iter().filter(|(_, set)| ids.contains(&set.id)) {
            take(&StoredSet { id: set.id, name, source: set.source, elements: &pack(&set.values)? })?;
        }
        Ok(())
    }

    fn read_pieces(&self, ids: &[i64], take: &mut dyn FnMut(i64, &[u8]) -> Result<()>) -> Result<()> {
        let is_listed =
            |id| self.sets.values().any(|set| set.pieces.as_ref().is_some_and(|pieces| pieces.contains(id)));
        assert!(ids.iter().all(is_listed), "the server deletes a piece that no set lists");
        ids.iter().try_for_each(|id| take(*id, &self.pieces[id]))
    }
}

struct TestStore<'a> {
    old: &'a [TestSegment],
    new: RefCell<Vec<TestSegment>>,
}

impl SegmentStore for TestStore<'_> {
    fn write(&self, fill: &mut dyn FnMut(&mut Writer) -> Result<()>) -> Result<SegmentId> {
        let bytes = Arc::new(Buffer::build(IMAGE_FORMAT, &Control::unlimited(), fill)?);
        let id = SegmentId(fastrand::u128(..).to_le_bytes());
        self.new.borrow_mut().push(TestSegment { id, bytes, standing: Standing::Provisional });
        Ok(id)
    }

    fn open(&self, id: SegmentId) -> Result<Option<SegmentData>> {
        let new = self.new.borrow();
        Ok(Some(self.old.iter().chain(&*new).find(|segment| segment.id == id).unwrap().bytes.clone()))
    }

    fn claim(&self, _: SegmentId) -> Result<bool> {
        Ok(true)
    }
}
