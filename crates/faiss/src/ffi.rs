//! The calls for which the `faiss` crate has no safe form.
#![allow(unsafe_code)]

use std::ffi::{c_int, c_void};

use faiss::index::{FromInnerPtr, IndexImpl};
use faiss_sys::FaissIndex;
use koios_base::shutdown;

unsafe extern "C" {
    safe fn koios_faiss_new_flat(dims: usize) -> *mut FaissIndex;
    safe fn koios_faiss_new_inverted_file(dims: usize, lists: usize) -> *mut FaissIndex;
    fn koios_faiss_view(bytes: *const u8, size: usize) -> *mut FaissIndex;
    fn koios_faiss_write(
        index: *const FaissIndex,
        context: *mut c_void,
        take: unsafe extern "C" fn(*mut c_void, *const u8, usize),
    );
    fn koios_faiss_set_interrupt(is_wanted: extern "C" fn() -> bool);
    safe fn koios_faiss_prepare_thread() -> c_int;
    safe fn omp_set_num_threads(threads: c_int);
}

/// Keeps the next call on this thread, and lets it be stopped. The caller must have its turn.
pub(crate) fn prepare_call() {
    extern "C" fn is_told_to_stop() -> bool {
        shutdown::is_told_to_stop()
    }
    omp_set_num_threads(1);
    koios_faiss_prepare_thread();
    // SAFETY: no other thread is computing in Faiss.
    unsafe { koios_faiss_set_interrupt(is_told_to_stop) }
}

/// Has OpenBLAS allocate the buffer that it then keeps. The caller must have its turn.
#[cfg(own_blas)]
pub(crate) fn allocate_blas_buffer() -> bool {
    unsafe extern "C" {
        fn blas_memory_alloc(position: c_int) -> *mut c_void;
        fn blas_memory_free(buffer: *mut c_void);
    }
    // SAFETY: the two calls that every BLAS routine makes, and no other thread is in one.
    unsafe { blas_memory_free(blas_memory_alloc(0)) };
    true
}

/// The BLAS that a shared Faiss brings is out of our reach.
#[cfg(not(own_blas))]
pub(crate) fn allocate_blas_buffer() -> bool {
    false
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

/// An empty exact index, unless there is no memory for it.
pub(crate) fn new_flat(dims: usize) -> Option<IndexImpl> {
    // SAFETY: it is null or a new index.
    unsafe { adopt(koios_faiss_new_flat(dims)) }
}

/// An untrained approximate index, unless there is no memory for it.
pub(crate) fn new_inverted_file(dims: usize, lists: usize) -> Option<IndexImpl> {
    // SAFETY: it is null or a new index.
    unsafe { adopt(koios_faiss_new_inverted_file(dims, lists)) }
}

/// # Safety
/// `index` must be null, or an index that nothing else owns.
unsafe fn adopt(index: *mut FaissIndex) -> Option<IndexImpl> {
    // SAFETY: the caller's promise.
    (!index.is_null()).then(|| unsafe { IndexImpl::from_inner_ptr(index) })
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
        // The index is a new one.
        let index = unsafe { adopt(koios_faiss_view(bytes.as_ptr(), bytes.len())) }?;
        Some(Self { index, _bytes: bytes })
    }
}

/// `None` if there is no memory for them.
pub(crate) fn to_bytes(index: &IndexImpl) -> Option<Vec<u8>> {
    unsafe extern "C" fn take(context: *mut c_void, bytes: *const u8, size: usize) {
        let mut copy = Vec::new();
        if copy.try_reserve_exact(size).is_ok() {
            // SAFETY: `context` is the option below, and `bytes` holds `size` bytes during this call.
            unsafe {
                copy.extend_from_slice(std::slice::from_raw_parts(bytes, size));
                *context.cast::<Option<Vec<u8>>>() = Some(copy);
            }
        }
    }
    let mut bytes = None::<Vec<u8>>;
    // SAFETY: the index is alive, and `take` is called only before this returns.
    unsafe { koios_faiss_write(index.inner_ptr(), (&raw mut bytes).cast(), take) };
    bytes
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

/// The CUDA runtime, whose calls return their errors.
#[cfg(feature = "gpu")]
pub(crate) mod cuda {
    use std::ffi::{CStr, c_char, c_int, c_void};

    use faiss::StandardGpuResources;
    use faiss::index::flat::FlatIndex;

    pub const INITIALIZATION_ERROR: c_int = 3;

    unsafe extern "C" {
        safe fn cudaSetDevice(device: c_int) -> c_int;
        fn cudaFree(memory: *mut c_void) -> c_int;
        safe fn cudaGetErrorString(code: c_int) -> *const c_char;
    }

    /// Starts the driver, and makes a context on the first device. Fails with CUDA's code.
    pub fn open_device() -> Result<(), c_int> {
        let check = |code| if code == 0 { Ok(()) } else { Err(code) };
        check(cudaSetDevice(0))?;
        // SAFETY: freeing nothing is the usual way to have the context made.
        check(unsafe { cudaFree(std::ptr::null_mut()) })
    }

    pub fn describe(code: c_int) -> String {
        // SAFETY: CUDA has a static text for any code.
        let text = unsafe { CStr::from_ptr(cudaGetErrorString(code)) };
        format!("CUDA reports: {}.", text.to_string_lossy())
    }

    /// A copy of `flat` on the first device.
    pub fn upload(flat: &FlatIndex, resources: &StandardGpuResources) -> faiss::error::Result<Box<dyn faiss::Index>> {
        // SAFETY: the reference is used only during this call. The C++ index keeps no pointer to this
        // wrapper, but a share of its own in the resources behind it.
        let resources: &'static StandardGpuResources = unsafe { &*std::ptr::from_ref(resources) };
        Ok(Box::new(flat.to_gpu(resources, 0)?))
    }
}
