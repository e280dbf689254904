//! The token stream of a query on one image.

use koios_base::{Edge, Folding, Result, Vocabulary, Weight};
use koios_search::{Algorithm, TokenStream, VisibilityCheck};

use super::query::{Query, SearchReport};
use crate::edges::StreamEdges;
use crate::host::Context;
use crate::image::neighbors::Neighbors;
use crate::image::read::{Image, ImageBytes};
use crate::jobs::description::{JobInputs, PairLimit};
use crate::pair_search::PairSearch;
use crate::visibility::VisibleSets;

/// A query whose values have been looked up in an image.
pub(super) struct QueryOnImage<'a> {
    query: &'a Query<'a>,
    image: &'a Image<'a>,
    image_bytes: ImageBytes<'a>,
    /// For each element of the query, the token that equals it.
    equal_tokens: Vec<Option<u32>>,
    context: Context<'a>,
}

impl<'a> QueryOnImage<'a> {
    pub fn new(query: &'a Query<'a>, image: &'a Image<'a>, image_bytes: ImageBytes<'a>, context: Context<'a>) -> Self {
        let elements = context.control.cancellable(0..query.values.len());
        let equal_tokens = elements.map(|element| image.values().find(query.values.bytes(element))).collect();
        Self { query, image, image_bytes, equal_tokens, context }
    }

    /// The query's values that the image holds, ascending.
    pub fn into_sorted_tokens(self) -> Vec<u32> {
        let mut tokens: Vec<u32> = self.equal_tokens.into_iter().flatten().collect();
        self.context.control.sort_by(&mut tokens, Ord::cmp);
        tokens
    }

    /// The edges between equal values.
    pub fn equal_edges(&self) -> Vec<Edge> {
        let edge = |(left, token): (u32, &Option<u32>)| Some(Edge { left, right: (*token)?, weight: Weight::ONE });
        (0..).zip(&self.equal_tokens).filter_map(edge).collect()
    }

    /// All edges, in no order.
    pub fn edges(&self) -> Result<Vec<Edge>> {
        let mut edges = StreamEdges::new(self.context.control);
        let unlisted = edges.add_listed(&self.equal_tokens, self.neighbors(), self.query.alpha)?;
        self.scan(&unlisted, &mut edges)?;
        Ok(edges.into_inner())
    }

    /// Makes the stream, and adds its counts to `report`.
    pub fn token_stream(&self, visible: VisibleSets, report: &mut SearchReport) -> Result<TokenStream<'a>> {
        let control = self.context.control;
        let neighbors = self.neighbors();
        let mut edges = self.edges()?;

        // Counts that the caller gets to see must not give away the values of hidden sets.
        if self.query.request.visibility_check == VisibilityCheck::OnSight {
            let is_shown =
                |token| control.cancellable(self.image.index.postings(token)).any(|&set| visible.contains(set));
            edges.retain(|edge| is_shown(edge.right));
            if neighbors.is_some() {
                // Crowded values count too, since hidden sets can make a value crowded.
                report.listed += self.equal_tokens.iter().flatten().filter(|&&token| is_shown(token)).count() as u64;
            }
        }

        let stream = TokenStream::new(edges, self.query.values.len(), control)?;
        report.edges += stream.edges().len() as u64;
        Ok(stream)
    }

    fn neighbors(&self) -> Option<&Neighbors<'a>> {
        match self.query.request.algorithm {
            Algorithm::Pruned => self.image.neighbors_down_to(self.query.alpha),
            // The baseline is there to check results, so it trusts no stored list.
            Algorithm::Exhaustive => None,
        }
    }

    /// Adds the edges of `elements` without the neighbour lists.
    fn scan(&self, elements: &[u32], edges: &mut StreamEdges) -> Result<()> {
        if elements.is_empty() || self.image.values().is_empty() {
            return Ok(());
        }
        if !self.context.host.model()?.relates_distinct_values() {
            return self.add_equal_values(elements, edges);
        }
        // All vocabularies have the same order, so below the n-th left value is the n-th of `elements`.
        let all_tokens: Option<Vec<u32>> =
            elements.iter().map(|&element| self.equal_tokens[element as usize]).collect();
        match all_tokens {
            Some(tokens) => self.scan_for_stored_values(elements, &tokens, edges),
            None => self.scan_for_new_values(elements, edges),
        }
    }

    fn add_equal_values(&self, elements: &[u32], edges: &mut StreamEdges) -> Result<()> {
        let mut found = Vec::new();
        for &element in elements {
            if let Some(token) = self.equal_tokens[element as usize] {
                found.push(Edge { left: element, right: token, weight: Weight::ONE });
            }
        }
        edges.add_found(found, |element| element)
    }

    /// The image already has what the model would work out about these values.
    fn scan_for_stored_values(&self, elements: &[u32], tokens: &[u32], edges: &mut StreamEdges) -> Result<()> {
        let found = self.find_pairs(tokens.to_vec(), None)?;
        edges.add_found(found, |token| elements[tokens.partition_point(|&other| other < token)])
    }

    fn scan_for_new_values(&self, elements: &[u32], edges: &mut StreamEdges) -> Result<()> {
        let Context { host, control } = self.context;
        let texts = elements.iter().map(|&element| self.query.values.get(element));
        let values = Vocabulary::of(texts, Folding::Off, control)?;
        let prepared = host.model()?.prepare_in_memory(&values, None, control)?;
        let mut memory = control.reservation();
        memory.grow(prepared.len())?;
        let found = self.find_pairs((0..values.len()).collect(), Some(&prepared))?;
        edges.add_found(found, |value| elements[value as usize])
    }

    /// Searches the image's value index. `lefts` are ids in `left`, or else in the image itself.
    fn find_pairs(&self, lefts: Vec<u32>, left: Option<&[u8]>) -> Result<Vec<Edge>> {
        let search = PairSearch {
            inputs: JobInputs { right: self.image_bytes, left },
            lefts,
            right_count: self.image.values().len(),
            alpha: self.query.alpha,
            limit: PairLimit::All,
        };
        search.run(self.context)
    }
}
