//! The calls for which the `faiss` crate has no safe form.
#![allow(unsafe_code)]

use std::ffi::{c_int, c_void};

use faiss::index::{FromInnerPtr, IndexImpl};
use faiss_sys::FaissIndex;

unsafe extern "C" {
    fn koios_faiss_view(bytes: *const u8, size: usize) -> *mut FaissIndex;
    fn koios_faiss_write(
        index: *const FaissIndex,
        context: *mut c_void,
        take: unsafe extern "C" fn(*mut c_void, *const u8, usize),
    ) -> bool;
    safe fn omp_set_num_threads(threads: c_int);
}

/// Keeps OpenMP from starting threads for calls made from this thread.
pub(crate) fn stay_on_this_thread() {
    omp_set_num_threads(1);
}

/// Makes flat searches of this many queries or more go through BLAS.
pub fn set_blas_threshold(queries: u16) {
    // SAFETY: sets one integer, and any value is valid.
    unsafe { faiss_sys::faiss_set_distance_compute_blas_threshold(queries.into()) }
}

/// Sets how many queries and rows go into one call of BLAS.
pub fn set_blas_blocks(queries: u16, rows: u16) {
    // SAFETY: sets two integers, for which any positive value is valid.
    unsafe {
        faiss_sys::faiss_set_distance_compute_blas_query_bs(queries.max(1).into());
        faiss_sys::faiss_set_distance_compute_blas_database_bs(rows.max(1).into());
    }
}

/// An index whose vectors stay in the bytes that it was read from.
pub(crate) struct View<'a> {
    /// Must not be moved out or added to.
    pub index: IndexImpl,
    _bytes: &'a [u8],
}

impl<'a> View<'a> {
    pub fn owned(index: IndexImpl) -> Self {
        Self { index, _bytes: &[] }
    }

    pub fn of(bytes: &'a [u8]) -> Option<Self> {
        // SAFETY: the reader stays within `bytes`, which the view borrows for as long as it lives.
        let index = unsafe { koios_faiss_view(bytes.as_ptr(), bytes.len()) };
        // SAFETY: a pointer that is not null is a new index that nothing else owns.
        (!index.is_null()).then(|| Self { index: unsafe { IndexImpl::from_inner_ptr(index) }, _bytes: bytes })
    }
}

pub(crate) fn to_bytes(index: &IndexImpl) -> Option<Vec<u8>> {
    unsafe extern "C" fn take(context: *mut c_void, bytes: *const u8, size: usize) {
        // SAFETY: `context` is the vector below, and `bytes` holds `size` bytes during this call.
        unsafe { *context.cast::<Vec<u8>>() = std::slice::from_raw_parts(bytes, size).to_vec() }
    }
    let mut bytes = Vec::<u8>::new();
    // SAFETY: the index is alive, and `take` is called only before this returns.
    unsafe { koios_faiss_write(index.inner_ptr(), (&raw mut bytes).cast(), take) }.then_some(bytes)
}

/// Sets how many lists an IVF index visits. Other indexes are left alone.
pub(crate) fn set_probes(index: &mut IndexImpl, probes: usize) {
    // SAFETY: the index is alive, and the cast is a checked one that gives null for other kinds.
    unsafe {
        let ivf = faiss_sys::faiss_IndexIVF_cast(index.inner_ptr());
        if !ivf.is_null() {
            faiss_sys::faiss_IndexIVF_set_nprobe(ivf, probes.max(1));
        }
    }
}

/// The number of CUDA devices; zero also where there is no driver.
#[cfg(feature = "gpu")]
pub(crate) fn gpu_count() -> c_int {
    let mut count = 0;
    // SAFETY: writes one integer to `count`.
    if unsafe { faiss_sys::faiss_get_num_gpus(&raw mut count) } == 0 { count } else { 0 }
}
