//! Memory contexts.

use pgrx::pg_sys;

/// Runs `work` in a context of its own, and then frees what it allocated there.
pub(super) fn in_scratch<T>(work: impl FnOnce() -> T) -> T {
    // SAFETY: the context is a child of the current one, which frees it if `work` unwinds.
    unsafe {
        let outer = pg_sys::CurrentMemoryContext;
        let scratch = pg_sys::AllocSetContextCreateInternal(outer, c"koios scratch".as_ptr(), 0, 8 << 10, 8 << 20);
        pg_sys::CurrentMemoryContext = scratch;
        let result = work();
        pg_sys::CurrentMemoryContext = outer;
        pg_sys::MemoryContextDelete(scratch);
        result
    }
}

/// Runs `work` with `context` as the current context.
///
/// # Safety
/// `context` must be alive.
pub(super) unsafe fn in_context<T>(context: pg_sys::MemoryContext, work: impl FnOnce() -> T) -> T {
    // SAFETY: only the pointer to the current context changes.
    unsafe {
        let outer = pg_sys::MemoryContextSwitchTo(context);
        let result = work();
        pg_sys::MemoryContextSwitchTo(outer);
        result
    }
}
