//! Snapshots and subtransactions.

use std::panic::{AssertUnwindSafe, RefUnwindSafe, UnwindSafe, catch_unwind, resume_unwind};
use std::path::PathBuf;

use pgrx::PgXactCallbackEvent;
use pgrx::pg_sys::{self, Oid};

use super::text;

/// Raises the server's error in a read-only transaction or on a standby.
pub fn require_writable(function: &str) {
    // SAFETY: takes a C string.
    unsafe { pg_sys::PreventCommandIfReadOnly(text::c_string(&format!("koios.{function}()")).as_ptr()) }
}

/// Runs `work` with one new snapshot as that of the statement.
pub fn with_one_snapshot<T>(work: impl FnOnce() -> T) -> T {
    // SAFETY: may be called anywhere in a transaction.
    unsafe { pg_sys::CommandCounterIncrement() };
    with_later_commits(work)
}

/// The same, without showing `work` what the running command has written.
pub fn with_later_commits<T>(work: impl FnOnce() -> T) -> T {
    // SAFETY: the snapshot is popped below, or by the abort.
    unsafe {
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
        let context = pg_sys::CurrentMemoryContext;
        let owner = pg_sys::CurrentResourceOwner;
        pg_sys::BeginInternalSubTransaction(std::ptr::null());
        let outcome = catch_unwind(AssertUnwindSafe(work));
        pg_sys::CurrentMemoryContext = context;
        pg_sys::RollbackAndReleaseCurrentSubTransaction();
        pg_sys::CurrentMemoryContext = context;
        pg_sys::CurrentResourceOwner = owner;
        outcome
    }
}

/// [`attempt`] where a subtransaction will do. Elsewhere a server error is passed on.
///
/// A parallel plan allows none, and there the locks stay. On a standby a conflict with recovery ends a connection that
/// is in a subtransaction, where it would otherwise cancel the statement.
pub fn attempt_if_possible<T>(work: impl FnOnce() -> T) -> std::thread::Result<T> {
    if is_in_parallel_plan() {
        Ok(work())
    } else if is_on_standby() {
        Ok(with_own_resources(work))
    } else {
        attempt(work)
    }
}

/// Runs `work`, and frees the locks that it took as the rollback of a subtransaction would.
fn with_own_resources<T>(work: impl FnOnce() -> T) -> T {
    use pg_sys::ResourceReleasePhase::{
        RESOURCE_RELEASE_AFTER_LOCKS, RESOURCE_RELEASE_BEFORE_LOCKS, RESOURCE_RELEASE_LOCKS,
    };
    let is_commit = false;
    let is_top_level = false;
    // SAFETY: the new owner is deleted below, or by the abort together with its parent.
    unsafe {
        let parent = pg_sys::CurrentResourceOwner;
        let owner = pg_sys::ResourceOwnerCreate(parent, c"koios read".as_ptr());
        pg_sys::CurrentResourceOwner = owner;
        let result = work();
        pg_sys::CurrentResourceOwner = parent;
        for phase in [RESOURCE_RELEASE_BEFORE_LOCKS, RESOURCE_RELEASE_LOCKS, RESOURCE_RELEASE_AFTER_LOCKS] {
            pg_sys::ResourceOwnerRelease(owner, phase, is_commit, is_top_level);
        }
        pg_sys::ResourceOwnerDelete(owner);
        result
    }
}

/// Runs `work`, and frees the locks that it took if that is possible.
pub fn releasing_locks<T>(work: impl FnOnce() -> T) -> T {
    attempt_if_possible(work).unwrap_or_else(|panic| resume_unwind(panic))
}

/// Whether the plan around this call is parallel.
pub fn is_in_parallel_plan() -> bool {
    // SAFETY: reads a global.
    unsafe { pg_sys::IsInParallelMode() }
}

/// Runs `work` just before the transaction commits. It may read the catalogs, and must not fail.
pub fn before_commit(work: impl FnOnce() + UnwindSafe + RefUnwindSafe + 'static) {
    pgrx::register_xact_callback(PgXactCallbackEvent::PreCommit, work);
}

/// Runs `work` once others can see that the transaction has committed. It must not call the server.
pub fn after_commit(work: impl FnOnce() + UnwindSafe + RefUnwindSafe + 'static) {
    pgrx::register_xact_callback(PgXactCallbackEvent::Commit, work);
}

/// Runs `work` when the transaction has committed, aborted or been prepared. It must not call the server.
pub fn at_end(work: fn()) {
    for event in [PgXactCallbackEvent::Commit, PgXactCallbackEvent::Abort, PgXactCallbackEvent::Prepare] {
        pgrx::register_xact_callback(event, work);
    }
}

/// Whether the transaction is REPEATABLE READ or SERIALIZABLE.
pub fn keeps_one_snapshot() -> bool {
    // SAFETY: reads a global.
    unsafe { pg_sys::XactIsoLevel >= pg_sys::XACT_REPEATABLE_READ as i32 }
}

/// Whether the transaction keeps one snapshot, and another transaction has ended since that was taken.
pub fn misses_commits() -> bool {
    // SAFETY: reads two snapshots, each before the next is taken.
    unsafe {
        let ended_before = |snapshot: pg_sys::Snapshot| ((*snapshot).xmax, (*snapshot).xcnt);
        keeps_one_snapshot()
            && ended_before(pg_sys::GetTransactionSnapshot()) != ended_before(pg_sys::GetLatestSnapshot())
    }
}

pub fn is_on_standby() -> bool {
    // SAFETY: reads shared state.
    unsafe { pg_sys::RecoveryInProgress() }
}

/// When the transaction began, which tells one from the next.
pub fn start_time() -> i64 {
    // SAFETY: reads a global.
    unsafe { pg_sys::GetCurrentTransactionStartTimestamp() }
}

/// Changes with every statement, and with every write of this transaction.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Moment {
    statement_start: i64,
    command: u32,
}

pub fn statement_start() -> i64 {
    moment().statement_start
}

pub fn moment() -> Moment {
    // SAFETY: reads globals.
    unsafe {
        Moment {
            statement_start: pg_sys::GetCurrentStatementStartTimestamp(),
            command: pg_sys::GetCurrentCommandId(false),
        }
    }
}

pub fn database() -> Oid {
    // SAFETY: reads a global.
    unsafe { pg_sys::MyDatabaseId }
}

/// The database's own folder, relative to the data directory, where a backend runs.
pub fn database_folder() -> PathBuf {
    // SAFETY: the path is a C string once the backend has its database.
    unsafe { text::from_c(pg_sys::DatabasePath) }.expect("the backend has a database").into()
}

/// Whether the statement has a snapshot, which reading a table needs.
pub fn has_snapshot() -> bool {
    // SAFETY: reads a global.
    unsafe { pg_sys::ActiveSnapshotSet() }
}
