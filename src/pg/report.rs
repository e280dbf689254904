//! Our errors and notices, as the server's reports.

use std::ffi::c_char;

use koios_base::Error;
use pgrx::pg_sys;

use super::text;

/// A report in the current memory context.
pub(super) fn error_data(level: u32, sqlstate: &str, error: &Error) -> *mut pg_sys::ErrorData {
    let copy = |text: Option<&str>| -> *mut c_char {
        // SAFETY: copies a C string.
        text.map_or(std::ptr::null_mut(), |text| unsafe {
            pg_sys::pstrdup(text::c_string(&text::representable(text)).as_ptr())
        })
    };
    let data = pg_sys::ErrorData {
        elevel: level as i32,
        sqlerrcode: sqlstate.bytes().rev().fold(0, |code, digit| code << 6 | i32::from(digit - b'0')),
        message: copy(Some(&error.message)),
        detail: copy(error.detail.as_deref()),
        hint: copy(error.hint.as_deref()),
        ..Default::default()
    };
    // SAFETY: the allocation has the size and alignment of the structure.
    unsafe {
        let place = pg_sys::palloc(size_of_val(&data)).cast::<pg_sys::ErrorData>();
        place.write(data);
        place
    }
}

fn send(level: u32, sqlstate: &str, report: &Error) {
    // SAFETY: the report is complete, and below ERROR the call returns.
    super::memory::in_scratch(|| unsafe { pg_sys::ThrowErrorData(error_data(level, sqlstate, report)) });
}

/// Sends a NOTICE.
pub fn notice(message: impl Into<String>, hint: Option<&str>) {
    send(pg_sys::NOTICE, "00000", &Error { hint: hint.map(Into::into), ..Error::internal(message.into()) });
}

/// Sends a NOTICE, unless this statement has sent the same.
pub fn notice_once(message: String, hint: Option<&str>) {
    thread_local! {
        static SENT: std::cell::RefCell<(i64, foldhash::HashSet<String>)> = std::cell::RefCell::default();
    }
    let statement = super::transaction::statement_start();
    let is_new = SENT.with_borrow_mut(|(last_statement, messages)| {
        if std::mem::replace(last_statement, statement) != statement {
            messages.clear();
        }
        messages.insert(message.clone())
    });
    if is_new {
        notice(message, hint);
    }
}

/// Sends a WARNING.
pub fn warning(report: &Error) {
    send(pg_sys::WARNING, "01000", report);
}

/// Unwinds if the statement was cancelled or a worker has failed.
pub fn check_for_interrupts() {
    pgrx::check_for_interrupts!();
    super::allocator::check_for_shortage();
}
