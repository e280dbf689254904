//! Finds the best partners in each image, and then the best of those.

use std::cell::OnceCell;

use koios_base::{Archive, Buffer, Control, Edge, Folding, Format, Result, Vocabulary, Weight, get_or_make};
use koios_search::Algorithm;
use koios_similarity::{Backend, Collector, Comparison, Model, PairSpace, PreparedValues, ScanOptions};

use super::held_set::{HeldSet, Share};
use crate::image::keys::Probe;
use crate::image::read::Image;
use crate::jobs::collectors::{BestPairs, PairOrder};
use crate::segments::snapshot::CollectionSnapshot;

/// An index passes over this many values in the time that it takes to score one.
const VALUES_PER_SCORE: usize = 128;

/// Few enough that a rising threshold soon takes effect.
const SCORED_AT_ONCE: usize = 256;

/// The value, in a vocabulary of its own.
const LEFT: u32 = 0;

/// A search for the partners of one value. It is exact even in an approximate index.
#[derive(Clone, Copy)]
pub struct PartnerSearch<'a> {
    /// Folded, and not empty.
    pub value: &'a str,
    /// The least weight of a pair.
    pub alpha: Weight,
    /// How many partners are wanted.
    pub count: usize,
    /// An exhaustive search scores every value of the set.
    pub algorithm: Algorithm,
    /// What scans vectors.
    pub backend: Backend,
    /// The collection's.
    pub model: &'a Model,
    /// Cancels it, and counts its memory.
    pub control: &'a Control<'a>,
}

/// A value of the set.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Partner {
    /// Folded.
    pub value: String,
    /// Its similarity to the value that was looked up.
    pub weight: Weight,
}

/// The value as the left side of a comparison. It is prepared for the first image that needs that.
struct LeftSide {
    values: Vocabulary<'static>,
    prepared: OnceCell<Buffer>,
}

impl PartnerSearch<'_> {
    /// The partners in `set`, in the order of a join.
    pub fn run(&self, collection: &CollectionSnapshot, set: &HeldSet) -> Result<Vec<Partner>> {
        let values = Vocabulary::of([self.value], Folding::Off, self.control)?;
        let left = LeftSide { values, prepared: OnceCell::new() };
        let mut memory = self.control.reservation();
        let mut partners = Vec::new();
        for share in &set.shares {
            let image = Image::open(collection.images[share.segment])?;
            for edge in self.among_tokens(&left, &image, share)? {
                memory.grow(image.values().bytes(edge.right).len())?;
                let value = image.values().get(edge.right).to_owned();
                memory.push(&mut partners, Partner { value, weight: edge.weight })?;
            }
            self.add_keys(&image, share, &mut partners)?;
        }
        self.best_of(&left.values, partners)
    }

    fn among_tokens(&self, left: &LeftSide, image: &Image, share: &Share) -> Result<Vec<Edge>> {
        let mut edges = Vec::new();
        if share.token_count == 0 {
            return Ok(edges);
        }
        let order = PairOrder { lefts: &left.values, rights: image.values(), text_rules: self.model.text_rules() };
        let best = BestPairs::new(self.count, self.alpha, &[LEFT], order, self.control);
        let mut collector = WithinShare { best, image, share };
        if !self.collect_listed(&mut collector)? {
            self.collect_compared(left, &mut collector)?;
        }
        collector.best.append_to(&mut edges, &mut self.control.reservation())?;
        Ok(edges)
    }

    /// False if the image has no neighbour list for the value.
    fn collect_listed(&self, collector: &mut WithinShare) -> Result<bool> {
        let image = collector.image;
        let lists = image.neighbors_down_to(self.alpha).filter(|_| self.algorithm == Algorithm::Pruned);
        let (Some(lists), Some(equal)) = (lists, image.values().find(self.value)) else { return Ok(false) };
        let Some(neighbors) = lists.of(equal, self.alpha) else { return Ok(false) };
        let others = neighbors.iter().map(|neighbor| (neighbor.token, neighbor.weight));
        for (right, weight) in others.chain([(equal, Weight::ONE)]) {
            if weight >= collector.threshold(LEFT) && collector.wants(LEFT, right) {
                collector.accept(Edge { left: LEFT, right, weight })?;
            }
        }
        Ok(true)
    }

    fn collect_compared(&self, left: &LeftSide, collector: &mut WithinShare) -> Result<()> {
        let WithinShare { image, share, .. } = *collector;
        let archive = get_or_make(&left.prepared, || self.model.prepare_in_memory(&left.values, None, self.control))?;
        let prepared = PreparedValues::open(&Archive::open(archive, Format::INNER)?)?;
        let comparison = Comparison::new(self.model, &prepared, &image.prepared)?;

        let is_tiny_share = share.token_count * VALUES_PER_SCORE < image.values().len() as usize;
        let needs_scores = is_tiny_share && self.model.relates_distinct_values();
        if self.algorithm == Algorithm::Pruned && !needs_scores {
            let pairs = PairSpace { lefts: &[LEFT], rights: 0..image.values().len() };
            let options = ScanOptions { backend: self.backend, ..ScanOptions::default() };
            return comparison.find(&pairs, &options, collector, self.control);
        }
        for rights in share.tokens(image).flat_map(|run| run.chunks(SCORED_AT_ONCE)) {
            let weights = comparison.score(LEFT, rights, collector.threshold(LEFT), self.control)?;
            for (&right, weight) in rights.iter().zip(weights) {
                if weight >= collector.threshold(LEFT) {
                    collector.accept(Edge { left: LEFT, right, weight })?;
                }
            }
        }
        Ok(())
    }

    fn add_keys(&self, image: &Image, share: &Share, partners: &mut Vec<Partner>) -> Result<()> {
        if share.key_pieces.is_empty() {
            return Ok(());
        }
        let Some(probe) = Probe::of(self.value.as_bytes()) else { return Ok(()) };
        image.keys.find(probe, |held| {
            if share.key_pieces.binary_search(&held.piece).is_ok() {
                let value = held.key.text();
                let weight = self.model.similarity_of_folded(self.value, &value, self.control)?;
                partners.extend((weight >= self.alpha).then_some(Partner { value, weight }));
            }
            Ok(())
        })
    }

    fn best_of(&self, lefts: &Vocabulary, partners: Vec<Partner>) -> Result<Vec<Partner>> {
        if partners.len() < 2 {
            return Ok(partners);
        }
        let rights = &Vocabulary::of(partners.iter().map(|partner| &partner.value), Folding::Off, self.control)?;
        let edge_to = |partner: &Partner| {
            let right = rights.find(&partner.value).expect("the vocabulary was made of them");
            Edge { left: LEFT, right, weight: partner.weight }
        };
        let mut edges: Vec<Edge> = self.control.cancellable(&partners).map(edge_to).collect();
        PairOrder { lefts, rights, text_rules: self.model.text_rules() }.sort(&mut edges, self.control);
        edges.truncate(self.count);
        Ok(edges.iter().map(|edge| Partner { value: rights.get(edge.right).to_owned(), weight: edge.weight }).collect())
    }
}

/// Keeps the best pairs that end in one set.
struct WithinShare<'a> {
    best: BestPairs<'a>,
    image: &'a Image<'a>,
    share: &'a Share,
}

impl Collector for WithinShare<'_> {
    fn threshold(&self, left: u32) -> Weight {
        self.best.threshold(left)
    }

    fn wants(&self, _: u32, right: u32) -> bool {
        self.share.holds(self.image, right)
    }

    fn accept(&mut self, edge: Edge) -> Result<()> {
        self.best.accept(edge)
    }
}
