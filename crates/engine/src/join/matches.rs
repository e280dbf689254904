//! From two columns to their matches, block by block.

use koios_base::{Control, Edge, Reservation, Result, Table, Weight};
use koios_similarity::count_too_long;

use super::column::{Block, FoldedBlock, blocks};
use super::one_to_one::{Candidates, span_of};
use super::set_pair::SetPair;
use crate::host::Context;
use crate::jobs::description::PairLimit;

/// Which pairs a join returns.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum JoinMode {
    /// A maximum one-to-one matching of the folded values.
    OneToOne,
    /// Equal values pair up, and then a maximum matching of the rest.
    EqualFirst,
    /// The best n right values of each left value.
    ManyToOne(usize),
    /// Every pair at or above alpha.
    All,
}

/// The arguments of [`join`].
#[derive(Clone, Copy)]
pub struct Join<'a> {
    /// The values that look for partners, in one column.
    pub left: &'a Table<'a>,
    /// The possible partners.
    pub right: &'a Table<'a>,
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

/// What a join could not compare.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct JoinReport {
    /// Both sides had rows, but no block was on both.
    pub shares_no_block: bool,
    /// The values that could only match their equal, since they are too long to compare.
    pub too_long: usize,
}

/// Calls `emit` for each match, in order of block, left spelling and rank.
pub fn join(join: Join, context: Context, emit: &mut dyn FnMut(&Match) -> Result<()>) -> Result<JoinReport> {
    let mut memory = context.control.reservation();
    let left_rows = join.left.rows(&mut memory)?;
    let right_rows = join.right.rows(&mut memory)?;
    let left_blocks = blocks(&left_rows, context.control);
    let right_blocks = blocks(&right_rows, context.control);
    let mut report = JoinReport { shares_no_block: !left_blocks.is_empty() && !right_blocks.is_empty(), too_long: 0 };
    for left in &left_blocks {
        if let Ok(place) = right_blocks.binary_search_by_key(&left[0].block, |block| block[0].block) {
            let matched = MatchedBlock::new(left, right_blocks[place], join, context)?;
            matched.emit_rows(emit)?;
            report.shares_no_block = false;
            if context.host.model()?.relates_distinct_values() {
                report.too_long += count_too_long(&matched.left.values) + count_too_long(&matched.right.values);
            }
        }
    }
    Ok(report)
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
    fn new(left: Block<'a>, right: Block<'a>, join: Join, context: Context<'a>) -> Result<Self> {
        let Context { host, control } = context;
        let mut memory = control.reservation();

        // Fold the spellings into two sets.
        let folding = host.model()?.folding();
        let left = FoldedBlock::new(left, folding, control)?;
        let right = FoldedBlock::new(right, folding, control)?;
        memory.grow(left.values.size_in_bytes() + right.values.size_in_bytes())?;

        // Find the edges between them.
        let sets = SetPair { left: &left.values, right: &right.values };
        let limit = match join.mode {
            // One more than is returned, for the runner-up.
            JoinMode::ManyToOne(n) => PairLimit::BestPerLeft(n + 1),
            JoinMode::OneToOne | JoinMode::EqualFirst | JoinMode::All => PairLimit::All,
        };
        let mut edges = sets.ranked_edges(join.alpha, limit, context)?;
        memory.grow(size_of_val(&edges[..]))?;

        // Choose the matches among those.
        let left_count = left.values.len() as usize;
        let candidates = Candidates { sets, edges: &mut edges, text_rules: host.model()?.text_rules(), control };
        let match_counts = match join.mode {
            JoinMode::OneToOne => candidates.match_all()?,
            JoinMode::EqualFirst => candidates.match_equal_first()?,
            JoinMode::ManyToOne(n) => vec![n; left_count],
            JoinMode::All => vec![usize::MAX; left_count],
        };
        Ok(Self { left, right, mode: join.mode, edges, match_counts, control, _memory: memory })
    }

    /// Goes back from folded values to spellings.
    fn emit_rows(&self, emit: &mut dyn FnMut(&Match) -> Result<()>) -> Result<()> {
        for (spelling, &value) in (0..).zip(&self.left.value_of) {
            let Some(value) = value else { continue };
            self.control.tick();
            let left = self.left.spelling(spelling);
            let block: Vec<&str> = self.left.rows[spelling as usize].block_spellings().collect();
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
            JoinMode::OneToOne | JoinMode::EqualFirst | JoinMode::All => all,
            // Only one, or a join would double the left row: the identical one, or else the first.
            JoinMode::ManyToOne(_) => {
                let chosen = all.binary_search_by_key(&left, |&partner| self.right.spelling(partner)).unwrap_or(0);
                &all[chosen..=chosen]
            }
        }
    }
}
