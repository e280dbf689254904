//! Flat indexes that answer only k-nearest queries, as those on a GPU do.

use faiss::index::flat::FlatIndex;
use koios_base::{Error, ErrorKind, Result};

use crate::{check_shape, failure, ffi};

/// The largest k that a GPU index takes.
pub const MAX_K: usize = 2048;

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
            Self::Gpu => gpu::require(),
            Self::Cpu => Ok(()),
        }
    }
}

fn no_gpu(cause: &str) -> Error {
    ErrorKind::Unsupported
        .with("no GPU is available")
        .detail(cause)
        .hint("Use device => 'cpu'. A GPU needs a build with the cargo feature \"gpu\", and a CUDA device.")
}

/// An exact inner-product index with k-nearest search.
pub struct Nearest(Box<dyn faiss::Index>);

impl Nearest {
    /// An empty index on `device`.
    pub fn new(device: Device, dims: usize) -> Result<Self> {
        let flat = FlatIndex::new_ip(dims as u32).map_err(failure)?;
        Ok(Self(match device {
            Device::Gpu => gpu::upload(&flat)?,
            Device::Cpu => Box::new(flat),
        }))
    }

    /// Appends `vectors`.
    pub fn add(&mut self, vectors: &[f32]) -> Result<()> {
        check_shape(vectors, self.0.d());
        self.0.add(vectors).map_err(failure)
    }

    /// For each query, up to `k` of (row, product), best first.
    pub fn search(&mut self, queries: &[f32], k: usize) -> Result<Vec<Vec<(u32, f32)>>> {
        assert!((1..=MAX_K).contains(&k), "a GPU index refuses k = {k}");
        ffi::stay_on_this_thread();
        check_shape(queries, self.0.d());
        let found = self.0.search(queries, k).map_err(failure)?;
        let hits = |(rows, products): (&[faiss::Idx], &[f32])| {
            rows.iter().zip(products).filter_map(|(row, &product)| Some((row.get()? as u32, product))).collect()
        };
        Ok(found.labels.chunks(k).zip(found.distances.chunks(k)).map(hits).collect())
    }
}

#[cfg(feature = "gpu")]
mod gpu {
    use std::cell::OnceCell;

    use faiss::{GpuResources, StandardGpuResources};

    use super::{FlatIndex, Result, failure, ffi, no_gpu};

    /// Faiss would otherwise set aside over a gigabyte in every backend.
    const SCRATCH_BYTES: usize = 256 << 20;

    pub fn require() -> Result<()> {
        if ffi::gpu_count() > 0 { Ok(()) } else { Err(no_gpu("CUDA reports no device.")) }
    }

    pub fn upload(flat: &FlatIndex) -> Result<Box<dyn faiss::Index>> {
        thread_local!(static RESOURCES: OnceCell<&'static StandardGpuResources> = const { OnceCell::new() });
        require()?;
        let resources = RESOURCES.with(|cell| -> Result<_> {
            if let Some(&resources) = cell.get() {
                return Ok(resources);
            }
            let mut resources = StandardGpuResources::new().map_err(failure)?;
            resources.set_temp_memory(SCRATCH_BYTES).map_err(failure)?;
            Ok(*cell.get_or_init(|| Box::leak(Box::new(resources))))
        })?;
        Ok(Box::new(flat.to_gpu(resources, 0).map_err(failure)?))
    }
}

#[cfg(not(feature = "gpu"))]
mod gpu {
    use super::{FlatIndex, Result, no_gpu};

    const CAUSE: &str = "This koios was built without GPU support.";

    pub fn require() -> Result<()> {
        Err(no_gpu(CAUSE))
    }

    pub fn upload(_: &FlatIndex) -> Result<Box<dyn faiss::Index>> {
        Err(no_gpu(CAUSE))
    }
}
