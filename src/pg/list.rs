//! Copies of the server's lists.

use pgrx::pg_sys::{self, Oid};

/// # Safety
/// `list` must be null or a list that outlives the result.
unsafe fn cells<'a>(list: *const pg_sys::List) -> &'a [pg_sys::ListCell] {
    // SAFETY: the caller's promise; a list that is not null has `length` cells.
    unsafe { list.as_ref().map_or(&[], |list| std::slice::from_raw_parts(list.elements, list.length as usize)) }
}

/// # Safety
/// `list` must be null or a list of OIDs.
pub(super) unsafe fn oids(list: *const pg_sys::List) -> Vec<Oid> {
    // SAFETY: the caller's promise.
    unsafe { cells(list).iter().map(|cell| cell.oid_value).collect() }
}

/// # Safety
/// `list` must be null or a list of pointers to `T`, which outlive the result.
pub(super) unsafe fn items<'a, T>(list: *const pg_sys::List) -> Vec<&'a T> {
    // SAFETY: the caller's promise.
    unsafe { cells(list).iter().map(|cell| &*cell.ptr_value.cast::<T>()).collect() }
}

/// # Safety
/// `list` must be null or a list of pointers.
pub(super) unsafe fn pointers(list: *const pg_sys::List) -> Vec<*mut std::ffi::c_void> {
    // SAFETY: the caller's promise.
    unsafe { cells(list).iter().map(|cell| cell.ptr_value).collect() }
}
