//! Vectors that the host computes. They cannot be recomputed, so each side carries its own.

use koios_base::{Control, Result, Vocabulary, Writer};
use koios_scan::IndexPurpose;

use super::cosine::{Cosine, Embedded, Table};
use crate::measure::{Measure, Pairing, comparable};
use crate::prepared::PreparedPart;

/// Vectors of one width, one after another.
#[derive(Debug, Default)]
pub struct Matrix {
    /// The width.
    pub dims: usize,
    /// The numbers.
    pub rows: Vec<f32>,
}

/// A function from values to a row for each. It is called on the caller's own thread only.
pub struct Embedder<F>(pub F);

impl<F: Fn(&[&str], &Control) -> Result<Matrix> + Send + Sync> Measure for Embedder<F> {
    fn prepare(
        &self,
        values: &Vocabulary,
        purpose: Option<IndexPurpose>,
        out: &mut Writer,
        control: &Control,
    ) -> Result<()> {
        // Have the host embed the values that are short enough to compare.
        let ids: Vec<u32> = (0..values.len()).filter(|&id| !comparable(values, id).is_empty()).collect();
        let texts: Vec<&str> = ids.iter().map(|&id| values.get(id)).collect();
        let matrix = (self.0)(&texts, control)?;
        let mut memory = control.reservation();
        memory.grow(size_of_val(&matrix.rows[..]))?;

        // Store the matrix as a table in which each value has one token: the number of its row.
        let table = Table { dims: matrix.dims.max(1), rows: &matrix.rows, mapping: &[], weights: &[] };
        out.value("dims", &table.dims)?;
        out.slice("rows", table.rows)?;
        let row = |id, _: &str| Ok(vec![ids.partition_point(|&other| other < id) as u32]);
        Embedded::new(table, values, row, control)?.write(purpose, out, control)
    }

    fn pairing<'a>(&'a self, left: PreparedPart<'a>, right: PreparedPart<'a>) -> Result<Box<dyn Pairing + 'a>> {
        Cosine::with_own_tables(&left, &right)
    }
}
