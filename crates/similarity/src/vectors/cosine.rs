//! What all vector measures share: from row numbers to vectors, scores and proposals.

use std::ops::Range;

use koios_base::{Archive, Control, Lists, Proposals, Result, Vocabulary, Writer};
use koios_scan::{IndexPurpose, ScanOptions, ScanTask, Scanner, Vectors, add_scaled, dot, normalize};

use crate::measure::{Pairing, Prepared, comparable};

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
        let task = |task: usize, control: &Control| -> Result<Vec<Vec<u32>>> {
            let ids = ((task * VALUES_PER_TASK) as u32..values.len()).take(VALUES_PER_TASK);
            let tokens = |id| match comparable(values, id) {
                "" => Ok(Vec::new()),
                value => tokenize(id, value),
            };
            ids.inspect(|_| control.spend(64)).map(tokens).collect()
        };
        let (mut tokens, mut memory) = (Lists::default(), control.reservation());
        control.each("tokenising", (values.len() as usize).div_ceil(VALUES_PER_TASK), task, |lists| {
            lists.iter().try_for_each(|list| tokens.push(list, &mut memory))
        })?;
        Ok(Self { table, tokens })
    }

    pub fn open(table: Table<'a>, side: &Prepared<'a>) -> Result<Self> {
        Ok(Self { table, tokens: Lists::open(&side.archive, "tokens")? })
    }

    pub fn write(&self, purpose: Option<IndexPurpose>, out: &mut Writer, control: &Control) -> Result<()> {
        self.tokens.write(out, "tokens")?;
        purpose.map_or(Ok(()), |purpose| koios_scan::build(self, purpose, out, control))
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
        let (Table { dims, rows, mapping, weights }, tokens) = (self.table, self.tokens.get(id));
        out.fill(0.0);
        for &token in tokens {
            let row = mapping.get(token as usize).map_or(token, |&row| row) as usize;
            let weight = weights.get(token as usize).map_or(1.0, |&weight| weight);
            add_scaled(out, &rows[row * dims..][..dims], weight / tokens.len() as f32);
        }
        !tokens.is_empty() && normalize(out)
    }
}

pub(super) struct Cosine<'a> {
    left: Embedded<'a>,
    right: Embedded<'a>,
    index: Archive<'a>,
    scanner: std::sync::OnceLock<Result<Scanner<'a>>>,
}

impl<'a> Cosine<'a> {
    pub fn boxed(tables: [Table<'a>; 2], left: &Prepared<'a>, right: &Prepared<'a>) -> Result<Box<dyn Pairing + 'a>> {
        Ok(Box::new(Self {
            left: Embedded::open(tables[0], left)?,
            right: Embedded::open(tables[1], right)?,
            index: right.archive.clone(),
            scanner: std::sync::OnceLock::new(),
        }))
    }

    /// Widths differ only where an embedder gave one side no vector at all.
    fn is_void(&self) -> bool {
        self.left.dims() != self.right.dims()
    }
}

impl Pairing for Cosine<'_> {
    fn score(&self, left: u32, rights: &[u32], out: &mut Vec<f64>, control: &Control) -> Result<()> {
        let mut both = vec![0.0; 2 * self.left.dims()];
        let (a, b) = both.split_at_mut(self.left.dims());
        let has_vector = !self.is_void() && self.left.unit(left, a);
        control.spend(rights.len() * a.len() / 8);
        out.extend(rights.iter().map(|&right| if has_vector && self.right.unit(right, b) { dot(a, b) } else { 0.0 }));
        Ok(())
    }

    fn propose(
        &self,
        ids: &[u32],
        rows: Range<u32>,
        options: &ScanOptions,
        sink: &mut dyn Proposals,
        control: &Control,
    ) -> Result<()> {
        if self.is_void() {
            return Ok(());
        }
        let scanner = self.scanner.get_or_init(|| Scanner::open(&self.index)).as_ref().map_err(Clone::clone)?;
        scanner.scan(&ScanTask { queries: &self.left, ids, stored: &self.right, rows }, options, sink, control)
    }
}
