//! From two columns to their matches, block by block.

use std::ops::Range;

use koios_base::{Control, Edge, Reservation, Result, Weight};
use koios_matching::{Graph, best_pairs};

use super::column::{Block, FoldedBlock, JoinColumn};
use super::set_pair::SetPair;
use crate::host::Context;
use crate::jobs::description::PairLimit;

/// Which pairs a join returns.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum JoinMode {
    /// A maximum one-to-one matching of the folded values.
    OneToOne,
    /// The best n right values of each left value.
    ManyToOne(usize),
    /// Every pair at or above alpha.
    All,
}

/// The arguments of [`join`].
#[derive(Clone, Copy)]
pub struct Join<'a> {
    /// The values that look for partners.
    pub left: &'a JoinColumn<'a>,
    /// The possible partners.
    pub right: &'a JoinColumn<'a>,
    /// The least weight of a pair.
    pub alpha: Weight,
    /// Which pairs are returned.
    pub mode: JoinMode,
}

/// One row of a join.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Match<'a> {
    /// The left spelling.
    pub left: &'a str,
    /// The right spelling.
    pub right: &'a str,
    /// Their similarity.
    pub weight: Weight,
    /// The place of this match among those of the left value, from 1.
    pub rank: u32,
    /// The similarity of the left value's best candidate that is neither this one nor ranked above it.
    pub runner_up: Option<Weight>,
    /// The values of the blocking columns.
    pub block: &'a [&'a str],
}

/// Calls `emit` for each match, in order of block, left spelling and rank.
pub fn join(join: Join, context: Context, emit: &mut dyn FnMut(&Match) -> Result<()>) -> Result<()> {
    let right_blocks = join.right.blocks()?;
    for left in join.left.blocks()? {
        if let Ok(place) = right_blocks.binary_search_by_key(&left.key, |block| block.key) {
            let matched = MatchedBlock::new(&left, &right_blocks[place], join, context)?;
            matched.emit_rows(emit)?;
        }
    }
    Ok(())
}

/// A left and a right block with the same key, and the matches between their folded values.
struct MatchedBlock<'a> {
    left: FoldedBlock<'a>,
    right: FoldedBlock<'a>,
    mode: JoinMode,
    /// By left value. Its matches come first, and then its other edges, each best first.
    edges: Vec<Edge>,
    /// For each left value, how many of its edges are matches at most.
    match_counts: Vec<usize>,
    control: &'a Control<'a>,
    _memory: Reservation<'a>,
}

impl<'a> MatchedBlock<'a> {
    fn new(left: &'a Block<'a>, right: &'a Block<'a>, join: Join, context: Context<'a>) -> Result<Self> {
        let Context { host, control } = context;
        let mut memory = control.reservation();

        // Fold the spellings into two sets.
        let folding = host.model()?.folding();
        let left = left.fold(folding, control)?;
        let right = right.fold(folding, control)?;
        memory.grow(left.values.size_in_bytes() + right.values.size_in_bytes())?;

        // Find the edges between them.
        let sets = SetPair { left: &left.values, right: &right.values };
        let limit = match join.mode {
            // One more than is returned, for the runner-up.
            JoinMode::ManyToOne(n) => PairLimit::BestPerLeft(n + 1),
            JoinMode::OneToOne | JoinMode::All => PairLimit::All,
        };
        let mut edges = sets.ranked_edges(join.alpha, limit, context)?;
        memory.grow(size_of_val(&edges[..]))?;

        // Choose the matches among those.
        let left_count = left.values.len() as usize;
        let match_counts = match join.mode {
            JoinMode::OneToOne => match_one_to_one(sets, &mut edges, control)?,
            JoinMode::ManyToOne(n) => vec![n; left_count],
            JoinMode::All => vec![usize::MAX; left_count],
        };
        Ok(Self { left, right, mode: join.mode, edges, match_counts, control, _memory: memory })
    }

    /// Goes back from folded values to spellings.
    fn emit_rows(&self, emit: &mut dyn FnMut(&Match) -> Result<()>) -> Result<()> {
        let block = self.left.block.key_values();
        for (&left, &value) in self.left.block.spellings.iter().zip(&self.left.value_of) {
            let Some(value) = value else { continue };
            self.control.tick();
            let edges = &self.edges[span_of(&self.edges, value)];
            for (place, edge) in edges.iter().enumerate().take(self.match_counts[value as usize]) {
                let rank = place as u32 + 1;
                let runner_up = edges.get(place + 1).map(|next| next.weight);
                for &partner in self.partners(left, edge.right) {
                    self.control.tick();
                    let right = self.right.spelling(partner);
                    emit(&Match { left, right, weight: edge.weight, rank, runner_up, block: &block })?;
                }
            }
        }
        Ok(())
    }

    /// The spellings of `right_value` that the spelling `left` gets a row with.
    fn partners(&self, left: &str, right_value: u32) -> &[u32] {
        let all = self.right.spellings_of.get(right_value);
        match self.mode {
            JoinMode::OneToOne | JoinMode::All => all,
            // Only one, or a join would double the left row: the identical one, or else the first.
            JoinMode::ManyToOne(_) => {
                let chosen = all.binary_search_by_key(&left, |&partner| self.right.spelling(partner)).unwrap_or(0);
                &all[chosen..=chosen]
            }
        }
    }
}

/// Moves the edges of a maximum matching to the front of their left values' edges. Returns one for
/// each left value that has such an edge, and zero for the others.
fn match_one_to_one(sets: SetPair, edges: &mut [Edge], control: &Control) -> Result<Vec<usize>> {
    let mut match_counts = vec![0; sets.left.len() as usize];
    let equal_value = |value| sets.right.find(sets.left.bytes(value));
    for pair in best_pairs(&Graph::new(edges, control)?, equal_value, control) {
        let span = span_of(edges, pair.left);
        control.spend(span.len());
        // The sort is stable, so the other edges keep their order.
        edges[span].sort_by_key(|edge| *edge != pair);
        match_counts[pair.left as usize] = 1;
    }
    Ok(match_counts)
}

/// Where the edges of `left` are, among `edges` that are in order of left value.
fn span_of(edges: &[Edge], left: u32) -> Range<usize> {
    edges.partition_point(|edge| edge.left < left)..edges.partition_point(|edge| edge.left <= left)
}
