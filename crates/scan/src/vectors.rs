//! Where the vectors of a scan come from.

/// Numbered vectors, computed on demand.
pub trait Vectors: Sync {
    /// The length of each vector.
    fn dims(&self) -> usize;

    /// How many there are.
    fn count(&self) -> u32;

    /// Writes vector `id`, of length one, to `out`. If there is none, writes zeros and returns false.
    fn unit(&self, id: u32, out: &mut [f32]) -> bool;

    /// The vectors `ids`, one after another.
    fn matrix(&self, ids: &mut dyn Iterator<Item = u32>) -> Vec<f32> {
        let (least_count, _) = ids.size_hint();
        let mut matrix = Vec::with_capacity(least_count * self.dims());
        for id in ids {
            let start = matrix.len();
            matrix.resize(start + self.dims(), 0.0);
            self.unit(id, &mut matrix[start..]);
        }
        matrix
    }
}
