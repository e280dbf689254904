//! Likeness in meaning: the cosine of two values' vectors. A value without words has none.

use std::sync::Arc;

use koios_base::text::Terms;
use koios_base::{Control, Lists, Proposals, Result, Vocabulary, Writer};
use koios_scan::{IndexPurpose, ScanOptions, ScanTask, Vectors, dot};

use super::pieces::{OwnedPieces, Pieces, STANDARD_DIMS};
use super::summand_lists::{SummandLists, Summands, pack};
use super::summands::{self, Summand};
use crate::measure::{LoneValue, Measure, PairSpace, Pairing, comparable};
use crate::prepared::PreparedPart;
use crate::vectors::compact::CompactIndex;

/// What stands in brackets is often left out, so it counts for little. But where both values have brackets, as two
/// Springfields do, their cosine with the brackets counted in full holds if it is lower.
const BRACKET_FACTOR: f32 = 0.4;

/// A cosine c counts as c + this × c × (1 - c). So the default alpha of 0.8 takes the cosines from 0.788. That
/// is about where a tenth of the best matches in the benchmark's labelled joins are wrong.
const LIFT: f64 = 0.07;

const VALUES_PER_TASK: usize = 512;

pub(super) struct Meaning(pub Arc<OwnedPieces>);

impl Measure for Meaning {
    fn prepare(
        &self,
        values: &Vocabulary,
        purpose: Option<IndexPurpose>,
        out: &mut Writer,
        control: &Control,
    ) -> Result<()> {
        let pieces = self.0.borrow_dependent();
        let read_some = |task: usize, control: &Control| {
            let mut lists = Vec::new();
            for id in ((task * VALUES_PER_TASK) as u32..values.len()).take(VALUES_PER_TASK) {
                let value = comparable(values, id);
                control.spend(1 + 4 * value.len());
                lists.push(pack(&summands_of(&Terms::of(value), pieces)));
            }
            Ok(lists)
        };
        let mut memory = control.reservation();
        let mut packed = Lists::default();
        let tasks = (values.len() as usize).div_ceil(VALUES_PER_TASK);
        control.each("tokenising", tasks, read_some, |lists: Vec<Vec<u32>>| {
            lists.iter().try_for_each(|list| packed.push(list, &mut memory))
        })?;
        let summands = SummandLists::write(packed, out)?;

        let Some(purpose) = purpose else { return Ok(()) };
        let vectors = ValueVectors { values, summands, pieces };
        CompactIndex::write(&vectors, |id| vectors.has_vector(id), purpose, out, control)
    }

    fn pairing<'a>(&'a self, left: PreparedPart<'a>, right: PreparedPart<'a>) -> Result<Box<dyn Pairing + 'a>> {
        let open = |side: &PreparedPart<'a>| -> Result<ValueVectors<'a>> {
            let summands = SummandLists::open(&side.archive)?;
            Ok(ValueVectors { values: side.values, summands, pieces: self.0.borrow_dependent() })
        };
        Ok(Box::new(MeaningPairing {
            left: open(&left)?,
            right: open(&right)?,
            index: CompactIndex::new(right.archive),
        }))
    }

    fn score_pair(&self, a: &LoneValue, b: &LoneValue) -> Option<f64> {
        if !a.terms().has_words() || !b.terms().has_words() {
            return Some(0.0);
        }
        let pieces = self.0.borrow_dependent();
        let of_a = summands::of(a.terms(), pieces);
        let of_b = summands::of(b.terms(), pieces);
        let left = Sum { summands: Summands::Plain(&of_a), value: a.text, pieces };
        let right = Sum { summands: Summands::Plain(&of_b), value: b.text, pieces };
        Some(LeftVectors::of(&left).similarity(&right))
    }

    fn needs_words(&self) -> bool {
        true
    }
}

fn summands_of(terms: &Terms, pieces: &Pieces) -> Vec<Summand> {
    if terms.has_words() { summands::of(terms, pieces) } else { Vec::new() }
}

/// What the vector of a value is made of.
struct Sum<'a> {
    summands: Summands<'a>,
    value: &'a str,
    pieces: &'a Pieces<'a>,
}

impl Sum<'_> {
    fn has_brackets(&self) -> bool {
        self.summands.into_iter().any(|summand| summand.is_bracketed())
    }

    fn vector(&self, bracket_factor: f32) -> [f32; STANDARD_DIMS] {
        let mut vector = [0.0; STANDARD_DIMS];
        summands::unit_sum(self.summands, self.value, self.pieces, bracket_factor, &mut vector);
        vector
    }
}

/// The vectors of a value that is compared with others.
struct LeftVectors {
    usual: [f32; STANDARD_DIMS],
    with_full_brackets: Option<[f32; STANDARD_DIMS]>,
}

impl LeftVectors {
    fn of(sum: &Sum) -> Self {
        Self { usual: sum.vector(BRACKET_FACTOR), with_full_brackets: sum.has_brackets().then(|| sum.vector(1.0)) }
    }

    fn similarity(&self, right: &Sum) -> f64 {
        let mut cosine = dot(&self.usual, &right.vector(BRACKET_FACTOR));
        if let Some(full) = self.with_full_brackets.as_ref().filter(|_| right.has_brackets()) {
            cosine = cosine.min(dot(full, &right.vector(1.0)));
        }
        cosine + LIFT * cosine * (1.0 - cosine)
    }
}

/// The vectors of a list of values.
struct ValueVectors<'a> {
    values: &'a Vocabulary<'a>,
    summands: SummandLists<'a>,
    pieces: &'a Pieces<'a>,
}

impl ValueVectors<'_> {
    fn has_vector(&self, id: u32) -> bool {
        self.summands.get(id).next().is_some()
    }

    fn sum(&self, id: u32) -> Sum<'_> {
        Sum { summands: self.summands.get(id), value: self.values.get(id), pieces: self.pieces }
    }
}

impl Vectors for ValueVectors<'_> {
    fn dims(&self) -> usize {
        STANDARD_DIMS
    }

    fn count(&self) -> u32 {
        self.summands.len()
    }

    fn unit(&self, id: u32, out: &mut [f32]) -> bool {
        summands::unit_sum(self.summands.get(id), comparable(self.values, id), self.pieces, BRACKET_FACTOR, out)
    }
}

struct MeaningPairing<'a> {
    left: ValueVectors<'a>,
    right: ValueVectors<'a>,
    index: CompactIndex<'a>,
}

impl Pairing for MeaningPairing<'_> {
    fn score(&self, left: u32, rights: &[u32], out: &mut Vec<f64>, control: &Control) -> Result<()> {
        if !self.left.has_vector(left) {
            out.resize(out.len() + rights.len(), 0.0);
            return Ok(());
        }
        let vectors = LeftVectors::of(&self.left.sum(left));
        for &right in rights {
            let right = self.right.sum(right);
            control.spend(16 + 8 * right.value.len());
            out.push(vectors.similarity(&right));
        }
        Ok(())
    }

    fn propose(
        &self,
        pairs: &PairSpace,
        options: &ScanOptions,
        sink: &mut dyn Proposals,
        control: &Control,
    ) -> Result<()> {
        let ids: Vec<u32> = pairs.lefts.iter().copied().filter(|&left| self.left.has_vector(left)).collect();
        let task = ScanTask { queries: &self.left, ids: &ids, stored: &self.right, rows: pairs.rights.clone() };
        self.index.scan(&task, options, &mut CosineFloors(sink), control)
    }
}

/// Gives the index the floors as cosines, by undoing the lift.
struct CosineFloors<'a>(&'a mut dyn Proposals);

impl Proposals for CosineFloors<'_> {
    fn floor(&self, left: u32) -> f64 {
        // The lower root of the quadratic, in the form that stays above zero.
        let lifted = self.0.floor(left);
        2.0 * lifted / (1.0 + LIFT + ((1.0 + LIFT) * (1.0 + LIFT) - 4.0 * LIFT * lifted).sqrt())
    }

    fn offer(&mut self, left: u32, rights: &[u32]) -> Result<()> {
        self.0.offer(left, rights)
    }
}
