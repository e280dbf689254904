//! Asks a model without word vectors which records it finds similar.

use bytemuck::{Pod, Zeroable};
use koios_base::{Control, Edge, Interner, Lists, Result, Vocabulary, Weight};

use crate::backend::Nearest;
use crate::problem::Problem;
use crate::records::{MISSING, Record};

/// How many right records the model proposes for a left one, and from which similarity.
pub(crate) const MOST_PROPOSALS: usize = 10;
const LEAST_SIMILARITY: f64 = 0.3;

/// A right record that the model finds similar to a left one.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Proposal {
    pub right: u32,
    pub similarity: f32,
}

/// Those of each left record, block by block.
pub(super) fn find(problem: &Problem, nearest: Nearest, control: &Control) -> Result<Lists<'static, Proposal>> {
    let mut memory = control.reservation();
    let mut lists = Lists::default();
    for lefts in problem.lefts.chunk_by(|a, b| a.block == b.block) {
        let block = problem.rights_in(lefts[0].block);
        let rights = block.clone().map(|right| problem.rights[right as usize].record);
        let left_texts = Texts::of(lefts.iter().copied(), problem, control)?;
        let right_texts = Texts::of(rights, problem, control)?;
        let mut block_memory = control.reservation();
        block_memory.grow(left_texts.distinct.size_in_bytes() + right_texts.distinct.size_in_bytes())?;
        let mut right_of_text = block_memory.filled(0, right_texts.distinct.len() as usize)?;
        for (right, &text) in block.zip(&right_texts.of_record) {
            right_of_text[text as usize] = right;
        }

        let alpha = Weight::threshold(LEAST_SIMILARITY);
        let edges = nearest(&left_texts.distinct, &right_texts.distinct, MOST_PROPOSALS, alpha)?;
        block_memory.grow(size_of_val(&edges[..]))?;
        for &text in control.cancellable(&left_texts.of_record) {
            let own =
                edges[edges.partition_point(|edge| edge.left < text)..].iter().take_while(|edge| edge.left == text);
            let proposal = |edge: &Edge| Proposal {
                right: right_of_text[edge.right as usize],
                similarity: edge.weight.to_f64() as f32,
            };
            lists.push(&own.map(proposal).collect::<Vec<_>>(), &mut memory)?;
        }
    }
    Ok(lists)
}

/// Some records, each as one text of the columns that count.
struct Texts {
    distinct: Vocabulary<'static>,
    of_record: Vec<u32>,
}

impl Texts {
    fn of<'a>(records: impl Iterator<Item = Record<'a>>, problem: &Problem, control: &Control) -> Result<Self> {
        let factors = problem.column_factors();
        let whole_text = |record: Record| {
            let counted =
                record.values.iter().zip(&factors).filter(|&(&value, &factor)| value != MISSING && factor > 0.0);
            counted.map(|(&value, _)| problem.values.folded(value)).collect::<Vec<_>>().join(" ")
        };
        let mut interner = Interner::new(control);
        let arrivals = records.map(|record| interner.add(&whole_text(record))).collect::<Result<Vec<_>>>()?;
        let interned = interner.finish()?;
        let of_record = arrivals.iter().map(|&arrival| interned.id_of_arrival[arrival as usize]).collect();
        Ok(Self { distinct: interned.vocabulary, of_record })
    }
}
