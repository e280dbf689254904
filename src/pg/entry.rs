//! The way in from the server, and the way out for errors and panics.
//!
//! pgrx keeps only part of a server error that passes through Rust: it drops the context and unknown
//! SQLSTATEs, and mangles text that is not UTF-8. So a context callback copies each error as it is
//! raised, and that copy is what is thrown on.

use std::any::Any;
use std::cell::Cell;
use std::ffi::{CStr, c_char, c_void};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::ptr::null_mut;

use koios_base::{Error, Result};
use pgrx::PgSqlErrorCode;
use pgrx::pg_sys::panic::{CaughtError, ErrorReportWithLevel};
use pgrx::pg_sys::{self, ErrorData};

use super::memory::in_context;
use super::report::error_data;
use super::text;

// Declared here because pgrx's versions catch what these throw.
unsafe extern "C-unwind" {
    fn ThrowErrorData(data: *mut ErrorData);
    fn CopyErrorData() -> *mut ErrorData;
    fn AllocSetContextCreateInternal(
        parent: pg_sys::MemoryContext,
        name: *const c_char,
        least: usize,
        first_block: usize,
        largest_block: usize,
    ) -> pg_sys::MemoryContext;
}

thread_local! {
    static LAST_ERROR: Cell<*mut ErrorData> = const { Cell::new(null_mut()) };
}

unsafe extern "C-unwind" fn keep_error(_: *mut c_void) {
    // SAFETY: a context callback runs while its report is on the error stack. Each copy has a memory
    // context of its own, since `FreeErrorData` leaves some strings behind, and is freed once.
    unsafe {
        super::allocator::make_room_for_report();
        let memory =
            AllocSetContextCreateInternal(pg_sys::TopMemoryContext, c"koios error".as_ptr(), 0, 1 << 10, 8 << 10);
        let copy = in_context(memory, || CopyErrorData());
        let spare = if (*copy).elevel == pg_sys::PGERROR as i32 { LAST_ERROR.replace(copy) } else { copy };
        if !spare.is_null() {
            pg_sys::MemoryContextDelete((*spare).assoc_context);
        }
    }
}

/// pgrx's account of the server error behind a panic.
fn caught(panic: &(dyn Any + Send)) -> Option<&ErrorReportWithLevel> {
    if let Some(CaughtError::PostgresError(report)) = panic.downcast_ref() { Some(report) } else { None }
}

/// Our copy of that error. There is none if it came from a worker of the plan around us.
fn copy_of(panic: &(dyn Any + Send)) -> Option<*mut ErrorData> {
    let report = caught(panic)?;
    let copy = LAST_ERROR.get();
    // SAFETY: the copy stays until the next error is raised, and its message is a C string or null.
    let message = unsafe { CStr::from_ptr(copy.as_ref()?.message.as_ref()?) };
    (message.to_string_lossy() == report.message()).then_some(copy)
}

/// What a panic has to say, for a place that records or rewords an error.
pub fn describe(panic: &(dyn Any + Send)) -> Error {
    if let Some(copy) = copy_of(panic) {
        // SAFETY: the copy is alive, and its texts are C strings or null.
        return unsafe {
            let message = text::from_c((*copy).message).unwrap_or_default();
            Error { detail: text::from_c((*copy).detail), hint: text::from_c((*copy).hint), ..Error::internal(message) }
        };
    }
    if let Some(report) = caught(panic) {
        let detail = report.detail().map(String::from);
        let hint = report.hint().map(String::from);
        return Error { detail, hint, ..Error::internal(report.message()) };
    }
    let message = panic.downcast_ref::<String>().map(String::as_str).or_else(|| panic.downcast_ref::<&str>().copied());
    Error::internal(message.unwrap_or("unknown failure")).hint("This is a fault in koios. Please report it.")
}

/// The report that a panic is to be raised as.
fn report_of(panic: &(dyn Any + Send)) -> *mut ErrorData {
    if let Some(copy) = copy_of(panic) {
        return copy;
    }
    let data = error_data(pg_sys::PGERROR, "XX000", &describe(panic));
    if let Some(report) = caught(panic) {
        // SAFETY: the report has just been made.
        unsafe { (*data).sqlerrcode = report.sql_error_code() as i32 };
    }
    data
}

/// Runs `work`, and adds `place` to the context of a server error that it raises.
pub fn with_context<T>(place: &str, work: impl FnOnce() -> T) -> T {
    let place = text::c_string(place);
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        if let Some(copy) = copy_of(&*panic) {
            // SAFETY: the new text goes into the copy's own memory context.
            unsafe {
                let old = (*copy).context;
                let before = if old.is_null() { Vec::new() } else { [CStr::from_ptr(old).to_bytes(), b"\n"].concat() };
                let lines = [&before, place.as_bytes_with_nul()].concat();
                (*copy).context = pg_sys::MemoryContextStrdup((*copy).assoc_context, lines.as_ptr().cast());
            }
        }
        resume_unwind(panic)
    })
}

/// Whether the panic is a cancel or a timeout of this statement, and not another server's that
/// dblink or postgres_fdw has passed on.
pub fn is_cancel(panic: &(dyn Any + Send)) -> bool {
    const RELAYS: [&str; 2] = ["dblink.c", "connection.c"];
    caught(panic).is_some_and(|report| {
        report.sql_error_code() == PgSqlErrorCode::ERRCODE_QUERY_CANCELED && !RELAYS.contains(&report.file())
    })
}

/// Whether the panic ended a wait for a lock.
pub fn is_lock_failure(panic: &(dyn Any + Send)) -> bool {
    let codes = [PgSqlErrorCode::ERRCODE_LOCK_NOT_AVAILABLE, PgSqlErrorCode::ERRCODE_T_R_DEADLOCK_DETECTED];
    caught(panic).is_some_and(|report| codes.contains(&report.sql_error_code()))
}

/// Whether the panic is an error of the class "data exception", such as that of a malformed value.
pub(super) fn is_data_exception(panic: &(dyn Any + Send)) -> bool {
    const CLASS: i32 = (1 << 12) - 1;
    // SAFETY: the copy is alive.
    copy_of(panic)
        .is_some_and(|copy| unsafe { (*copy).sqlerrcode } & CLASS == PgSqlErrorCode::ERRCODE_DATA_EXCEPTION as i32)
}

enum Failure {
    Error(Error),
    Panic(Box<dyn Any + Send>),
}

/// Runs `body`, and raises its error or panic as a server error.
///
/// # Safety
/// The server must be the caller's caller, and the caller must hold nothing that needs dropping.
pub unsafe fn guard<T>(body: impl FnOnce() -> Result<T>) -> T {
    // SAFETY: the callback is unlinked before its frame ends, and no Rust value is alive at the throw.
    unsafe {
        let previous = pg_sys::error_context_stack;
        let context = pg_sys::CurrentMemoryContext;
        let mut callback = pg_sys::ErrorContextCallback { previous, callback: Some(keep_error), arg: null_mut() };
        pg_sys::error_context_stack = &raw mut callback;
        let outcome = super::allocator::with_reserve(|| catch_unwind(AssertUnwindSafe(body)));
        pg_sys::error_context_stack = previous;
        let failure = match outcome {
            Ok(Ok(result)) => return result,
            Ok(Err(error)) => Failure::Error(error),
            Err(panic) => Failure::Panic(panic),
        };
        pg_sys::CurrentMemoryContext = context;
        let data = pg_sys::panic::pgrx_extern_c_guard(move || match failure {
            Failure::Error(error) => error_data(pg_sys::PGERROR, error.kind.sqlstate(), &error),
            Failure::Panic(panic) => report_of(&*panic),
        });
        // It copies the report before an outer callback can replace `LAST_ERROR`.
        ThrowErrorData(data);
        unreachable!("an ERROR does not return")
    }
}

/// Exports `fn(&Call) -> Result<Returned>` under the symbol that `sql/` names for it.
macro_rules! sql_functions {
    ($($symbol:ident => $body:expr),+ $(,)?) => {$(
        #[allow(unsafe_code)]
        const _: () = {
            #[unsafe(export_name = concat!("pg_finfo_", stringify!($symbol)))]
            extern "C" fn info() -> &'static pgrx::pg_sys::Pg_finfo_record {
                &pgrx::pg_sys::Pg_finfo_record { api_version: 1 }
            }

            #[unsafe(no_mangle)]
            unsafe extern "C-unwind" fn $symbol(info: pgrx::pg_sys::FunctionCallInfo) -> pgrx::pg_sys::Datum {
                let body: $crate::pg::call::Body = $body;
                // SAFETY: the server calls this, with the arguments that `sql/` declares.
                unsafe { $crate::pg::entry::guard(|| $crate::pg::call::Call::run(info, body)) }
            }
        };
    )+};
}
pub(crate) use sql_functions;
