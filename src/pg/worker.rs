//! The background worker of `build_index_async`.

use std::ffi::{CStr, c_char};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use bytemuck::{Pod, Zeroable};
use koios_base::Result;
use pgrx::pg_sys;

const TYPE: &CStr = c"koios build";

unsafe extern "C-unwind" {
    /// The server's SIGTERM handler; pgrx's wrapper of it is not safe in a signal handler.
    fn die(signal: i32);
    #[cfg_attr(feature = "pg18", link_name = "pqsignal_be")]
    fn pqsignal(signal: i32, handler: unsafe extern "C-unwind" fn(i32));
}

const SIGTERM: i32 = 15;

/// What the worker needs before it can read its job.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Ticket {
    pub job: i64,
    pub collection: i64,
    /// The role that asked, as a `role_ref`.
    pub requester: i64,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Start {
    database: u32,
    login: u32,
    ticket: Ticket,
}

fn fill(field: &mut [c_char], bytes: &[u8]) {
    field[..bytes.len()].copy_from_slice(bytemuck::cast_slice(bytes));
}

/// Starts a worker, and returns its process id. `None` if the server has no room for it.
pub fn launch(ticket: Ticket) -> Option<i32> {
    // SAFETY: the description is zeroed and its strings are shorter than their fields.
    unsafe {
        let start =
            Start { database: pg_sys::MyDatabaseId.to_u32(), login: pg_sys::GetAuthenticatedUserId().to_u32(), ticket };
        let mut worker = pg_sys::BackgroundWorker {
            bgw_flags: (pg_sys::BGWORKER_SHMEM_ACCESS | pg_sys::BGWORKER_BACKEND_DATABASE_CONNECTION) as i32,
            bgw_start_time: pg_sys::BgWorkerStartTime::BgWorkerStart_RecoveryFinished,
            bgw_restart_time: pg_sys::BGW_NEVER_RESTART,
            bgw_notify_pid: pg_sys::MyProcPid,
            ..Default::default()
        };
        fill(&mut worker.bgw_name, TYPE.to_bytes());
        fill(&mut worker.bgw_type, TYPE.to_bytes());
        fill(&mut worker.bgw_library_name, b"$libdir/koios");
        fill(&mut worker.bgw_function_name, b"koios_build_main");
        fill(&mut worker.bgw_extra, bytemuck::bytes_of(&start));
        let mut handle = std::ptr::null_mut();
        let mut pid = 0;
        let started = pg_sys::RegisterDynamicBackgroundWorker(&raw mut worker, &raw mut handle)
            && pg_sys::WaitForBackgroundWorkerStartup(handle, &raw mut pid) == pg_sys::BgwHandleStatus::BGWH_STARTED;
        started.then_some(pid)
    }
}

/// Whether the process is one of these workers.
pub fn is_running(pid: i32) -> bool {
    // SAFETY: the result is null or a C string.
    unsafe { pg_sys::GetBackgroundWorkerTypeByPid(pid).as_ref().is_some_and(|name| CStr::from_ptr(name) == TYPE) }
}

/// Proof of being in the worker, between transactions.
pub struct Worker(());

impl Worker {
    /// Runs `work` in a transaction, which commits unless it fails.
    pub fn transaction<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        self.attempt(work).unwrap_or_else(|panic| {
            // Decoding the message may read the catalogs, so it takes a transaction of its own.
            self.attempt(|| Err(super::entry::describe(&*panic))).unwrap_or_else(|panic| resume_unwind(panic))
        })
    }

    fn attempt<T>(&self, work: impl FnOnce() -> Result<T>) -> std::thread::Result<Result<T>> {
        // SAFETY: no transaction is open, and after an error the abort resets everything.
        unsafe {
            let outcome = catch_unwind(AssertUnwindSafe(|| {
                pg_sys::SetCurrentStatementStartTimestamp();
                pg_sys::StartTransactionCommand();
                // The job's steps write, and follow each other's commits, whatever the database's defaults are.
                pg_sys::XactReadOnly = false;
                pg_sys::XactIsoLevel = pg_sys::XACT_READ_COMMITTED as i32;
                pg_sys::PushActiveSnapshot(pg_sys::GetTransactionSnapshot());
                let result = work()?;
                pg_sys::PopActiveSnapshot();
                pg_sys::CommitTransactionCommand();
                Ok(result)
            }));
            if !matches!(outcome, Ok(Ok(_))) {
                pg_sys::AbortOutOfAnyTransaction();
            }
            outcome
        }
    }
}

/// A worker's whole life.
///
/// # Safety
/// This must be a new process that [`launch`] described.
pub unsafe fn work(run: fn(&Worker, Ticket) -> Result<()>) -> Result<()> {
    // SAFETY: the caller's promise.
    let ticket = unsafe {
        pqsignal(SIGTERM, die);
        pg_sys::BackgroundWorkerUnblockSignals();
        let start = (&raw const (*pg_sys::MyBgworkerEntry).bgw_extra).cast::<Start>().read_unaligned();
        pg_sys::BackgroundWorkerInitializeConnectionByOid(start.database.into(), start.login.into(), 0);
        pg_sys::pgstat_report_activity(pg_sys::BackendState::STATE_RUNNING, c"koios.build_index_async".as_ptr());
        start.ticket
    };
    run(&Worker(()), ticket)
}

/// Exports `fn(&Worker, Ticket) -> Result<()>` as the function that [`launch`] starts a worker in.
macro_rules! build_worker_main {
    ($run:path) => {
        #[allow(unsafe_code)]
        #[unsafe(no_mangle)]
        unsafe extern "C-unwind" fn koios_build_main(_: pgrx::pg_sys::Datum) {
            // SAFETY: the server calls this in a new worker that `launch` described.
            unsafe { $crate::pg::entry::guard(|| $crate::pg::worker::work($run)) }
        }
    };
}
pub(crate) use build_worker_main;
