//! Roles, and running code as one of them.

use std::ffi::CStr;

use pgrx::pg_sys::{self, Oid};

use super::text;

/// `current_user`.
pub fn current() -> Oid {
    // SAFETY: reads a global.
    unsafe { pg_sys::GetUserId() }
}

/// Whether the current user is one that the session cannot become by itself, as in a SECURITY
/// DEFINER function.
pub fn is_borrowed() -> bool {
    // SAFETY: reads a global.
    current() != unsafe { pg_sys::GetOuterUserId() }
}

/// Whether `member` is a superuser, is `role`, or inherits from it.
pub fn has_privileges_of(member: Oid, role: Oid) -> bool {
    // SAFETY: takes any OIDs.
    unsafe { pg_sys::has_privs_of_role(member, role) }
}

/// Whether `member` may `SET ROLE` to `role`.
pub fn may_become(member: Oid, role: Oid) -> bool {
    #[cfg(feature = "pg15")]
    use pg_sys::is_member_of_role as check;
    #[cfg(not(feature = "pg15"))]
    use pg_sys::member_can_set_role as check;
    // SAFETY: takes any OIDs.
    unsafe { check(member, role) }
}

pub fn is_superuser(role: Oid) -> bool {
    // SAFETY: takes any OID.
    unsafe { pg_sys::superuser_arg(role) }
}

pub fn find(name: &str) -> Option<Oid> {
    // SAFETY: takes a C string.
    Some(unsafe { pg_sys::get_role_oid(text::c_string(name).as_ptr(), true) })
        .filter(|&role| role != pg_sys::InvalidOid)
}

pub fn name(role: Oid) -> Option<String> {
    // SAFETY: the result is null or a C string.
    unsafe { text::from_c(pg_sys::GetUserNameFromId(role, true)) }
}

/// Runs `work` as `role` with these settings, as a security-restricted operation: it cannot change
/// its role, and what it does to settings or temporary objects does not outlast it.
pub fn run_as<T>(role: Oid, settings: &[(&CStr, &CStr)], work: impl FnOnce() -> T) -> T {
    let (mut user, mut flags) = (pg_sys::InvalidOid, 0);
    // SAFETY: the user and the settings are put back below, or by the abort.
    unsafe {
        pg_sys::GetUserIdAndSecContext(&raw mut user, &raw mut flags);
        let restricted = pg_sys::SECURITY_LOCAL_USERID_CHANGE | pg_sys::SECURITY_RESTRICTED_OPERATION;
        pg_sys::SetUserIdAndSecContext(role, flags | restricted as i32);
        let level = pg_sys::NewGUCNestLevel();
        for (name, value) in settings {
            let (context, source) = (pg_sys::GucContext::PGC_USERSET, pg_sys::GucSource::PGC_S_SESSION);
            pg_sys::set_config_option(
                name.as_ptr(),
                value.as_ptr(),
                context,
                source,
                pg_sys::GucAction::GUC_ACTION_SAVE,
                true,
                0,
                false,
            );
        }
        let result = work();
        pg_sys::AtEOXact_GUC(false, level);
        pg_sys::SetUserIdAndSecContext(user, flags);
        result
    }
}
