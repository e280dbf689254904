//! The check of lengths that Faiss leaves to its callers.

/// Faiss reads past a slice whose length is not a whole number of vectors.
pub fn check_shape(vectors: &[f32], dims: u32) {
    assert!(vectors.len().is_multiple_of(dims as usize), "{} numbers are not vectors of {dims}", vectors.len());
}
