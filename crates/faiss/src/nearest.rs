//! Flat indexes that answer only k-nearest queries, as those on a GPU do.

use faiss::index::flat::FlatIndex;
use koios_base::{ErrorKind, Result};

use crate::shape::check_shape;
use crate::{gpu, turn};

/// The largest k that a GPU index takes.
pub const MAX_K: usize = 2048;

/// What Faiss takes for each hit: a row and a product, in the result and twice in its work space.
const BYTES_PER_HIT: usize = 36;

/// Where a [`Nearest`] index lives.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Device {
    /// The first CUDA device.
    Gpu,
    /// Main memory, which runs the GPU's code paths where there is no GPU.
    Cpu,
}

impl Device {
    /// Fails, with the cause, if indexes cannot be made here.
    pub fn require(self) -> Result<()> {
        match self {
            Self::Cpu => Ok(()),
            Self::Gpu => gpu::check().map_err(|cause| {
                ErrorKind::Unsupported
                    .with("no GPU is available")
                    .detail(cause)
                    .hint("Use device => 'cpu'. A GPU needs a build with the cargo feature \"gpu\", and a CUDA device.")
            }),
        }
    }

    /// Takes what the indexes on this device share.
    pub fn open(self) -> Result<OpenDevice> {
        self.require()?;
        let gpu = match self {
            Self::Cpu => None,
            Self::Gpu => Some(gpu::Resources::new()?),
        };
        Ok(OpenDevice { gpu })
    }
}

/// A device in use. Its memory is given back when this and its indexes have been dropped.
pub struct OpenDevice {
    gpu: Option<gpu::Resources>,
}

/// A row that a search found.
#[derive(Debug, Clone, Copy)]
pub struct Hit {
    /// Its number, in the order of adding.
    pub row: u32,
    /// Its inner product with the query.
    pub product: f32,
}

/// An exact inner-product index with k-nearest search.
pub struct Nearest {
    /// Taken only when this is dropped.
    index: Option<Box<dyn faiss::Index>>,
    is_in_main_memory: bool,
}

impl Nearest {
    /// An empty index on `device`.
    pub fn new(device: &OpenDevice, dims: usize) -> Result<Self> {
        let index = match &device.gpu {
            Some(gpu) => gpu.new_index(dims)?,
            None => Box::new(turn::copy(0, || FlatIndex::new_ip(dims as u32))?),
        };
        Ok(Self { index: Some(index), is_in_main_memory: device.gpu.is_none() })
    }

    fn index(&mut self) -> &mut dyn faiss::Index {
        self.index.as_deref_mut().expect("the index is there until it is dropped")
    }

    /// Appends `vectors`.
    pub fn add(&mut self, vectors: &[f32]) -> Result<()> {
        let index = self.index();
        check_shape(vectors, index.d());
        // A failure to grow the index itself is an exception that Faiss reports.
        turn::copy(size_of_val(vectors), || index.add(vectors))
    }

    /// For each query, up to `k` hits, best first.
    pub fn search(&mut self, queries: &[f32], k: usize) -> Result<Vec<Vec<Hit>>> {
        assert!((1..=MAX_K).contains(&k), "a GPU index refuses k = {k}");
        let uses_blas = self.is_in_main_memory;
        let index = self.index();
        check_shape(queries, index.d());
        let bytes = queries.len() / index.d() as usize * k * BYTES_PER_HIT;
        let search = || index.search(queries, k);
        let found = if uses_blas { turn::multiply(bytes, search)? } else { turn::copy(bytes, search)? };
        let by_query = found.labels.chunks(k).zip(found.distances.chunks(k));
        Ok(by_query.map(|(rows, products)| hits(rows, products)).collect())
    }
}

impl Drop for Nearest {
    fn drop(&mut self) {
        turn::with_abort_confined(|| self.index = None);
    }
}

/// Leaves out the blanks with which Faiss fills a list of fewer than k rows.
fn hits(rows: &[faiss::Idx], products: &[f32]) -> Vec<Hit> {
    let mut hits = Vec::with_capacity(rows.len());
    for (row, &product) in rows.iter().zip(products) {
        if let Some(row) = row.get() {
            hits.push(Hit { row: row as u32, product });
        }
    }
    hits
}
