//! Types, from the server's caches.

use pgrx::pg_sys::{self, Oid, SysCacheIdentifier};

use super::syscache::{self, name_of};

/// The type under any domains.
pub fn base_type(type_oid: Oid) -> Oid {
    // SAFETY: raises an error for a type that does not exist.
    unsafe { pg_sys::getBaseType(type_oid) }
}

/// The name of the type under any domains.
pub fn base_name(type_oid: Oid) -> String {
    let read = |row: &pg_sys::FormData_pg_type| row.typname;
    // SAFETY: this cache holds rows of pg_type.
    let name = unsafe { syscache::by_oid(SysCacheIdentifier::TYPEOID, base_type(type_oid), read) };
    name.as_ref().map(name_of).unwrap_or_default()
}

/// Whether the type under any domains is an enum.
pub fn is_enum(type_oid: Oid) -> bool {
    // SAFETY: takes any OID.
    unsafe { pg_sys::type_is_enum(base_type(type_oid)) }
}
