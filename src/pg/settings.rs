//! The server's settings: changing some for a while, and handing a session's to a worker.

use std::ffi::{CStr, c_char};

use pgrx::pg_sys::{self, GucAction, GucContext, GucSource};
use serde::{Deserialize, Serialize};

use super::text;

/// The name of a setting, and a value for it.
pub type Setting<'a> = (&'a CStr, &'a CStr);

/// No name in a statement of ours can be captured by an object of the caller's.
pub const SAFE_PATH: Setting = (c"search_path", c"pg_catalog, pg_temp");

/// A setting that a session has changed.
#[derive(Debug, Serialize, Deserialize)]
pub struct SessionSetting {
    pub name: String,
    value: String,
}

fn set((name, value): Setting, action: GucAction::Type, error_level: u32) {
    // SAFETY: takes C strings, and checks them.
    unsafe {
        pg_sys::set_config_option(
            name.as_ptr(),
            value.as_ptr(),
            GucContext::PGC_USERSET,
            GucSource::PGC_S_SESSION,
            action,
            true,
            error_level as i32,
            false,
        );
    }
}

/// Runs `work` with these settings. What it does to any setting does not outlast it.
pub fn with<T>(settings: &[Setting], work: impl FnOnce() -> T) -> T {
    // SAFETY: the level is closed below, or by the abort.
    let level = unsafe { pg_sys::NewGUCNestLevel() };
    for &setting in settings {
        set(setting, GucAction::GUC_ACTION_SAVE, pg_sys::PGERROR);
    }
    let result = work();
    // SAFETY: closes the level that was opened above.
    unsafe { pg_sys::AtEOXact_GUC(false, level) };
    result
}

/// Sets `name` for the rest of the session, if this server has such a setting.
pub fn set_if_known(name: &CStr, value: &CStr) {
    if value_of(name.as_ptr()).is_some() {
        set((name, value), GucAction::GUC_ACTION_SET, pg_sys::PGERROR);
    }
}

/// In milliseconds; 0 is no limit.
pub fn lock_timeout() -> i32 {
    // SAFETY: reads a global.
    unsafe { pg_sys::LockTimeout }
}

fn value_of(name: *const c_char) -> Option<String> {
    // SAFETY: every caller here passes a C string, and the result is null or one.
    unsafe { text::from_c(pg_sys::GetConfigOption(name, true, false)) }
}

/// A copy of the description of every setting, those that no module has defined included.
fn all() -> Vec<pg_sys::config_generic> {
    // SAFETY: the array holds `count` pointers to descriptions.
    unsafe {
        #[cfg(feature = "pg15")]
        let count = pg_sys::GetNumConfigOptions();
        #[cfg(feature = "pg15")]
        let settings = pg_sys::get_guc_variables();
        #[cfg(not(feature = "pg15"))]
        let mut count = 0;
        #[cfg(not(feature = "pg15"))]
        let settings = pg_sys::get_guc_variables(&raw mut count);
        (0..count as usize).map(|place| **settings.add(place)).collect()
    }
}

/// The settings that any user may change, and that the session, its role or its database has.
pub fn of_session() -> Vec<SessionSetting> {
    let is_the_sessions = |setting: &pg_sys::config_generic| {
        setting.context == GucContext::PGC_USERSET
            && setting.source >= GucSource::PGC_S_GLOBAL
            && setting.source != GucSource::PGC_S_OVERRIDE
    };
    let read = |setting: pg_sys::config_generic| {
        // SAFETY: a setting's name is a C string.
        let name = unsafe { text::from_c(setting.name) }?;
        Some(SessionSetting { name, value: value_of(setting.name)? })
    };
    all().into_iter().filter(is_the_sessions).filter_map(read).collect()
}

impl SessionSetting {
    /// Sets it for the rest of this session. A value that is no longer valid gets a warning.
    pub fn adopt(&self) {
        set((&text::c_string(&self.name), &text::c_string(&self.value)), GucAction::GUC_ACTION_SET, pg_sys::WARNING);
    }
}

/// Whether a user who is no superuser gave `name` among the options of this connection.
pub fn is_from_connection_options(name: &CStr) -> bool {
    all().iter().any(|setting| {
        // SAFETY: a setting's name is a C string.
        let found = unsafe { CStr::from_ptr(setting.name) };
        found.to_bytes().eq_ignore_ascii_case(name.to_bytes()) && setting.reset_scontext == GucContext::PGC_BACKEND
    })
}
