//! Inner-product indexes on the CPU.

use faiss::{Index as _, MetricType};
use koios_base::{ErrorKind, Result};

use crate::ffi::{self, View};
use crate::{check_shape, failure};

/// Faiss warns on standard error when k-means has fewer points than this for each list.
const POINTS_PER_LIST: usize = 39;

/// A Faiss index that is complete; it may borrow its vectors from stored bytes.
pub struct Index<'a>(View<'a>);

impl<'a> Index<'a> {
    /// An exact index of `vectors`.
    pub fn flat(dims: usize, vectors: &[f32]) -> Result<Self> {
        Self::build("Flat", dims, &[], vectors)
    }

    /// An approximate index of `vectors`, clustered into about √n lists.
    pub fn inverted_file(dims: usize, vectors: &[f32]) -> Result<Self> {
        let count = vectors.len() / dims;
        let lists = count.isqrt().min(count / POINTS_PER_LIST);
        if lists < 2 {
            return Self::flat(dims, vectors);
        }
        let points = lists * POINTS_PER_LIST;
        let sample: Vec<f32> =
            (0..points).flat_map(|i| &vectors[i * count / points * dims..][..dims]).copied().collect();
        Self::build(&format!("IVF{lists},Flat"), dims, &sample, vectors)
    }

    fn build(description: &str, dims: usize, sample: &[f32], vectors: &[f32]) -> Result<Self> {
        ffi::stay_on_this_thread();
        check_shape(vectors, dims as u32);
        let mut index = faiss::index_factory(dims as u32, description, MetricType::InnerProduct).map_err(failure)?;
        if !sample.is_empty() {
            index.train(sample).map_err(failure)?;
        }
        index.add(vectors).map_err(failure)?;
        Ok(Self(View::owned(index)))
    }

    /// Opens what [`Index::to_bytes`] made, without copying its vectors.
    pub fn view(bytes: &'a [u8]) -> Result<Self> {
        View::of(bytes).map(Self).ok_or_else(|| ErrorKind::Damaged.with("Faiss cannot read its part"))
    }

    /// Faiss's own serialisation.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        ffi::to_bytes(&self.0.index).ok_or_else(|| failure("could not write an index"))
    }

    /// Sets how many lists an approximate index visits for each query.
    pub fn set_probes(&mut self, probes: usize) {
        ffi::set_probes(&mut self.0.index, probes);
    }

    /// Calls `hit(query, row, product)` for each inner product strictly above `radius`, by query.
    pub fn range_search(
        &mut self,
        queries: &[f32],
        radius: f32,
        mut hit: impl FnMut(usize, u32, f32) -> Result<()>,
    ) -> Result<()> {
        ffi::stay_on_this_thread();
        check_shape(queries, self.0.index.d());
        let found = self.0.index.range_search(queries, radius).map_err(failure)?;
        if found.lims().last().is_none_or(|&total| total == 0) {
            return Ok(());
        }
        let (products, rows) = found.distance_and_labels();
        for (query, span) in found.lims().windows(2).enumerate() {
            for at in span[0]..span[1] {
                hit(query, rows[at].to_native() as u32, products[at])?;
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stored_index_is_searched_in_place() {
        let mut bytes = Index::flat(2, &[1.0, 0.0, 0.0, 1.0, 0.5, 0.5]).unwrap().to_bytes().unwrap();
        let search = |bytes: &[u8], radius| {
            let mut hits = Vec::new();
            let note = |query, row, _| {
                hits.push((query, row));
                Ok(())
            };
            Index::view(bytes).unwrap().range_search(&[1.0, 0.0, 0.0, 1.0], radius, note).unwrap();
            hits
        };
        assert_eq!(search(&bytes, 0.4), [(0, 0), (0, 2), (1, 1), (1, 2)]);
        assert_eq!(search(&bytes, 0.5), [(0, 0), (1, 1)]);
        assert_eq!(search(&bytes, 2.0), []);
        bytes.pop();
        assert!(Index::view(&bytes[..20]).is_err());
    }

    #[test]
    #[should_panic = "not vectors of 2"]
    fn a_ragged_slice_never_reaches_faiss() {
        drop(Index::flat(2, &[1.0; 3]));
    }
}
