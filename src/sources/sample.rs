//! Reads the first rows of a table, to recognise prose and measurements before paying for whole columns.

use koios_base::{Error, Result};

use super::joinable::Suspicion;
use super::prose::TextShape;
use super::read::LockedTable;
use super::table_read::TableRead;
use crate::pg::cells::CellSink;
use crate::pg::lock;
use crate::pg::relation::Relation;
use crate::pg::spi::Snapshot;

/// A sample ends when each column has this many values, or at one of the two limits below.
const ENOUGH_VALUES: usize = 500;
const MAX_ROWS: usize = 20_000;
const MAX_BYTES: usize = 8 << 20;

/// A column of numbers is a measurement when this share of them has a fraction.
const SHARE_OF_FRACTIONS: f64 = 0.05;

/// Values that are this long on average are documents, with or without words.
const DOCUMENT_BYTES: f64 = 1000.0;

/// What became of a column the last time.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Standing {
    /// It is new, or had no values.
    Undecided,
    Taken,
    LeftOut,
}

/// A column that is taken unless a sample speaks against it.
#[derive(Debug, Clone, Copy)]
pub(super) struct Suspect {
    pub column: i16,
    pub suspicion: Suspicion,
    pub standing: Standing,
}

/// A column that a sample has spoken against.
pub(super) struct Rejection {
    pub column: i16,
    pub reason: &'static str,
}

struct Sample {
    suspect: Suspect,
    values: usize,
    bytes: usize,
    fractions: usize,
    shape: TextShape,
}

/// Takes the first rows of a table.
struct Sampler {
    samples: Vec<Sample>,
    rows: usize,
    bytes: usize,
}

impl Standing {
    /// A decision is changed only by clear evidence, so that a column near the line does not come and go.
    fn evidence_needed(self) -> f64 {
        match self {
            Self::Undecided => 1.0,
            Self::Taken => 1.5,
            Self::LeftOut => 0.6,
        }
    }
}

impl Sample {
    fn of(suspect: Suspect) -> Self {
        Self { suspect, values: 0, bytes: 0, fractions: 0, shape: TextShape::default() }
    }

    fn is_full(&self) -> bool {
        self.values >= ENOUGH_VALUES
    }

    fn add(&mut self, value: &str) {
        if self.is_full() || value.trim().is_empty() {
            return;
        }
        self.values += 1;
        self.bytes += value.len();
        match self.suspect.suspicion {
            Suspicion::Prose => self.shape.add(value),
            Suspicion::Fractions => self.fractions += usize::from(has_fraction(value)),
        }
    }

    fn rejection(&self) -> Option<Rejection> {
        let mean = |sum: usize| sum as f64 / self.values.max(1) as f64;
        let charges = [
            ("measurement (numbers with fractions)", mean(self.fractions) / SHARE_OF_FRACTIONS),
            ("prose", self.shape.evidence()),
            ("very long values", mean(self.bytes) / DOCUMENT_BYTES),
        ];
        let needed = self.suspect.standing.evidence_needed();
        let (reason, _) = charges.into_iter().find(|&(_, evidence)| evidence >= needed)?;
        Some(Rejection { column: self.suspect.column, reason })
    }
}

impl Sampler {
    fn is_complete(&self) -> bool {
        self.rows >= MAX_ROWS || self.bytes >= MAX_BYTES || self.samples.iter().all(Sample::is_full)
    }
}

impl CellSink for Sampler {
    fn cell(&mut self, column: usize, text: &str) -> Result<()> {
        self.bytes += text.len();
        self.samples[column].add(text);
        Ok(())
    }

    fn null(&mut self, _: usize) {}

    /// Only an error ends a read early.
    fn end_row(&mut self) -> Result<()> {
        self.rows += 1;
        if self.is_complete() { Err(Error::internal("the sample is complete")) } else { Ok(()) }
    }
}

fn has_fraction(number: &str) -> bool {
    number.split_once('.').is_some_and(|(_, decimals)| decimals.bytes().any(|digit| digit != b'0'))
}

/// Samples those of `suspects` that `read` may read, as it would read them. The table stays locked.
pub(super) fn rejections(read: &TableRead, suspects: &[Suspect], snapshot: Snapshot) -> Result<Vec<Rejection>> {
    let suspect_of = |column: i16| suspects.iter().find(|suspect| suspect.column == column).copied();
    let mut read = read.clone();
    read.columns.retain(|&column| suspect_of(column).is_some());

    // Once to earn the lock, and again now that nothing can change.
    if read.permitted_columns().is_empty() {
        return Ok(Vec::new());
    }
    lock::table_for_reading(read.table);
    let columns = read.permitted_columns();
    let Some(table) = Relation::open(read.table).filter(|_| !columns.is_empty()) else { return Ok(Vec::new()) };

    let samples = columns.iter().filter_map(|column| suspect_of(column.number)).map(Sample::of).collect();
    let mut sampler = Sampler { samples, rows: 0, bytes: 0 };
    let outcome = LockedTable::new(table).read(read.reader, &columns, snapshot, &mut sampler);
    if !sampler.is_complete() {
        outcome?;
    }
    Ok(sampler.samples.iter().filter_map(Sample::rejection).collect())
}
