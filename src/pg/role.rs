//! Roles, and running code as one of them.

use pgrx::pg_sys::{self, Oid};

use super::settings::{self, Setting};
use super::text;

/// The role that `initdb` made, which is always a superuser.
pub const BOOTSTRAP_SUPERUSER: Oid = Oid::from_u32(10);

/// `pg_read_all_stats`.
pub const READ_ALL_STATS: Oid = Oid::from_u32(pg_sys::ROLE_PG_READ_ALL_STATS);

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

/// Whether `member` could do all that `role` can, attributes such as SUPERUSER included.
pub fn has_all_rights_of(member: Oid, role: Oid) -> bool {
    has_privileges_of(member, role) && may_become(member, role) && (is_superuser(member) || !is_superuser(role))
}

/// Whether `role` is exempt from all row security.
pub fn bypasses_row_security(role: Oid) -> bool {
    // SAFETY: takes any OID.
    unsafe { pg_sys::has_bypassrls_privilege(role) }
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
    // SAFETY: the result is null or a C string, which is ours to free.
    unsafe { text::from_allocated(pg_sys::GetUserNameFromId(role, true)) }
}

/// Runs `work` as `role` with these settings, as a security-restricted operation: it cannot change
/// its role, and what it does to settings or temporary objects does not outlast it.
pub fn run_as<T>(role: Oid, settings: &[Setting], work: impl FnOnce() -> T) -> T {
    let mut user = pg_sys::InvalidOid;
    let mut flags = 0;
    let restricted = (pg_sys::SECURITY_LOCAL_USERID_CHANGE | pg_sys::SECURITY_RESTRICTED_OPERATION) as i32;
    // SAFETY: the user is put back below, or by the abort.
    unsafe {
        pg_sys::GetUserIdAndSecContext(&raw mut user, &raw mut flags);
        pg_sys::SetUserIdAndSecContext(role, flags | restricted);
    }
    let result = settings::with(settings, work);
    // SAFETY: puts back what was read above.
    unsafe { pg_sys::SetUserIdAndSecContext(user, flags) };
    result
}
