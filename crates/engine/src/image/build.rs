//! Builds an image from stored sets.

use koios_base::{Archive, Control, Format, Interner, Lists, Reservation, Result, Weight, Writer};
use koios_search::InvertedIndex;
use koios_similarity::{Accelerator, Device, IndexPurpose, Model, PreparedValues};

use super::{Image, neighbor_build};
use crate::{Source, StoredSet, unpack};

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
}

/// What was built.
#[derive(Debug, Clone, Copy)]
pub struct Summary {
    /// The number of distinct values.
    pub values: u32,
    /// For how many of them neighbours were searched, or `None` if there are no lists.
    pub scanned: Option<u32>,
}

/// Takes sets in any order.
pub struct ImageBuilder<'c> {
    values: Interner<'c>,
    tokens: Lists<'static, u32>,
    names: Lists<'static, u8>,
    versions: Vec<(i64, Source)>,
    control: &'c Control<'c>,
    memory: Reservation<'c>,
}

impl<'c> ImageBuilder<'c> {
    /// Starts with no sets.
    pub fn new(control: &'c Control<'c>) -> Self {
        let (tokens, names, memory) = (Lists::default(), Lists::default(), control.reservation());
        Self { values: Interner::new(control), tokens, names, versions: Vec::new(), control, memory }
    }

    /// Adds a set.
    pub fn add(&mut self, set: &StoredSet) -> Result<()> {
        let tokens: Vec<u32> = unpack(set.elements)?.map(|value| self.values.add(value)).collect::<Result<_>>()?;
        self.tokens.push(&tokens, &mut self.memory)?;
        self.names.push(set.name.as_bytes(), &mut self.memory)?;
        self.memory.push(&mut self.versions, (set.id, set.source))
    }

    /// Writes the image to `out`, which must be of [`super::IMAGE_FORMAT`].
    pub fn finish(self, model: &Model, plan: &ImagePlan, out: &mut Writer) -> Result<Summary> {
        let Self { values, tokens, names, versions, control, mut memory } = self;
        control.report("sorting values", 0, 1);
        let koios_base::Interned { vocabulary, id_of_arrival: new_ids } = values.finish()?;
        memory.grow(vocabulary.size_in_bytes())?;

        control.report("building the inverted index", 0, 1);
        let mut order: Vec<u32> = (0..names.len()).collect();
        control.sort_by(&mut order, |&a, &b| names.get(a).cmp(names.get(b)));
        let (mut sets, mut sorted_names, mut list) = (Lists::default(), Lists::default(), Vec::new());
        for &set in &order {
            list.clear();
            list.extend(tokens.get(set).iter().map(|&token| new_ids[token as usize]));
            control.sort_by(&mut list, Ord::cmp);
            sets.push(&list, &mut memory)?;
            sorted_names.push(names.get(set), &mut memory)?;
        }
        drop(tokens);
        let (ids, sources): (Vec<i64>, Vec<Source>) = order.iter().map(|&set| versions[set as usize]).unzip();
        let mut by_id: Vec<u32> = (0..names.len()).collect();
        control.sort_by(&mut by_id, |&a, &b| ids[a as usize].cmp(&ids[b as usize]));
        out.folder("sets", |out| {
            InvertedIndex::new(sets, vocabulary.len(), control)?.write(out)?;
            sorted_names.write(out, "names")?;
            out.slice("ids", &ids)?;
            out.slice("by_id", &by_id)?;
            out.slice("sources", &sources)
        })?;

        let values = vocabulary.len();
        let floor =
            plan.neighbor_alpha.filter(|_| values <= plan.max_neighbor_values || !model.relates_distinct_values());
        let Some(floor) = floor else {
            model.prepare(&vocabulary, Some(plan.purpose), out, control)?;
            return Ok(Summary { values, scanned: None });
        };
        // The lists come from a search of the value index, so that has to be readable first.
        let prepared = model.prepare_in_memory(&vocabulary, Some(plan.purpose), control)?;
        memory.grow(prepared.len())?;
        let archive = Archive::open(&prepared, Format::INNER)?;
        let accelerator = plan.device.map(Accelerator::new).transpose()?;
        let side = PreparedValues::open(&archive)?;
        let scanned = out.folder("neighbors", |out| {
            neighbor_build::write(model, &side, floor, plan.previous, accelerator.as_ref(), out, control)
        })?;
        control.report("storing the index", 0, 1);
        out.copy(&archive)?;
        Ok(Summary { values, scanned: Some(scanned) })
    }
}
