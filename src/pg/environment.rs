//! The process's environment, which is where libpq takes its defaults from, and where the server is installed.

use std::env;
use std::ffi::{CStr, OsStr};
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use pgrx::pg_sys;

pub const MAJOR_VERSION: u32 = pg_sys::PG_MAJORVERSION_NUM;

struct Unset(&'static str);

impl Drop for Unset {
    fn drop(&mut self) {
        // SAFETY: no other thread of a backend reads the environment.
        unsafe { env::remove_var(self.0) }
    }
}

/// Runs `work` with the variable set to `value`, unless the server's operator has set it.
pub fn with_default<T>(name: &'static str, value: &str, work: impl FnOnce() -> T) -> T {
    if env::var_os(name).is_some() {
        return work();
    }
    // SAFETY: no other thread of a backend reads the environment.
    unsafe { env::set_var(name, value) }
    let _unset = Unset(name);
    work()
}

/// What `pg_config --sharedir` says for the running server.
pub fn share_folder() -> PathBuf {
    let mut path = [0; pg_sys::MAXPGPATH as usize];
    // SAFETY: the server has set its program's path, and writes a C string of at most MAXPGPATH bytes.
    let path = unsafe {
        pg_sys::get_share_path((&raw const pg_sys::my_exec_path).cast(), path.as_mut_ptr());
        CStr::from_ptr(path.as_ptr())
    };
    OsStr::from_bytes(path.to_bytes()).into()
}
