//! Turns a failed Rust allocation into an ordinary error.
//!
//! An allocator cannot unwind, and most of its callers abort when it fails. So it keeps a reserve,
//! which is never touched. When memory runs out it frees that and tries again, and the next check for
//! a cancel raises the error. If even the reserve is too little, the caller gets its null pointer:
//! `try_reserve` then fails, and anything else aborts, which [`super::exit`] confines to this backend.

use std::alloc::{GlobalAlloc, Layout, System};
use std::ffi::c_void;
use std::sync::{Mutex, MutexGuard, PoisonError};

use koios_base::headroom;
use koios_base::shutdown::{self, Fault};
use nix::libc;
use pgrx::{PgSqlErrorCode, pg_sys};

/// More than is allocated between two checks without asking [`headroom`] first.
const FULL_RESERVE_BYTES: usize = 8 << 20;

/// A process that cannot set this much aside starts no work.
const LEAST_RESERVE_BYTES: usize = 256 << 10;

/// A block from `malloc`.
struct Reserve {
    block: *mut c_void,
    bytes: usize,
}

// SAFETY: any thread may free the block, and nothing else is done with it.
unsafe impl Send for Reserve {}

impl Reserve {
    /// Sets `bytes` aside, if that leaves as much again for the work itself.
    fn take(bytes: usize) -> Option<Self> {
        // SAFETY: a new block is shrunk, which leaves it as it is if that fails.
        unsafe {
            let double = libc::malloc(2 * bytes);
            if double.is_null() {
                return None;
            }
            let shrunk = libc::realloc(double, bytes);
            Some(Self { block: if shrunk.is_null() { double } else { shrunk }, bytes })
        }
    }
}

impl Drop for Reserve {
    fn drop(&mut self) {
        // SAFETY: the block is ours.
        unsafe { libc::free(self.block) }
    }
}

/// No Rust allocation may be made under this lock.
fn reserve() -> MutexGuard<'static, Option<Reserve>> {
    static RESERVE: Mutex<Option<Reserve>> = Mutex::new(None);
    RESERVE.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Makes the reserve as large as it can be. There is a shortage if that is under `least_bytes`.
fn restock(least_bytes: usize) {
    let mut reserve = reserve();
    let held_bytes = reserve.as_ref().map_or(0, |held| held.bytes);
    let mut bytes = FULL_RESERVE_BYTES;
    while bytes > held_bytes && bytes >= least_bytes {
        if let Some(larger) = Reserve::take(bytes) {
            *reserve = Some(larger);
            break;
        }
        bytes /= 2;
    }
    if reserve.is_some() {
        headroom::end_shortage();
    } else {
        headroom::begin_shortage();
    }
}

fn give_up_reserve() {
    let mut reserve = reserve();
    *reserve = None;
    headroom::begin_shortage();
}

/// Runs a call from the server, which must not unwind.
pub(super) fn with_reserve<T>(call: impl FnOnce() -> T) -> T {
    restock(LEAST_RESERVE_BYTES);
    let result = call();
    // Any failed allocation has been dealt with, so a later abort is the server's own.
    shutdown::suspect(None);
    result
}

/// Raises an error if the reserve has been used, and cannot be replaced.
#[inline]
pub(super) fn check_for_shortage() {
    if headroom::is_short() {
        restock_or_fail();
    }
}

#[cold]
fn restock_or_fail() {
    shutdown::suspect(None);
    restock(FULL_RESERVE_BYTES);
    if headroom::is_short() {
        super::exit::raise(pg_sys::PGERROR, Fault::OutOfMemory);
    }
}

/// Frees the reserve if the server has run out of memory. Its error is copied on the way through
/// our code, and a series of failures to do that would be a PANIC.
///
/// # Safety
/// The server must be making a report, as it is in a context callback.
pub(super) unsafe fn make_room_for_report() {
    unsafe extern "C-unwind" {
        fn geterrcode() -> i32;
    }
    // SAFETY: the caller's promise.
    if unsafe { geterrcode() } == PgSqlErrorCode::ERRCODE_OUT_OF_MEMORY as i32 {
        give_up_reserve();
    }
}

struct Allocator;

#[global_allocator]
static ALLOCATOR: Allocator = Allocator;

#[inline]
fn allocate(attempt: impl Fn() -> *mut u8) -> *mut u8 {
    shutdown::halt_if_detached_and_exiting();
    let block = attempt();
    if block.is_null() { allocate_from_reserve(attempt) } else { block }
}

#[cold]
#[inline(never)]
fn allocate_from_reserve(attempt: impl Fn() -> *mut u8) -> *mut u8 {
    give_up_reserve();
    let block = attempt();
    if block.is_null() {
        shutdown::suspect(Some(Fault::OutOfMemory));
    }
    block
}

// SAFETY: every block is the system allocator's, and nothing here unwinds.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promise.
        allocate(move || unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promise.
        allocate(move || unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, bytes: usize) -> *mut u8 {
        // SAFETY: the caller's promise; an attempt that fails leaves the block as it was.
        allocate(move || unsafe { System.realloc(block, layout, bytes) })
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller's promise.
        unsafe { System.dealloc(block, layout) }
    }
}
