//! What all vector measures share: from row numbers to vectors, scores and proposals.

use koios_base::{Archive, Control, Lists, Proposals, Result, Vocabulary, Writer};
use koios_scan::{IndexPurpose, ScanOptions, ScanTask, Vectors, add_scaled, dot, normalize, prefetch_row};

use super::compact::CompactIndex;
use crate::measure::{PairSpace, Pairing, comparable};
use crate::prepared::PreparedPart;

/// The most dimensions that a vector may have.
pub const MAX_DIMS: usize = 4096;

const VALUES_PER_TASK: usize = 512;

/// A matrix, and how a token picks and scales its row.
#[derive(Clone, Copy)]
pub(super) struct Table<'a> {
    pub dims: usize,
    pub rows: &'a [f32],
    /// The row of each token; empty if that is the token's own number.
    pub mapping: &'a [u32],
    /// The factor of each token; empty if all are one.
    pub weights: &'a [f32],
}

impl<'a> Table<'a> {
    pub fn open(archive: &Archive<'a>) -> Result<Self> {
        Ok(Self {
            dims: archive.value("dims")?,
            rows: archive.slice("rows")?,
            mapping: if archive.has("mapping") { archive.slice("mapping")? } else { &[] },
            weights: if archive.has("weights") { archive.slice("weights")? } else { &[] },
        })
    }

    #[inline]
    fn row(&self, token: u32) -> &'a [f32] {
        let row = self.mapping.get(token as usize).copied().unwrap_or(token);
        &self.rows[row as usize * self.dims..][..self.dims]
    }

    #[inline]
    fn weight(&self, token: u32) -> f32 {
        self.weights.get(token as usize).copied().unwrap_or(1.0)
    }
}

/// The vectors of a list of values.
pub(super) struct Embedded<'a> {
    table: Table<'a>,
    tokens: Lists<'a, u32>,
}

impl<'a> Embedded<'a> {
    /// Applies `tokenize` to every value that is short enough to compare.
    pub fn new(
        table: Table<'a>,
        values: &Vocabulary,
        tokenize: impl Fn(u32, &str) -> Result<Vec<u32>> + Sync,
        control: &Control,
    ) -> Result<Self> {
        let tokenize_some = |task: usize, control: &Control| -> Result<Vec<Vec<u32>>> {
            let first = (task * VALUES_PER_TASK) as u32;
            let mut lists = Vec::new();
            for id in (first..values.len()).take(VALUES_PER_TASK) {
                control.spend(64);
                let value = comparable(values, id);
                lists.push(if value.is_empty() { Vec::new() } else { tokenize(id, value)? });
            }
            Ok(lists)
        };
        let tasks = (values.len() as usize).div_ceil(VALUES_PER_TASK);
        let mut tokens = Lists::default();
        let mut memory = control.reservation();
        control.each("tokenising", tasks, tokenize_some, |lists| {
            for list in &lists {
                tokens.push(list, &mut memory)?;
            }
            Ok(())
        })?;
        Ok(Self { table, tokens })
    }

    pub fn of_tokens(table: Table<'a>, tokens: Lists<'a, u32>) -> Self {
        Self { table, tokens }
    }

    fn open(table: Table<'a>, part: &PreparedPart<'a>) -> Result<Self> {
        Ok(Self { table, tokens: Lists::open(&part.archive, "tokens")? })
    }

    fn prefetch(&self, id: u32) {
        self.tokens.get(id).iter().for_each(|&token| prefetch_row(self.table.row(token)));
    }

    pub fn write(&self, purpose: Option<IndexPurpose>, out: &mut Writer, control: &Control) -> Result<()> {
        self.tokens.write(out, "tokens")?;
        if let Some(purpose) = purpose {
            koios_scan::build(self, purpose, out, control)?;
        }
        Ok(())
    }

    /// Like [`Embedded::write`], but the values without tokens are left out of the index.
    pub fn write_compact(&self, purpose: Option<IndexPurpose>, out: &mut Writer, control: &Control) -> Result<()> {
        self.tokens.write(out, "tokens")?;
        if let Some(purpose) = purpose {
            CompactIndex::write(self, |id| !self.tokens.get(id).is_empty(), purpose, out, control)?;
        }
        Ok(())
    }
}

impl Vectors for Embedded<'_> {
    fn dims(&self) -> usize {
        self.table.dims
    }

    fn count(&self) -> u32 {
        self.tokens.len()
    }

    fn unit(&self, id: u32, out: &mut [f32]) -> bool {
        let tokens = self.tokens.get(id);
        self.prefetch(id);
        out.fill(0.0);
        for &token in tokens {
            add_scaled(out, self.table.row(token), self.table.weight(token) / tokens.len() as f32);
        }
        !tokens.is_empty() && normalize(out)
    }
}

/// The pairing of every vector measure.
pub(super) struct Cosine<'a> {
    left: Embedded<'a>,
    right: Embedded<'a>,
    right_index: CompactIndex<'a>,
}

impl<'a> Cosine<'a> {
    /// For a model whose own table serves both sides.
    pub fn with_shared_table(
        table: Table<'a>,
        left: &PreparedPart<'a>,
        right: &PreparedPart<'a>,
    ) -> Result<Box<dyn Pairing + 'a>> {
        Ok(Self::boxed(Embedded::open(table, left)?, Embedded::open(table, right)?, &right.archive))
    }

    /// For sides that each carry their own table.
    pub fn with_own_tables(left: &PreparedPart<'a>, right: &PreparedPart<'a>) -> Result<Box<dyn Pairing + 'a>> {
        let open = |part: &PreparedPart<'a>| Embedded::open(Table::open(&part.archive)?, part);
        Ok(Self::boxed(open(left)?, open(right)?, &right.archive))
    }

    fn boxed(left: Embedded<'a>, right: Embedded<'a>, right_index: &Archive<'a>) -> Box<dyn Pairing + 'a> {
        Box::new(Self { left, right, right_index: CompactIndex::new(right_index.clone()) })
    }

    /// Widths differ only where an embedder gave one side no vector at all.
    fn widths_differ(&self) -> bool {
        self.left.dims() != self.right.dims()
    }
}

impl Pairing for Cosine<'_> {
    fn score(&self, left: u32, rights: &[u32], out: &mut Vec<f64>, control: &Control) -> Result<()> {
        let dims = self.left.dims();
        let mut scratch = vec![0.0; 2 * dims];
        let (left_vector, right_vector) = scratch.split_at_mut(dims);
        let left_has_vector = !self.widths_differ() && self.left.unit(left, left_vector);
        control.spend(rights.len() * dims / 8);
        out.reserve(rights.len());
        // Rows come from memory, so those of the next value are on their way while one is added up.
        rights.iter().for_each(|&right| prefetch_row(self.right.tokens.get(right)));
        for (place, &right) in rights.iter().enumerate() {
            if let Some(&next) = rights.get(place + 1) {
                self.right.prefetch(next);
            }
            let both_have_vectors = left_has_vector && self.right.unit(right, right_vector);
            out.push(if both_have_vectors { dot(left_vector, right_vector) } else { 0.0 });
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
        if self.widths_differ() {
            return Ok(());
        }
        let task = ScanTask { queries: &self.left, ids: pairs.lefts, stored: &self.right, rows: pairs.rights.clone() };
        self.right_index.scan(&task, options, sink, control)
    }
}
