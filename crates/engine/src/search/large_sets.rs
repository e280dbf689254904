//! Gathers a query's edges to the large sets from all segments, so that each of them is matched as one set.

use std::borrow::Cow;

use koios_base::{Edge, Lists, Reservation, Result, Weight};
use koios_search::InvertedIndex;

use super::edges::QueryOnSegments;
use crate::host::Context;
use crate::image::keys::{Key, Probe};
use crate::image::read::Image;
use crate::segments::roster::Owner;
use crate::segments::snapshot::Segments;

/// A value of a large set, which holds it in only one piece.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum HeldValue {
    Token { segment: u32, token: u32 },
    Key(Key),
}

impl HeldValue {
    pub fn text<'a>(self, segments: &'a Segments) -> Cow<'a, str> {
        match self {
            Self::Token { segment, token } => segments.images[segment as usize].values().get(token).into(),
            Self::Key(key) => key.text().into(),
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct LargeSetEdge {
    /// Its number in the roster.
    pub set: u32,
    pub value: HeldValue,
    pub element: u32,
    pub weight: Weight,
    pub is_equal: bool,
}

pub(super) struct LargeSetEdges<'a> {
    pub edges: Vec<LargeSetEdge>,
    memory: Reservation<'a>,
    context: Context<'a>,
}

/// The large sets as a partition. Each has only those of its values that have an edge, as tokens of its own.
pub(super) struct LargeSetGraph {
    pub index: InvertedIndex<'static>,
    pub edges: Vec<Edge>,
    /// For each set, how many of its values the query holds.
    pub exact_overlaps: Vec<u32>,
}

impl<'a> LargeSetEdges<'a> {
    pub fn new(context: Context<'a>) -> Self {
        Self { edges: Vec::new(), memory: context.control.reservation(), context }
    }

    /// Adds those of the `edges` into `segment` that end in a piece.
    pub fn add_tokens(&mut self, query: &QueryOnSegments, segment: usize, edges: &[Edge]) -> Result<()> {
        let Segments { images, roster } = query.segments;
        let image = &images[segment];
        if roster.owners[segment].is_empty() {
            return Ok(());
        }
        for edge in self.context.control.cancellable(edges) {
            let value = HeldValue::Token { segment: segment as u32, token: edge.right };
            for set in roster.large_sets_with(segment, image, edge.right) {
                let is_equal = query.is_equal(segment, edge);
                let edge = LargeSetEdge { set, value, element: edge.left, weight: edge.weight, is_equal };
                self.memory.push(&mut self.edges, edge)?;
            }
        }
        Ok(())
    }

    /// Adds the edges to the keys of all segments.
    pub fn add_keys(&mut self, query: &QueryOnSegments) -> Result<()> {
        let Segments { images, roster } = query.segments;
        let has_keys = |&(segment, image): &(usize, &Image)| image.has_keys() && !roster.owners[segment].is_empty();
        let with_keys: Vec<_> = images.iter().enumerate().filter(has_keys).collect();
        if with_keys.is_empty() {
            return Ok(());
        }
        let first_new = self.edges.len();
        for (element, value) in (0..).zip(self.context.control.cancellable(query.values)) {
            let Some(probe) = Probe::of(value) else { continue };
            let is_equal = matches!(probe, Probe::Equal { .. });
            for &(segment, image) in &with_keys {
                image.keys.find(probe, |held| {
                    let piece = image.indexed_pieces() + usize::from(held.piece);
                    let Some(&Owner { set, .. }) = roster.owners_of(segment, piece).next() else { return Ok(()) };
                    let weight = if is_equal { Weight::ONE } else { Weight::ZERO };
                    self.memory.push(
                        &mut self.edges,
                        LargeSetEdge { set, value: HeldValue::Key(held.key), element, weight, is_equal },
                    )
                })?;
            }
        }
        if query.reach.alpha().is_some() {
            weigh_same_numbers(&mut self.edges[first_new..], query)?;
        }
        let alpha = query.reach.alpha().unwrap_or(Weight::ONE);
        self.edges.retain(|edge| edge.weight >= alpha);
        Ok(())
    }

    /// There are `set_count` large sets.
    pub fn graph(&mut self, set_count: usize) -> Result<LargeSetGraph> {
        let control = self.context.control;
        control.sort_by(&mut self.edges, Ord::cmp);
        self.edges.dedup();

        let mut edges = Vec::new();
        let mut exact_overlaps = vec![0; set_count];
        let mut set_of_token = Vec::new();
        for to_value in self.edges.chunk_by(|a, b| (a.set, a.value) == (b.set, b.value)) {
            for edge in control.cancellable(to_value) {
                exact_overlaps[edge.set as usize] += u32::from(edge.is_equal);
                let right = set_of_token.len() as u32;
                self.memory.push(&mut edges, Edge { left: edge.element, right, weight: edge.weight })?;
            }
            self.memory.push(&mut set_of_token, to_value[0].set)?;
        }
        let tokens = Lists::group(set_count, || set_of_token.iter().copied().zip(0..), &mut self.memory, control)?;
        let index = InvertedIndex::new(tokens, set_of_token.len() as u32, control)?;
        Ok(LargeSetGraph { index, edges, exact_overlaps })
    }
}

/// Has the model score those of `edges` that join an integer with another spelling of it.
fn weigh_same_numbers(edges: &mut [LargeSetEdge], query: &QueryOnSegments) -> Result<()> {
    let Context { host, control } = query.context;
    for edge in edges.iter_mut().filter(|edge| !edge.is_equal) {
        let spelling = query.text(edge.element);
        control.spend(spelling.len());
        edge.weight = host.model()?.similarity_of_folded(spelling, &edge.value.text(query.segments), control)?;
    }
    Ok(())
}
