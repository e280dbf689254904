//! Inner-product indexes on the CPU.

use faiss::Index as _;
use koios_base::{ErrorKind, Result, headroom};

use crate::ffi::{self, View};
use crate::shape::check_shape;
use crate::turn;

/// Faiss warns on standard error when k-means has fewer points than this for each list.
const POINTS_PER_LIST: usize = 39;

/// What a range search takes for each hit: a row and a product, as they are found and in the result.
const BYTES_PER_HIT: usize = 24;

/// Room is asked for every pair to be a hit, up to this many. No scan of ours has more pairs.
const MOST_EXPECTED_HITS: usize = 1 << 22;

/// More than the lists' own structures take in a view.
const VIEW_BYTES: usize = 1 << 20;

/// A Faiss index that is complete; it may borrow its vectors from stored bytes.
pub struct Index<'a>(View<'a>);

impl<'a> Index<'a> {
    /// An exact index of `vectors`.
    pub fn flat(dims: usize, vectors: &[f32]) -> Result<Self> {
        check_shape(vectors, dims as u32);
        let mut index = turn::copy(0, || Ok(ffi::new_flat(dims)))?.ok_or_else(headroom::exhausted)?;
        turn::copy(size_of_val(vectors), || {
            index.add(vectors)?;
            Ok(Self(View::owned(index)))
        })
    }

    /// An approximate index of `vectors`, clustered into about √n lists.
    pub fn inverted_file(dims: usize, vectors: &[f32]) -> Result<Self> {
        check_shape(vectors, dims as u32);
        let count = vectors.len() / dims;
        let lists = count.isqrt().min(count / POINTS_PER_LIST);
        if lists < 2 {
            return Self::flat(dims, vectors);
        }
        let sample = even_sample(dims, vectors, lists * POINTS_PER_LIST)?;
        // The lists grow by doubling, and hold an id beside each vector.
        let bytes = 2 * (size_of_val(vectors) + count * size_of::<faiss::Idx>());
        let mut index = turn::copy(0, || Ok(ffi::new_inverted_file(dims, lists)))?.ok_or_else(headroom::exhausted)?;
        turn::multiply(bytes, || {
            index.train(&sample)?;
            index.add(vectors)?;
            Ok(Self(View::owned(index)))
        })
    }

    /// Opens what [`Index::to_bytes`] made, without copying its vectors.
    pub fn view(bytes: &'a [u8]) -> Result<Self> {
        let view = turn::copy(VIEW_BYTES, || Ok(View::of(bytes)))?;
        view.map(Self).ok_or_else(|| ErrorKind::Damaged.with("Faiss cannot read its part"))
    }

    /// Faiss's own serialisation.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        turn::copy(0, || Ok(ffi::to_bytes(&self.0.index)))?.ok_or_else(headroom::exhausted)
    }

    /// The length of its vectors.
    pub fn dims(&self) -> usize {
        self.0.index.d() as usize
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
        let index = &mut self.0.index;
        check_shape(queries, index.d());
        let pairs = queries.len() / index.d() as usize * index.ntotal() as usize;
        let bytes = pairs.min(MOST_EXPECTED_HITS) * BYTES_PER_HIT;
        let found = turn::multiply(bytes, || index.range_search(queries, radius))?;
        // Query q has the hits from bounds[q] to bounds[q + 1].
        let bounds = found.lims();
        // With no hit at all, Faiss's arrays may be null.
        if bounds.last().is_none_or(|&total| total == 0) {
            return Ok(());
        }
        let (products, rows) = found.distance_and_labels();
        for (query, span) in bounds.windows(2).enumerate() {
            for at in span[0]..span[1] {
                hit(query, rows[at].to_native() as u32, products[at])?;
            }
        }
        Ok(())
    }
}

/// `points` of the vectors, at even steps.
fn even_sample(dims: usize, vectors: &[f32], points: usize) -> Result<Vec<f32>> {
    headroom::require(points * dims * size_of::<f32>())?;
    let count = vectors.len() / dims;
    let mut sample = Vec::with_capacity(points * dims);
    for point in 0..points {
        let row = point * count / points;
        sample.extend_from_slice(&vectors[row * dims..][..dims]);
    }
    Ok(sample)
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

    /// Faiss 1.12's `write_index` wrote these. Their rows are the first of (1, 0), (0, 1), (-1, 0) and (0, -1).
    #[test]
    fn the_format_is_that_of_faiss() {
        let stored: [(&[u8], &[u32]); 3] = [
            (include_bytes!("../fixtures/flat.faiss"), &[0, 1]),
            (include_bytes!("../fixtures/all_lists.faiss"), &[0, 1]),
            (include_bytes!("../fixtures/one_list.faiss"), &[0]),
        ];
        for (bytes, expected_rows) in stored {
            let mut index = Index::view(bytes).unwrap();
            assert_eq!(index.to_bytes().unwrap(), bytes);
            index.set_probes(4);
            assert_eq!(rows_above(&mut index, &[0.8, 0.6], 0.5), expected_rows);
            for length in 0..bytes.len() {
                assert!(Index::view(&bytes[..length]).is_err(), "{length} bytes");
            }
        }
    }

    #[test]
    fn an_approximate_index_that_visits_all_lists_is_exact() {
        let vectors = whole_numbers(400 * 8, 1);
        let query = whole_numbers(8, 2);
        let bytes = Index::inverted_file(8, &vectors).unwrap().to_bytes().unwrap();
        assert!(bytes.starts_with(b"IwFl"));
        let mut index = Index::view(&bytes).unwrap();
        index.set_probes(400);
        let expected = rows_above(&mut Index::flat(8, &vectors).unwrap(), &query, 0.5);
        assert!(!expected.is_empty());
        assert_eq!(rows_above(&mut index, &query, 0.5), expected);
    }

    fn rows_above(index: &mut Index, query: &[f32], radius: f32) -> Vec<u32> {
        let mut rows = Vec::new();
        let note = |_, row, _| {
            rows.push(row);
            Ok(())
        };
        index.range_search(query, radius, note).unwrap();
        rows.sort();
        rows
    }

    /// Whole numbers, whose products are exact in any order of summing.
    fn whole_numbers(count: usize, seed: usize) -> Vec<f32> {
        (0..count).map(|at| ((at * at + seed * at) % 13) as f32 - 6.0).collect()
    }

    #[test]
    fn threads_that_multiply_at_once_get_the_products_of_one_alone() {
        const DIMS: usize = 256;
        let sum_of_products = |seed: usize| {
            let mut index = Index::flat(DIMS, &whole_numbers(128 * DIMS, seed)).unwrap();
            let mut sum = 0.0;
            let add = |_, _, product: f32| {
                sum += f64::from(product);
                Ok(())
            };
            index.range_search(&whole_numbers(64 * DIMS, seed + 1), 0.0, add).unwrap();
            sum
        };
        std::thread::scope(|scope| {
            for (seed, alone) in [1, 2, 3, 4].map(|seed| (seed, sum_of_products(seed))) {
                scope.spawn(move || (0..500).for_each(|_| assert_eq!(sum_of_products(seed), alone)));
            }
        });
    }

    #[test]
    #[should_panic = "not vectors of 2"]
    fn a_ragged_slice_never_reaches_faiss() {
        drop(Index::flat(2, &[1.0; 3]));
    }
}
