//! Every call that makes Faiss compute goes through here.
//!
//! Only one thread at a time gets its turn, because the serial OpenBLAS has no locks and gives wrong
//! products to two. And a call starts only if its memory is there, because neither library survives
//! a failed allocation: OpenBLAS tries again for ever, OpenMP exits, and an exception that meets an
//! OpenMP region or a destructor aborts.

use std::sync::{Mutex, MutexGuard, TryLockError};
use std::time::Duration;

use koios_base::shutdown::{self, Fault};
use koios_base::{Error, Result, headroom};

use crate::ffi;

/// The one buffer that OpenBLAS allocates and keeps, with room to spare.
const BLAS_BUFFER_BYTES: usize = 144 << 20;

/// What a call may take beside its input and its result, mostly for a block of products.
const BLAS_BLOCK_BYTES: usize = 32 << 20;

/// The code that Faiss's C API gives an exception of the standard library: here, `bad_alloc`.
const STANDARD_EXCEPTION: i32 = -4;

const RETRY: Duration = Duration::from_millis(1);

struct Blas {
    has_buffer: bool,
}

static BLAS: Mutex<Blas> = Mutex::new(Blas { has_buffer: false });

/// Runs `call`, which allocates up to `bytes` and multiplies no matrices.
pub(crate) fn copy<T>(bytes: usize, call: impl FnOnce() -> faiss::error::Result<T>) -> Result<T> {
    let _turn = wait_for_turn()?;
    run(bytes, call)
}

/// Runs `call`, which allocates up to `bytes` and may use BLAS.
pub(crate) fn multiply<T>(bytes: usize, call: impl FnOnce() -> faiss::error::Result<T>) -> Result<T> {
    let mut blas = wait_for_turn()?;
    let mut bytes = bytes.saturating_add(BLAS_BLOCK_BYTES);
    if !blas.has_buffer {
        headroom::require(BLAS_BUFFER_BYTES)?;
        blas.has_buffer = ffi::allocate_blas_buffer();
    }
    if !blas.has_buffer {
        bytes = bytes.saturating_add(BLAS_BUFFER_BYTES);
    }
    run(bytes, call)
}

/// Runs `call`, and marks an `abort` inside it as Faiss's, which need not take the cluster down.
pub(crate) fn with_abort_confined<T>(call: impl FnOnce() -> T) -> T {
    struct Suspicion;
    impl Drop for Suspicion {
        fn drop(&mut self) {
            shutdown::suspect(None);
        }
    }
    shutdown::suspect(Some(Fault::Library));
    let _until_the_end = Suspicion;
    call()
}

fn run<T>(bytes: usize, call: impl FnOnce() -> faiss::error::Result<T>) -> Result<T> {
    headroom::require(bytes)?;
    let outcome = with_abort_confined(|| {
        ffi::prepare_call();
        call()
    });
    outcome.map_err(|cause| match cause {
        faiss::error::Error::Native(native) if native.code() == STANDARD_EXCEPTION => headroom::exhausted(),
        _ => Error::internal(format!("Faiss failed: {cause}")),
    })
}

/// Polls, so that a thread can be stopped while it waits.
fn wait_for_turn() -> Result<MutexGuard<'static, Blas>> {
    while !shutdown::is_told_to_stop() {
        match BLAS.try_lock() {
            Ok(turn) => return Ok(turn),
            Err(TryLockError::Poisoned(turn)) => return Ok(turn.into_inner()),
            Err(TryLockError::WouldBlock) => std::thread::sleep(RETRY),
        }
    }
    Err(Error::internal("the call of Faiss is no longer wanted"))
}
