//! The process's environment, which is where libpq takes its defaults from.

use std::env;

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
