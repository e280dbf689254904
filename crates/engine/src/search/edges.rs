//! Finds the edges between a query and each segment: from neighbour lists and links where it can, else by a scan.

use std::mem;

use koios_base::{Buffer, Edge, Folding, Reservation, Result, Vocabulary, Weight};

use super::crew::{Crew, Scan};
use crate::host::Context;
use crate::image::keys::Key;
use crate::image::lookup::Lookup;
use crate::segments::snapshot::Segments;

/// Which pairs are edges, and how they may be found.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Reach {
    /// Those of equal values.
    Equal,
    /// Those that reach this weight.
    Similar(Weight),
    /// The same, without trusting any stored list.
    SimilarByScan(Weight),
}

impl Reach {
    pub fn alpha(self) -> Option<Weight> {
        match self {
            Self::Equal => None,
            Self::Similar(alpha) | Self::SimilarByScan(alpha) => Some(alpha),
        }
    }
}

/// A query whose values have been looked up in all segments.
pub(super) struct QueryOnSegments<'a> {
    pub segments: &'a Segments<'a>,
    /// Distinct. An element is a place in this list.
    pub values: &'a [&'a [u8]],
    pub lookup: Lookup<'a>,
    pub reach: Reach,
    pub context: Context<'a>,
    /// What the last scan has prepared, which often serves the next.
    prepared: Option<PreparedElements<'a>>,
}

/// The edges into one segment that equality and the lists give.
pub(super) struct KnownEdges<'a> {
    segment: usize,
    edges: Vec<Edge>,
    /// The elements that may have more.
    pub to_scan: Vec<u32>,
    memory: Reservation<'a>,
}

struct PreparedElements<'a> {
    values: Vocabulary<'static>,
    archive: Buffer,
    _memory: Reservation<'a>,
}

impl<'a> QueryOnSegments<'a> {
    pub fn new(segments: &'a Segments<'a>, values: &'a [&'a [u8]], reach: Reach, context: Context<'a>) -> Result<Self> {
        let lookup = Lookup::new(segments.images.iter().collect(), values, context.control)?;
        Ok(Self { segments, values, lookup, reach, context, prepared: None })
    }

    pub fn size(&self) -> u32 {
        self.values.len() as u32
    }

    pub fn text(&self, element: u32) -> &'a str {
        str::from_utf8(self.values[element as usize]).expect("values are UTF-8")
    }

    /// Whether an edge into `segment` joins equal values.
    pub fn is_equal(&self, segment: usize, edge: &Edge) -> bool {
        self.lookup.token(segment, edge.left) == Some(edge.right)
    }

    /// The edges to the tokens of `segment`, in no order. Some may come twice.
    pub fn edges_into(&mut self, segment: usize, crew: &dyn Crew) -> Result<Vec<Edge>> {
        let known = self.known_edges(segment)?;
        self.complete(known, None, crew)
    }

    /// Those of them that take no scan.
    pub fn known_edges(&self, segment: usize) -> Result<KnownEdges<'a>> {
        let control = self.context.control;
        let mut known = KnownEdges { segment, edges: Vec::new(), to_scan: Vec::new(), memory: control.reservation() };
        let KnownEdges { edges, memory, .. } = &mut known;
        if self.segments.images[segment].values().is_empty() {
            return Ok(known);
        }
        for element in control.cancellable(0..self.size()) {
            if let Some(token) = self.lookup.token(segment, element) {
                memory.push(edges, Edge { left: element, right: token, weight: Weight::ONE })?;
            }
        }

        let unlisted = match self.reach {
            Reach::Equal => Vec::new(),
            Reach::Similar(alpha) => self.add_listed(segment, alpha, edges, memory)?,
            Reach::SimilarByScan(_) => (0..self.size()).collect(),
        };
        known.to_scan = self.with_unequal_partners(unlisted)?;
        Ok(known)
    }

    /// With the edges that take a scan: all, or those to the tokens `rights`, which ascend.
    pub fn complete(&mut self, mut known: KnownEdges, rights: Option<&[u32]>, crew: &dyn Crew) -> Result<Vec<Edge>> {
        self.scan_for(&mut known, rights, crew)?;
        Ok(known.edges)
    }

    /// Adds those edges to `known`, and returns them.
    pub fn scan_for<'k>(
        &mut self,
        known: &'k mut KnownEdges,
        rights: Option<&[u32]>,
        crew: &dyn Crew,
    ) -> Result<&'k [Edge]> {
        let first_new = known.edges.len();
        let elements = mem::take(&mut known.to_scan);
        if let Some(alpha) = self.reach.alpha()
            && !elements.is_empty()
            && rights.is_none_or(|rights| !rights.is_empty())
        {
            let found = self.scan(known.segment, &elements, rights, alpha, crew)?;
            known.memory.extend(&mut known.edges, &found)?;
        }
        Ok(&known.edges[first_new..])
    }

    /// Adds the edges of the elements whose neighbours are known, and returns the other elements.
    fn add_listed(
        &self,
        segment: usize,
        alpha: Weight,
        edges: &mut Vec<Edge>,
        memory: &mut Reservation,
    ) -> Result<Vec<u32>> {
        let known = self.lookup.neighbors_in(segment, alpha);
        let mut unlisted = Vec::new();
        for element in 0..self.size() {
            let Some(list) = known.of(element) else {
                unlisted.push(element);
                continue;
            };
            self.context.control.spend(1 + list.len());
            memory.reserve(edges, list.len())?;
            edges.extend(list.iter().map(|neighbor| Edge {
                left: element,
                right: neighbor.token,
                weight: neighbor.weight,
            }));
        }
        Ok(unlisted)
    }

    /// Those of `elements` that the model may find like a value other than their equal.
    fn with_unequal_partners(&self, mut elements: Vec<u32>) -> Result<Vec<u32>> {
        if elements.is_empty() {
            return Ok(elements);
        }
        let model = self.context.host.model()?;
        if !model.relates_distinct_values() {
            elements.clear();
        } else if model.needs_words() {
            elements.retain(|&element| !matches!(Key::parse(self.values[element as usize]), Some(Key::Uuid(_))));
        }
        Ok(elements)
    }

    fn scan(
        &mut self,
        segment: usize,
        elements: &[u32],
        rights: Option<&[u32]>,
        alpha: Weight,
        crew: &dyn Crew,
    ) -> Result<Vec<Edge>> {
        let control = self.context.control;
        let image = &self.segments.images[segment];

        // The image already has what the model would work out about its own values.
        let tokens: Option<Vec<u32>> = elements.iter().map(|&element| self.lookup.token(segment, element)).collect();
        let (ids, left) = match tokens {
            Some(tokens) => (tokens, None),
            None => (self.prepare(elements)?, self.prepared.as_ref().map(|prepared| &prepared.archive[..])),
        };

        let mut elements_by_id: Vec<(u32, u32)> = ids.into_iter().zip(elements.iter().copied()).collect();
        control.sort_by(&mut elements_by_id, Ord::cmp);
        let lefts = elements_by_id.iter().map(|&(id, _)| id).collect();
        let mut found = crew.scan(Scan { image, left, lefts, rights: rights.map(<[u32]>::to_vec), alpha })?;
        for edge in control.cancellable(&mut found) {
            edge.left = elements_by_id[elements_by_id.partition_point(|&(id, _)| id < edge.left)].1;
        }
        Ok(found)
    }

    /// The ids that `elements` have among the prepared values, which are replaced if they lack one.
    fn prepare(&mut self, elements: &[u32]) -> Result<Vec<u32>> {
        let Context { host, control } = self.context;
        let all_values = self.values;
        let ids_in = |values: &Vocabulary| -> Option<Vec<u32>> {
            control.cancellable(elements).map(|&element| values.find(all_values[element as usize])).collect()
        };
        if let Some(ids) = self.prepared.as_ref().and_then(|prepared| ids_in(&prepared.values)) {
            return Ok(ids);
        }
        self.prepared = None;
        let values = Vocabulary::of(elements.iter().map(|&element| self.text(element)), Folding::Off, control)?;
        let archive = host.model()?.prepare_in_memory(&values, None, control)?;
        let mut memory = control.reservation();
        memory.grow(archive.len())?;
        let ids = ids_in(&values).expect("the vocabulary was made of them");
        self.prepared = Some(PreparedElements { values, archive, _memory: memory });
        Ok(ids)
    }
}
