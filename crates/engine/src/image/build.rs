//! Builds an image from stored sets.

use koios_base::{
    Archive, Control, Format, Interned, Interner, Lists, Reservation, Result, Vocabulary, Weight, Writer,
};
use koios_search::InvertedIndex;
use koios_similarity::{Accelerator, Device, IndexPurpose, Model, PreparedValues};

use super::neighbor_build::NeighborBuild;
use super::read::Image;
use crate::set::{Source, StoredSet, unpack};

/// What goes into an image.
pub struct ImagePlan<'a> {
    /// What its value index is for.
    pub purpose: IndexPurpose,
    /// The floor of the neighbour lists, if there are to be any.
    pub neighbor_alpha: Option<Weight>,
    /// Above this many values, the lists are left out.
    pub max_neighbor_values: u32,
    /// An image under the same model, whose lists save computing them again.
    pub previous: Option<&'a Image<'a>>,
    /// Where the lists are computed, if not on the CPU.
    pub device: Option<Device>,
}

impl ImagePlan<'_> {
    /// An image without neighbour lists.
    pub fn plain(purpose: IndexPurpose) -> Self {
        Self { purpose, neighbor_alpha: None, max_neighbor_values: u32::MAX, previous: None, device: None }
    }

    /// The floor of the lists, if an image with this many values gets any.
    fn neighbor_floor(&self, model: &Model, values: u32) -> Option<Weight> {
        // Where only equal values match, the lists are empty and cost nothing.
        let is_affordable = values <= self.max_neighbor_values || !model.relates_distinct_values();
        if is_affordable { self.neighbor_alpha } else { None }
    }
}

/// What was built.
#[derive(Debug, Clone, Copy)]
pub struct BuildSummary {
    /// The number of distinct values.
    pub values: u32,
    /// For how many of them neighbours were searched, or `None` if there are no lists.
    pub scanned: Option<u32>,
}

/// Takes sets in any order.
pub struct ImageBuilder<'c> {
    values: Interner<'c>,
    sets: AddedSets,
    control: &'c Control<'c>,
    memory: Reservation<'c>,
}

impl<'c> ImageBuilder<'c> {
    /// Starts with no sets.
    pub fn new(control: &'c Control<'c>) -> Self {
        Self { values: Interner::new(control), sets: AddedSets::default(), control, memory: control.reservation() }
    }

    /// Adds a set.
    pub fn add(&mut self, set: &StoredSet) -> Result<()> {
        let mut arrivals = Vec::new();
        for value in unpack(set.elements)? {
            arrivals.push(self.values.add(value)?);
        }
        self.sets.values.push(&arrivals, &mut self.memory)?;
        self.sets.names.push(set.name.as_bytes(), &mut self.memory)?;
        self.memory.push(&mut self.sets.versions, SetVersion { id: set.id, source: set.source })
    }

    /// Writes the image to `out`, which must be of [`crate::IMAGE_FORMAT`].
    pub fn finish(self, model: &Model, plan: &ImagePlan, out: &mut Writer) -> Result<BuildSummary> {
        let Self { values, sets, control, mut memory } = self;
        control.report("sorting values", 0, 1);
        let Interned { vocabulary, id_of_arrival } = values.finish()?;
        memory.grow(vocabulary.size_in_bytes())?;

        control.report("building the inverted index", 0, 1);
        let sets = sets.sort(&id_of_arrival, &mut memory, control)?;
        out.folder("sets", |out| sets.write(&vocabulary, out, control))?;

        // Without neighbour lists, the value index goes straight out.
        let Some(floor) = plan.neighbor_floor(model, vocabulary.len()) else {
            model.prepare(&vocabulary, Some(plan.purpose), out, control)?;
            return Ok(BuildSummary { values: vocabulary.len(), scanned: None });
        };

        // The lists come from a search of the value index, so that has to be readable first.
        let value_index = model.prepare_in_memory(&vocabulary, Some(plan.purpose), control)?;
        memory.grow(value_index.len())?;
        let archive = Archive::open(&value_index, Format::INNER)?;
        let accelerator = plan.device.map(Accelerator::new).transpose()?;
        let neighbors = NeighborBuild {
            model,
            prepared: &PreparedValues::open(&archive)?,
            floor,
            previous: plan.previous,
            accelerator: accelerator.as_ref(),
        };
        let scanned = out.folder("neighbors", |out| neighbors.write(out, control))?;

        control.report("storing the index", 0, 1);
        out.copy(&archive)?;
        Ok(BuildSummary { values: vocabulary.len(), scanned: Some(scanned) })
    }
}

struct SetVersion {
    id: i64,
    source: Source,
}

/// The sets in the order in which they were added.
#[derive(Default)]
struct AddedSets {
    /// By their numbers of arrival.
    values: Lists<'static, u32>,
    names: Lists<'static, u8>,
    versions: Vec<SetVersion>,
}

impl AddedSets {
    fn sort(self, token_of_arrival: &[u32], memory: &mut Reservation, control: &Control) -> Result<SortedSets> {
        let mut order: Vec<u32> = (0..self.names.len()).collect();
        control.sort_by(&mut order, |&a, &b| self.names.get(a).cmp(self.names.get(b)));

        let mut sorted = SortedSets::default();
        let mut tokens = Vec::new();
        for &set in &order {
            tokens.clear();
            tokens.extend(self.values.get(set).iter().map(|&arrival| token_of_arrival[arrival as usize]));
            control.sort_by(&mut tokens, Ord::cmp);
            sorted.tokens.push(&tokens, memory)?;
            sorted.names.push(self.names.get(set), memory)?;
        }
        sorted.ids = order.iter().map(|&set| self.versions[set as usize].id).collect();
        sorted.sources = order.iter().map(|&set| self.versions[set as usize].source).collect();
        Ok(sorted)
    }
}

/// The sets in order of name, as the image numbers them.
#[derive(Default)]
struct SortedSets {
    tokens: Lists<'static, u32>,
    names: Lists<'static, u8>,
    ids: Vec<i64>,
    sources: Vec<Source>,
}

impl SortedSets {
    fn write(self, vocabulary: &Vocabulary, out: &mut Writer, control: &Control) -> Result<()> {
        let mut by_id: Vec<u32> = (0..self.names.len()).collect();
        control.sort_by(&mut by_id, |&a, &b| self.ids[a as usize].cmp(&self.ids[b as usize]));
        InvertedIndex::new(self.tokens, vocabulary.len(), control)?.write(out)?;
        self.names.write(out, "names")?;
        out.slice("ids", &self.ids)?;
        out.slice("by_id", &by_id)?;
        out.slice("sources", &self.sources)
    }
}
