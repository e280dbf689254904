//! Likeness in meaning: the cosine of two values' vectors. A value without words has none.

use koios_base::text::Terms;
use koios_base::{Control, Lists, Proposals, Result, Vocabulary, Writer};
use koios_scan::{IndexPurpose, ScanOptions, ScanTask, Vectors, dot};

use super::pieces::{Pieces, STANDARD_DIMS};
use super::summands::{self, Summand};
use crate::measure::{Measure, PairSpace, Pairing, comparable};
use crate::model_archive::{ModelBytes, open_model};
use crate::prepared::PreparedPart;
use crate::vectors::compact::CompactIndex;

/// What stands in brackets is often left out, so it counts for little. But where both values have brackets, as two
/// Springfields do, their cosine with the brackets counted in full holds if it is lower.
const BRACKET_FACTOR: f32 = 0.4;

/// A cosine c counts as c + this × c × (1 - c). So the default alpha of 0.8 takes the cosines from 0.788. That
/// is about where a tenth of the best matches in the benchmark's labelled joins are wrong.
const LIFT: f64 = 0.07;

const VALUES_PER_TASK: usize = 512;

pub(super) struct Meaning(pub ModelBytes);

impl Measure for Meaning {
    fn prepare(
        &self,
        values: &Vocabulary,
        purpose: Option<IndexPurpose>,
        out: &mut Writer,
        control: &Control,
    ) -> Result<()> {
        let pieces = Pieces::open(&open_model(&self.0)?)?;
        let read_some = |task: usize, control: &Control| {
            let mut lists = Vec::new();
            for id in ((task * VALUES_PER_TASK) as u32..values.len()).take(VALUES_PER_TASK) {
                let value = comparable(values, id);
                control.spend(1 + 4 * value.len());
                let terms = Terms::of(value);
                lists.push(if terms.has_words() { summands::of(&terms, &pieces) } else { Vec::new() });
            }
            Ok(lists)
        };
        let mut memory = control.reservation();
        let mut summands = Lists::default();
        let tasks = (values.len() as usize).div_ceil(VALUES_PER_TASK);
        control.each("tokenising", tasks, read_some, |lists: Vec<Vec<Summand>>| {
            lists.iter().try_for_each(|list| summands.push(list, &mut memory))
        })?;
        summands.write(out, "summands")?;

        let Some(purpose) = purpose else { return Ok(()) };
        let vectors = ValueVectors { values, summands, pieces };
        CompactIndex::write(&vectors, |id| vectors.has_vector(id), purpose, out, control)
    }

    fn pairing<'a>(&'a self, left: PreparedPart<'a>, right: PreparedPart<'a>) -> Result<Box<dyn Pairing + 'a>> {
        let model = open_model(&self.0)?;
        let open = |side: &PreparedPart<'a>| -> Result<ValueVectors<'a>> {
            let summands = Lists::open(&side.archive, "summands")?;
            Ok(ValueVectors { values: side.values, summands, pieces: Pieces::open(&model)? })
        };
        Ok(Box::new(MeaningPairing {
            left: open(&left)?,
            right: open(&right)?,
            index: CompactIndex::new(right.archive),
        }))
    }

    fn needs_words(&self) -> bool {
        true
    }
}

/// The vectors of a list of values.
struct ValueVectors<'a> {
    values: &'a Vocabulary<'a>,
    summands: Lists<'a, Summand>,
    pieces: Pieces<'a>,
}

impl ValueVectors<'_> {
    fn has_vector(&self, id: u32) -> bool {
        !self.summands.get(id).is_empty()
    }

    fn has_brackets(&self, id: u32) -> bool {
        self.summands.get(id).iter().any(Summand::is_bracketed)
    }

    fn vector(&self, id: u32, bracket_factor: f32) -> [f32; STANDARD_DIMS] {
        let mut vector = [0.0; STANDARD_DIMS];
        summands::unit_sum(self.summands.get(id), self.values.get(id), &self.pieces, bracket_factor, &mut vector);
        vector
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
        summands::unit_sum(self.summands.get(id), comparable(self.values, id), &self.pieces, BRACKET_FACTOR, out)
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
        let vector = self.left.vector(left, BRACKET_FACTOR);
        let with_full_brackets = self.left.has_brackets(left).then(|| self.left.vector(left, 1.0));
        for &right in rights {
            control.spend(16 * self.right.summands.get(right).len());
            let mut cosine = dot(&vector, &self.right.vector(right, BRACKET_FACTOR));
            if let Some(full) = with_full_brackets.as_ref().filter(|_| self.right.has_brackets(right)) {
                cosine = cosine.min(dot(full, &self.right.vector(right, 1.0)));
            }
            out.push(cosine + LIFT * cosine * (1.0 - cosine));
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
