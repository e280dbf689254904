//! The server's caches of its catalogs, and when they change.

use std::cell::Cell;
use std::ffi::c_int;

use pgrx::pg_sys::{self, Datum, Oid, SysCacheIdentifier};

use super::text;

thread_local! {
    /// Zero until the callbacks are registered.
    static GENERATION: Cell<u64> = const { Cell::new(0) };
}

/// Copies what `read` takes from a cached catalog row.
///
/// # Safety
/// `tuple` must be null or a pinned cache entry whose fixed part is a `Form`.
pub(super) unsafe fn copy<Form, T>(tuple: pg_sys::HeapTuple, read: impl FnOnce(&Form) -> T) -> Option<T> {
    if tuple.is_null() {
        return None;
    }
    // SAFETY: the caller's promise.
    unsafe {
        let result = read(&*pg_sys::heap_tuple_get_struct::<Form>(tuple));
        pg_sys::ReleaseSysCache(tuple);
        Some(result)
    }
}

/// Copies what `read` takes from the row of `oid`.
///
/// # Safety
/// `cache` must be keyed by an OID, and hold rows whose fixed part is a `Form`.
pub(super) unsafe fn by_oid<Form, T>(
    cache: SysCacheIdentifier::Type,
    oid: Oid,
    read: impl FnOnce(&Form) -> T,
) -> Option<T> {
    // SAFETY: the caller's promise.
    unsafe { copy(pg_sys::SearchSysCache1(cache as c_int, oid.into()), read) }
}

pub(super) fn valid(oid: Oid) -> Option<Oid> {
    (oid != pg_sys::InvalidOid).then_some(oid)
}

pub(super) fn name_of(name: &pg_sys::NameData) -> String {
    // SAFETY: a name ends in a NUL.
    unsafe { text::from_c(name.data.as_ptr()) }.unwrap_or_default()
}

/// Learns of what others have committed. The server does that by itself only when it takes a new
/// lock, and we judge tables that we do not lock.
pub fn catch_up() {
    // SAFETY: may be called wherever a lock could be taken.
    unsafe { pg_sys::AcceptInvalidationMessages() }
}

/// A number that changes whenever the definition of a relation or a function may have.
pub fn generation() -> u64 {
    unsafe extern "C-unwind" fn on_relation(_: Datum, _: Oid) {
        GENERATION.set(GENERATION.get() + 1);
    }
    unsafe extern "C-unwind" fn on_function(_: Datum, _: c_int, _: u32) {
        GENERATION.set(GENERATION.get() + 1);
    }
    if GENERATION.get() == 0 {
        // SAFETY: the callbacks only count, and the library is never unloaded.
        unsafe {
            pg_sys::CacheRegisterRelcacheCallback(Some(on_relation), Datum::null());
            pg_sys::CacheRegisterSyscacheCallback(
                SysCacheIdentifier::PROCOID as c_int,
                Some(on_function),
                Datum::null(),
            );
        }
        GENERATION.set(1);
    }
    GENERATION.get()
}
