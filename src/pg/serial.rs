//! Runs a parallel plan without workers, if it calls a function of ours that has become unsafe.
//!
//! The planner learns of our functions too late for the parts that it has planned already, and a
//! cached plan is older than the reason. A Gather does its own work when parallel mode is off.

use std::cell::{Cell, RefCell};
use std::ffi::c_int;

use koios_base::Result;
use pgrx::pg_sys::{self, Datum, Oid, SysCacheIdentifier};

use super::{entry, list, transaction};

const FUNCTION_CACHE: c_int = SysCacheIdentifier::PROCOID as c_int;

#[derive(Clone, Copy)]
struct Hook {
    earlier: pg_sys::ExecutorStart_hook_type,
    are_unsafe: fn() -> Result<bool>,
}

thread_local! {
    static HOOK: Cell<Option<Hook>> = const { Cell::new(None) };
    /// The functions that this backend has planned, as the hashes by which plans list them.
    static WATCHED: RefCell<foldhash::HashSet<u32>> = RefCell::default();
}

// Declared here because pgrx's version would turn the errors of every later query into panics.
unsafe extern "C-unwind" {
    fn standard_ExecutorStart(query: *mut pg_sys::QueryDesc, flags: c_int);
}

/// From now on, asks `are_unsafe` whenever a parallel plan that calls `function` starts.
pub fn watch(function: Oid, are_unsafe: fn() -> Result<bool>) {
    let none = Datum::null();
    // SAFETY: the cache has one key.
    let hash = unsafe { pg_sys::GetSysCacheHashValue(FUNCTION_CACHE, function.into(), none, none, none) };
    WATCHED.with_borrow_mut(|watched| watched.insert(hash));
    if HOOK.get().is_none() {
        // SAFETY: only this thread uses the hook, ours calls the earlier one, and the library is never unloaded.
        unsafe {
            HOOK.set(Some(Hook { earlier: pg_sys::ExecutorStart_hook, are_unsafe }));
            pg_sys::ExecutorStart_hook = Some(before_start);
        }
    }
}

unsafe extern "C-unwind" fn before_start(query: *mut pg_sys::QueryDesc, flags: c_int) {
    let Some(hook) = HOOK.get() else { return };
    // SAFETY: the server is the caller, with a plan, and nothing here needs dropping.
    unsafe {
        if (*(*query).plannedstmt).parallelModeNeeded {
            entry::guard(|| {
                if calls_watched_function(&*(*query).plannedstmt) && transaction::has_snapshot() && (hook.are_unsafe)()?
                {
                    turn_workers_off(query);
                }
                Ok(())
            });
        }
        hook.earlier.unwrap_or(standard_ExecutorStart)(query, flags);
    }
}

fn calls_watched_function(plan: &pg_sys::PlannedStmt) -> bool {
    // SAFETY: the list holds the objects that the plan depends on.
    let objects = unsafe { list::items::<pg_sys::PlanInvalItem>(plan.invalItems) };
    WATCHED.with_borrow(|watched| {
        objects.iter().any(|object| object.cacheId == FUNCTION_CACHE && watched.contains(&object.hashValue))
    })
}

/// # Safety
/// `query` must be about to start.
unsafe fn turn_workers_off(query: *mut pg_sys::QueryDesc) {
    // SAFETY: the plan may be cached, so this changes a copy, which lives as long as the query.
    unsafe {
        let memory = pg_sys::GetMemoryChunkContext(query.cast());
        let copy = pg_sys::MemoryContextAlloc(memory, size_of::<pg_sys::PlannedStmt>()).cast::<pg_sys::PlannedStmt>();
        copy.copy_from_nonoverlapping((*query).plannedstmt, 1);
        (*copy).parallelModeNeeded = false;
        (*query).plannedstmt = copy;
    }
}
