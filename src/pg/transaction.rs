//! Snapshots, subtransactions and locks.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use pgrx::pg_sys::{self, Oid};

use super::text;

/// Raises the server's error in a read-only transaction or on a standby.
pub fn require_writable(function: &str) {
    // SAFETY: takes a C string.
    unsafe { pg_sys::PreventCommandIfReadOnly(text::c_string(&format!("koios.{function}()")).as_ptr()) }
}

/// Runs `work` with one new snapshot as that of the statement.
pub fn with_one_snapshot<T>(work: impl FnOnce() -> T) -> T {
    // SAFETY: the snapshot is popped below, or by the abort.
    unsafe {
        pg_sys::CommandCounterIncrement();
        pg_sys::PushCopiedSnapshot(pg_sys::GetTransactionSnapshot());
        let result = work();
        pg_sys::PopActiveSnapshot();
        result
    }
}

/// Runs `work` in a subtransaction that is always rolled back, which frees the locks that it took.
/// A server error is returned as its panic, after which the transaction can go on.
pub fn attempt<T>(work: impl FnOnce() -> T) -> std::thread::Result<T> {
    // SAFETY: the rollback is what the server requires after a caught error.
    unsafe {
        let (context, owner) = (pg_sys::CurrentMemoryContext, pg_sys::CurrentResourceOwner);
        pg_sys::BeginInternalSubTransaction(std::ptr::null());
        let outcome = catch_unwind(AssertUnwindSafe(work));
        pg_sys::CurrentMemoryContext = context;
        pg_sys::RollbackAndReleaseCurrentSubTransaction();
        (pg_sys::CurrentMemoryContext, pg_sys::CurrentResourceOwner) = (context, owner);
        outcome
    }
}

/// [`attempt`], with an error passed on.
pub fn rolled_back<T>(work: impl FnOnce() -> T) -> T {
    attempt(work).unwrap_or_else(|panic| resume_unwind(panic))
}

/// Keeps `relation` from being altered or dropped, as a query of it would.
pub fn lock_for_reading(relation: Oid) {
    // SAFETY: takes any OID.
    unsafe { pg_sys::LockRelationOid(relation, pg_sys::AccessShareLock as i32) }
}

/// Takes an exclusive lock on row `id` of `table` that no SQL can take, until the transaction ends.
pub fn lock_object(table: Oid, id: i64) {
    // SAFETY: the numbers only name the lock.
    unsafe { pg_sys::LockDatabaseObject(table, Oid::from(id as u32), (id >> 32) as u16, pg_sys::ExclusiveLock as i32) }
}

/// When the transaction began, which tells one from the next.
pub fn start_time() -> i64 {
    // SAFETY: reads a global.
    unsafe { pg_sys::GetCurrentTransactionStartTimestamp() }
}

/// Changes with every statement, and with every write of this transaction.
pub fn moment() -> (i64, u32) {
    // SAFETY: reads globals.
    unsafe { (pg_sys::GetCurrentStatementStartTimestamp(), pg_sys::GetCurrentCommandId(false)) }
}

pub fn database() -> Oid {
    // SAFETY: reads a global.
    unsafe { pg_sys::MyDatabaseId }
}

/// Whether the statement has a snapshot, which reading a table needs.
pub fn has_snapshot() -> bool {
    // SAFETY: reads a global.
    unsafe { pg_sys::ActiveSnapshotSet() }
}
