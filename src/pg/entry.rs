//! The way in from the server, and the way out for errors and panics.
//!
//! pgrx keeps only part of a server error that passes through Rust: it drops the context and unknown
//! SQLSTATEs, and mangles text that is not UTF-8. So a context callback copies each error as it is
//! raised, and that copy is what is thrown on.

use std::any::Any;
use std::cell::Cell;
use std::ffi::c_void;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr::null_mut;

use koios_base::{Error, Result};
use pgrx::pg_sys::panic::CaughtError;
use pgrx::pg_sys::{self, ErrorData};

use super::memory::in_context;
use super::report::error_data;

// Declared here because pgrx's versions catch what these throw.
unsafe extern "C-unwind" {
    fn ThrowErrorData(data: *mut ErrorData);
    fn CopyErrorData() -> *mut ErrorData;
    fn FreeErrorData(data: *mut ErrorData);
}

thread_local! {
    static LAST_ERROR: Cell<*mut ErrorData> = const { Cell::new(null_mut()) };
}

unsafe extern "C-unwind" fn keep_error(_: *mut c_void) {
    // SAFETY: a context callback runs while its report is on the error stack. The copies live in
    // the top context, and each is freed once, when it is of no more use.
    unsafe {
        let copy = in_context(pg_sys::TopMemoryContext, || CopyErrorData());
        let spare = if (*copy).elevel == pg_sys::PGERROR as i32 { LAST_ERROR.replace(copy) } else { copy };
        if !spare.is_null() {
            FreeErrorData(spare);
        }
    }
}

/// What a panic has to say, for a place that records or rewords an error.
pub fn describe(panic: &(dyn Any + Send)) -> Error {
    // SAFETY: the last error stays until the next one is raised, and its texts are C strings or null.
    let server_error = unsafe {
        (LAST_ERROR.get().as_ref().filter(|_| panic.is::<CaughtError>()))
            .map(|error| [error.message, error.detail, error.hint].map(|text| super::text::from_c(text)))
    };
    let own_message =
        || panic.downcast_ref::<String>().cloned().or_else(|| panic.downcast_ref::<&str>().map(|&text| text.into()));
    let [message, detail, hint] = server_error.unwrap_or_else(|| [own_message(), None, None]);
    Error { detail, hint, ..Error::internal(message.unwrap_or_else(|| "unknown failure".into())) }
}

/// Whether the panic is a cancel or a statement timeout.
pub fn is_cancel(panic: &(dyn Any + Send)) -> bool {
    let cancelled = pgrx::PgSqlErrorCode::ERRCODE_QUERY_CANCELED;
    matches!(panic.downcast_ref(), Some(CaughtError::PostgresError(report)) if report.sql_error_code() == cancelled)
}

/// Runs `body`, and raises its error or panic as a server error.
///
/// # Safety
/// The server must be the caller's caller, and the caller must hold nothing that needs dropping.
pub unsafe fn guard<T>(body: impl FnOnce() -> Result<T>) -> T {
    // SAFETY: the callback is unlinked before its frame ends, and no Rust value is alive at the throw.
    unsafe {
        let (previous, context) = (pg_sys::error_context_stack, pg_sys::CurrentMemoryContext);
        let mut callback = pg_sys::ErrorContextCallback { previous, callback: Some(keep_error), arg: null_mut() };
        pg_sys::error_context_stack = &raw mut callback;
        let outcome = catch_unwind(AssertUnwindSafe(body));
        pg_sys::error_context_stack = previous;
        let error = match outcome {
            Ok(Ok(result)) => return result,
            Ok(Err(error)) => Some(error),
            Err(panic) if panic.is::<CaughtError>() && !LAST_ERROR.get().is_null() => None,
            Err(panic) => Some(describe(&*panic).hint("This is a fault in koios. Please report it.")),
        };
        pg_sys::CurrentMemoryContext = context;
        let data = match error {
            Some(error) => {
                pg_sys::panic::pgrx_extern_c_guard(move || error_data(pg_sys::PGERROR, error.kind.sqlstate(), &error))
            }
            None => LAST_ERROR.get(),
        };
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
