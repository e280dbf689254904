//! The few Faiss calls that koios makes. The wrappers check the lengths that Faiss trusts, and keep
//! it on the calling thread.

mod cpu;
mod ffi;
mod nearest;

use koios_base::Error;

pub use cpu::Index;
pub use ffi::{set_blas_blocks, set_blas_threshold};
pub use nearest::{Device, MAX_K, Nearest};

fn failure(cause: impl std::fmt::Display) -> Error {
    Error::internal(format!("Faiss failed: {cause}"))
}

/// Faiss reads past a slice whose length is not a whole number of vectors.
fn check_shape(vectors: &[f32], dims: u32) {
    assert!(vectors.len().is_multiple_of(dims as usize), "{} numbers are not vectors of {dims}", vectors.len());
}
