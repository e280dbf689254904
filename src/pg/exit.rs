//! Keeps the end of one backend from restarting the cluster, as any death by a signal would.
//!
//! Our threads are halted before an exit frees what they use. And an `abort` that is ours, after a
//! failed allocation or inside Faiss, becomes a FATAL error. Any other `abort` takes its usual course.

use std::ffi::{c_int, c_void};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Once, OnceLock};

use koios_base::shutdown::{self, Fault, Process};
use nix::libc;
use nix::sys::signal::{self, SaFlags, SigAction, SigHandler, SigSet, Signal};
use nix::unistd::{getpid, gettid};
use pgrx::pg_sys::{self, Datum};
use pgrx::{PgSqlErrorCode, PgTryBuilder};

static EARLIER_ABORT_HANDLER: OnceLock<SigAction> = OnceLock::new();

/// To be called once, as the library is loaded.
pub fn install() {
    shutdown::set_process(Process { prepare_for_threads, exit });
    // The handler does not return, and must be able to run again during the exit.
    let action = SigAction::new(SigHandler::SigAction(on_abort), SaFlags::SA_NODEFER, SigSet::empty());
    // SAFETY: see `on_abort`. The server never unloads a library.
    if let Ok(earlier) = unsafe { signal::sigaction(Signal::SIGABRT, &action) } {
        EARLIER_ABORT_HANDLER.get_or_init(|| earlier);
    }
}

/// Raises `fault` at the level ERROR or FATAL, without a Rust allocation.
pub(super) fn raise(level: u32, fault: Fault) -> ! {
    let (code, message, hint) = match fault {
        Fault::OutOfMemory => (
            PgSqlErrorCode::ERRCODE_OUT_OF_MEMORY,
            c"out of memory",
            c"Give the call fewer values, or let the server's processes have more memory.",
        ),
        Fault::Library => (
            PgSqlErrorCode::ERRCODE_SYSTEM_ERROR,
            c"a library that koios uses cannot go on",
            c"The server's log has the cause, such as a lack of memory or a failed GPU.",
        ),
    };
    let mut report = pg_sys::ErrorData {
        elevel: level as i32,
        sqlerrcode: code as i32,
        message: message.as_ptr().cast_mut(),
        hint: hint.as_ptr().cast_mut(),
        ..Default::default()
    };
    // SAFETY: the server only reads the report, and copies its texts.
    unsafe { pg_sys::ThrowErrorData(&raw mut report) };
    unreachable!("an error does not return")
}

fn exit(fault: Fault) -> ! {
    // SAFETY: the context callbacks would allocate, and no frame that has one is returned to.
    unsafe { pg_sys::error_context_stack = std::ptr::null_mut() };
    raise(pg_sys::FATAL, fault)
}

/// Calling the server here is sound because the signal interrupted nothing: the thread sent it to
/// itself, from our code or Faiss's.
extern "C" fn on_abort(_: c_int, info: *mut libc::siginfo_t, _: *mut c_void) {
    // SAFETY: the kernel passes the signal's description.
    let is_from_this_process = unsafe { (*info).si_pid() } == getpid().as_raw();
    let fault = shutdown::suspected_fault().or(shutdown::is_our_thread().then_some(Fault::Library));
    match fault.filter(|_| is_from_this_process) {
        Some(fault) if gettid() == getpid() => shutdown::exit(fault),
        Some(fault) => shutdown::lose_this_thread(fault),
        None => pass_abort_on(),
    }
}

fn pass_abort_on() {
    let default = SigAction::new(SigHandler::SigDfl, SaFlags::empty(), SigSet::empty());
    // SAFETY: puts back what was there before `install`. Both calls may be made in a signal handler.
    unsafe {
        if signal::sigaction(Signal::SIGABRT, EARLIER_ABORT_HANDLER.get().unwrap_or(&default)).is_ok() {
            libc::raise(libc::SIGABRT);
        }
    }
}

fn prepare_for_threads() {
    static AT_EXIT: Once = Once::new();
    AT_EXIT.call_once(|| {
        // SAFETY: the server never unloads a library.
        unsafe { libc::atexit(on_plain_exit) };
    });
    become_first_exit_callback();
}

/// The server runs the newest callback first. Ours must not come after one that was added since, such
/// as that for temporary tables, which aborts the transaction and so frees what our threads read.
fn become_first_exit_callback() {
    static IS_REGISTERED: AtomicBool = AtomicBool::new(false);
    if IS_REGISTERED.swap(true, Relaxed) {
        // SAFETY: unless ours is the newest, this changes nothing and raises an error, which needs no
        // rollback. The old entry then stays, and will find nothing to do.
        let remove = || unsafe { pg_sys::cancel_before_shmem_exit(Some(on_server_exit), Datum::null()) };
        PgTryBuilder::new(remove).catch_others(|_| ()).execute();
    }
    // SAFETY: the server never unloads a library.
    unsafe { pg_sys::before_shmem_exit(Some(on_server_exit), Datum::null()) }
}

extern "C-unwind" fn on_server_exit(_code: c_int, _: Datum) {
    shutdown::halt_threads();
}

/// OpenMP calls `exit` when it runs out of memory. On a thread of ours, that would run the server's
/// exit handlers beside the main thread.
extern "C" fn on_plain_exit() {
    if shutdown::is_our_thread() {
        shutdown::lose_this_thread(Fault::Library);
    }
    shutdown::halt_threads();
}
