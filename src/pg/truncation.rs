//! Tells when this transaction truncates a table. The hook is there only while a table is watched.

use std::cell::{Cell, RefCell};
use std::ffi::{c_int, c_void};
use std::rc::Rc;

use koios_base::Result;
use pgrx::pg_sys::{self, ObjectAccessType, Oid};

use super::{entry, transaction};

pub type Watcher = Rc<dyn Fn() -> Result<()>>;

type Hook = unsafe extern "C-unwind" fn(ObjectAccessType::Type, Oid, Oid, c_int, *mut c_void);

thread_local! {
    static WATCHERS: RefCell<foldhash::HashMap<Oid, Vec<Watcher>>> = RefCell::default();
    static IS_HOOKED: Cell<bool> = const { Cell::new(false) };
    static NEXT_HOOK: Cell<Option<Hook>> = const { Cell::new(None) };
}

/// Runs `watcher` before each TRUNCATE of `table`, until the transaction ends.
pub fn watch(table: Oid, watcher: Watcher) {
    if WATCHERS.with_borrow(|watchers| watchers.is_empty()) {
        transaction::at_end(stop_watching);
    }
    WATCHERS.with_borrow_mut(|watchers| watchers.entry(table).or_default().push(watcher));
    if !IS_HOOKED.replace(true) {
        // SAFETY: the hook calls the one that it replaces, and the library is never unloaded.
        unsafe {
            NEXT_HOOK.set(pg_sys::object_access_hook);
            pg_sys::object_access_hook = Some(on_access);
        }
    }
}

fn stop_watching() {
    WATCHERS.take();
    // SAFETY: puts back the hook that was there, unless another library has put its own before ours.
    unsafe {
        let first = pg_sys::object_access_hook;
        if first.is_some_and(|first| std::ptr::fn_addr_eq(first, on_access as Hook)) {
            pg_sys::object_access_hook = NEXT_HOOK.get();
            IS_HOOKED.set(false);
        }
    }
}

unsafe extern "C-unwind" fn on_access(
    access: ObjectAccessType::Type,
    class: Oid,
    object: Oid,
    part: c_int,
    argument: *mut c_void,
) {
    // SAFETY: the server is the caller, and this frame holds nothing that an error would have to drop.
    unsafe {
        if access == ObjectAccessType::OAT_TRUNCATE {
            entry::guard(|| {
                let watchers = WATCHERS.with_borrow(|watchers| watchers.get(&object).cloned());
                watchers.unwrap_or_default().iter().try_for_each(|watcher| watcher())
            });
        }
        if let Some(next) = NEXT_HOOK.get() {
            next(access, class, object, part, argument);
        }
    }
}
