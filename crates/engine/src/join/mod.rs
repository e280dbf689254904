//! Joins of two lists of values. They need no collection: the right side is indexed for the call.

mod column;

use koios_base::{Buffer, Control, Edge, Overlap, Result, Vocabulary, Weight};
use koios_matching::{Graph, best_overlap, best_pairs, kuhn_munkres};
use koios_similarity::IndexPurpose;

use self::column::Block;
pub use self::column::Column;
use crate::jobs::{Keep, Pairs, best_first};
use crate::{Host, IMAGE_FORMAT, Inputs};

/// With this few left values, or this few pairs, an index costs more than scoring every pair.
const FEW_LEFTS: u32 = 3;
const FEW_PAIRS: u64 = 1000;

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
pub fn join(
    (left, right): (&Column, &Column),
    alpha: Weight,
    mode: JoinMode,
    host: &dyn Host,
    control: &Control,
    emit: &mut dyn FnMut(&Match) -> Result<()>,
) -> Result<()> {
    let right_blocks = right.blocks()?;
    for left in left.blocks()? {
        if let Ok(at) = right_blocks.binary_search_by_key(&left.key, |block| block.key) {
            join_block((&left, &right_blocks[at]), alpha, mode, host, control, emit)?;
        }
    }
    Ok(())
}

/// The weight of a maximum one-to-one matching; with `exhaustive`, by the baseline's matcher.
pub fn semantic_overlap(
    (left, right): (&Vocabulary, &Vocabulary),
    alpha: Weight,
    exhaustive: bool,
    host: &dyn Host,
    control: &Control,
) -> Result<Overlap> {
    let (edges, mut memory) = (ranked_edges(left, right, (alpha, Keep::All), host, control)?, control.reservation());
    memory.grow(size_of_val(&edges[..]))?;
    let graph = Graph::new(&edges, control)?;
    if exhaustive {
        kuhn_munkres(&graph, control)
    } else {
        Ok(best_overlap(&graph, Overlap::default, control).unwrap_or_default())
    }
}

/// The pairs that reach alpha, by left value and then best first.
fn ranked_edges(
    left: &Vocabulary,
    right: &Vocabulary,
    wanted: (Weight, Keep),
    host: &dyn Host,
    control: &Control,
) -> Result<Vec<Edge>> {
    if left.is_empty() || right.is_empty() {
        return Ok(Vec::new());
    }
    let (model, queries, mut memory) = (host.model()?, left.len(), control.reservation());
    let needs_index = queries > FEW_LEFTS && u64::from(queries) * u64::from(right.len()) > FEW_PAIRS;
    let purpose = needs_index.then_some(IndexPurpose::Transient { queries });
    let right_side = Buffer::build(IMAGE_FORMAT, control, |out| model.prepare(right, purpose, out, control))?;
    memory.grow(right_side.len())?;
    let left_side = model.prepare_in_memory(left, None, control)?;
    memory.grow(left_side.len())?;
    let inputs = Inputs { right: &right_side, stored: false, left: &left_side };
    let mut edges = Pairs::find((0..queries).collect(), right.len(), wanted, &inputs, host, control)?;
    control.sort_by(&mut edges, |a, b| a.left.cmp(&b.left).then_with(|| best_first(a, b, left, right)));
    edges.dedup();
    Ok(edges)
}

fn join_block(
    (left, right): (&Block, &Block),
    alpha: Weight,
    mode: JoinMode,
    host: &dyn Host,
    control: &Control,
    emit: &mut dyn FnMut(&Match) -> Result<()>,
) -> Result<()> {
    let (folding, mut memory) = (host.model()?.folding(), control.reservation());
    let (lefts, rights) = (left.fold(folding, control)?, right.fold(folding, control)?);
    memory.grow(lefts.values.size_in_bytes() + rights.values.size_in_bytes())?;
    // One more than is returned, for the runner-up.
    let keep = if let JoinMode::ManyToOne(n) = mode { Keep::Best(n + 1) } else { Keep::All };
    let mut edges = ranked_edges(&lefts.values, &rights.values, (alpha, keep), host, control)?;
    memory.grow(size_of_val(&edges[..]))?;
    let span = |edges: &[Edge], value| {
        edges.partition_point(|edge| edge.left < value)..edges.partition_point(|edge| edge.left <= value)
    };

    // How many of each left value's edges are matches. They are its first ones.
    let mut taken = vec![if let JoinMode::ManyToOne(n) = mode { n } else { usize::MAX }; lefts.values.len() as usize];
    if mode == JoinMode::OneToOne {
        taken.fill(0);
        let twin = |value| rights.values.find(lefts.values.bytes(value));
        for pair in best_pairs(&Graph::new(&edges, control)?, twin, control) {
            let own = span(&edges, pair.left);
            control.spend(own.len());
            edges[own].sort_by_key(|edge| *edge != pair);
            taken[pair.left as usize] = 1;
        }
    }

    let block: Vec<&str> = left.key.split_terminator('\0').collect();
    for (&spelling, value) in left.spellings.iter().zip(&lefts.value_of).filter_map(|(raw, &value)| Some((raw, value?)))
    {
        control.tick();
        let own = &edges[span(&edges, value)];
        for (rank, edge) in (1..).zip(own).take(taken[value as usize]) {
            let mut partners = rights.spellings_of.get(edge.right);
            if let JoinMode::ManyToOne(_) = mode {
                // One spelling only, or a join would double the left row.
                let identical = partners.binary_search_by_key(&spelling, |&partner| right.spellings[partner as usize]);
                partners = &partners[identical.unwrap_or(0)..][..1];
            }
            let runner_up = own.get(rank as usize).map(|edge| edge.weight);
            for &partner in partners {
                control.tick();
                emit(&Match {
                    left: spelling,
                    right: right.spellings[partner as usize],
                    weight: edge.weight,
                    rank,
                    runner_up,
                    block: &block,
                })?;
            }
        }
    }
    Ok(())
}
