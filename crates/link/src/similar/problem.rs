//! What is to be matched.

use std::ops::Range;

/// The folded values of a row. A missing one is empty.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Record {
    /// Only records of one block are compared.
    pub block: u32,
    /// One for each column.
    pub values: Vec<String>,
}

impl Record {
    /// About how much memory the record takes.
    pub(crate) fn size_in_bytes(&self) -> usize {
        const ALLOCATION: usize = 16;
        ALLOCATION + self.values.iter().map(|value| size_of::<String>() + ALLOCATION + value.len()).sum::<usize>()
    }
}

/// A possible partner.
#[derive(Debug, Clone, Copy)]
pub struct Right<'a> {
    /// Its values.
    pub record: &'a Record,
    /// Records with the same number name the same thing, and so are no rivals. It is less than the number of rights.
    pub thing: u32,
    /// Whether that thing has a sure partner already.
    pub is_taken: bool,
}

/// Records to match. Both sides are in order of block, and all have the same number of columns.
pub struct Problem<'a> {
    /// The records that have no partner yet.
    pub lefts: Vec<&'a Record>,
    /// All possible partners.
    pub rights: Vec<Right<'a>>,
    /// How many other left records have a sure partner.
    pub settled: usize,
    /// How much each column counts. Without them, they are found from the data.
    pub weights: Option<&'a [f64]>,
}

impl Problem<'_> {
    pub(super) fn columns(&self) -> usize {
        self.lefts.first().map_or(1, |record| record.values.len())
    }

    pub(super) fn rights_in(&self, block: u32) -> Range<u32> {
        let start = self.rights.partition_point(|right| right.record.block < block);
        let end = self.rights.partition_point(|right| right.record.block <= block);
        start as u32..end as u32
    }

    /// The values of all columns that count, as one text.
    pub(super) fn whole_text(&self, record: &Record) -> String {
        let mut counted = Vec::new();
        for (column, value) in record.values.iter().enumerate() {
            if !value.is_empty() && self.weights.is_none_or(|weights| weights[column] > 0.0) {
                counted.push(value.as_str());
            }
        }
        counted.join(" ")
    }
}
