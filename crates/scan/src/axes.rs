//! The principal axes, without centring or whitening, either of which would change cosines.
//!
//! The bound holds for any orthonormal axes. Good ones only make it tight, so a sample will do.

use std::borrow::Cow;

use koios_base::{Archive, Control, Result, Writer};
use nalgebra::{DMatrix, DMatrixView, SymmetricEigen};
use serde::{Deserialize, Serialize};

use crate::codes::STAGE_DIMS;
use crate::vectors::Vectors;

/// The most axes that are kept. The overflow analysis of the codes relies on it.
pub(crate) const MAX_WIDTH: usize = 256;

pub const SAMPLE_NUMBERS: usize = 2 << 20;
const SUBSPACE_ROUNDS: usize = 2;

pub(crate) struct Axes<'a> {
    dims: usize,
    /// How many coordinates a head has: whole stages, padded with zeros.
    width: usize,
    /// A `width` × `dims` matrix by columns. If it is empty, the vectors' own axes are used.
    matrix: Cow<'a, [f32]>,
}

/// The section `shape`.
#[derive(Serialize, Deserialize)]
struct Shape {
    dims: usize,
    width: usize,
}

impl<'a> Axes<'a> {
    /// The first `width` of the vectors' own axes.
    pub fn unrotated(dims: usize, width: usize) -> Self {
        Self { dims, width: width.min(dims).min(MAX_WIDTH).next_multiple_of(STAGE_DIMS), matrix: Cow::Borrowed(&[]) }
    }

    /// The `width` axes along which a sample of `vectors` is longest.
    pub fn principal(vectors: &dyn Vectors, width: usize, control: &Control) -> Self {
        let unrotated = Self::unrotated(vectors.dims(), width);
        let sample = evenly_spaced_sample(vectors, control);
        let Some(axes) = longest_axes(&sample, unrotated.width, control) else {
            return unrotated;
        };
        // Exactness rests on this, so it is checked and not assumed.
        if !is_orthonormal(&axes) {
            return unrotated;
        }
        let matrix = axes.transpose().resize_vertically(unrotated.width, 0.0).cast::<f32>();
        Self { matrix: matrix.as_slice().to_vec().into(), ..unrotated }
    }

    pub fn open(archive: &Archive<'a>) -> Result<Self> {
        let Shape { dims, width } = archive.value("shape")?;
        Ok(Self { dims, width, matrix: archive.slice("axes")?.into() })
    }

    pub fn write(&self, out: &mut Writer) -> Result<()> {
        out.value("shape", &Shape { dims: self.dims, width: self.width })?;
        out.slice("axes", &self.matrix)
    }

    pub fn are_principal(&self) -> bool {
        !self.matrix.is_empty()
    }

    pub fn width(&self) -> usize {
        self.width
    }

    /// Covers all float32 rounding in a bound, or in the squared length of a head.
    ///
    /// A coordinate is off by at most (dims + 2) · 2⁻²⁴, so a head by √width times that. Both sides
    /// of a product have this error; the third part is for the sums that follow.
    pub fn slack(&self) -> f32 {
        3.0 * (self.width as f32).sqrt() * (self.dims + 2) as f32 * f32::EPSILON / 2.0
    }

    /// The heads of `units`, one after another.
    pub fn heads(&self, units: &[f32]) -> Vec<f32> {
        let count = units.len() / self.dims;
        if self.matrix.is_empty() {
            let kept = self.width.min(self.dims);
            let mut heads = vec![0.0; count * self.width];
            for (head, unit) in heads.chunks_mut(self.width).zip(units.chunks(self.dims)) {
                head[..kept].copy_from_slice(&unit[..kept]);
            }
            return heads;
        }
        let axes = DMatrixView::from_slice(&self.matrix, self.width, self.dims);
        (axes * DMatrixView::from_slice(units, self.dims, count)).data.into()
    }
}

/// Some of `vectors`, one in each column.
fn evenly_spaced_sample(vectors: &dyn Vectors, control: &Control) -> DMatrix<f64> {
    let dims = vectors.dims();
    let count = vectors.count() as usize;
    let size = count.min(SAMPLE_NUMBERS / dims);
    let mut ids = (0..size).map(|i| {
        control.spend(64);
        (i * count / size) as u32
    });
    DMatrix::from_vec(dims, size, vectors.matrix(&mut ids)).cast::<f64>()
}

/// Up to `width` axes as columns, the longest first. `None` if the eigenproblem does not converge.
fn longest_axes(sample: &DMatrix<f64>, width: usize, control: &Control) -> Option<DMatrix<f64>> {
    // The eigenproblem is cubic and cannot be cancelled, so wide vectors are first narrowed.
    let basis = dominant_subspace(sample, control);
    control.check();
    let narrow = basis.transpose() * sample;
    let eigen = SymmetricEigen::try_new(&narrow * narrow.transpose(), 1e-10, 30 * MAX_WIDTH)?;

    let mut order: Vec<usize> = (0..eigen.eigenvalues.len()).collect();
    order.sort_by(|&a, &b| eigen.eigenvalues[b].total_cmp(&eigen.eigenvalues[a]));
    order.truncate(width);
    Some(basis * eigen.eigenvectors.select_columns(&order))
}

/// At most [`MAX_WIDTH`] orthonormal columns that span most of `sample`, by subspace iteration.
fn dominant_subspace(sample: &DMatrix<f64>, control: &Control) -> DMatrix<f64> {
    let dims = sample.nrows();
    let mut basis = DMatrix::<f64>::identity(dims, dims.min(MAX_WIDTH));
    if dims > MAX_WIDTH {
        for _ in 0..SUBSPACE_ROUNDS {
            control.check();
            let stretched = sample * (sample.transpose() * &basis) + &basis * 1e-6;
            control.check();
            basis = stretched.qr().q();
        }
    }
    basis
}

/// NaN fails the test too.
fn is_orthonormal(axes: &DMatrix<f64>) -> bool {
    let error = axes.transpose() * axes - DMatrix::identity(axes.ncols(), axes.ncols());
    error.iter().all(|x| x.abs() < 1e-10)
}
