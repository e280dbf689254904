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

/// The function that `::text` calls for this type, if it calls one.
pub fn cast_function(type_oid: Oid) -> Option<Oid> {
    let mut function = pg_sys::InvalidOid;
    // SAFETY: takes types that exist, and writes one OID.
    unsafe {
        let explicit = pg_sys::CoercionContext::COERCION_EXPLICIT;
        pg_sys::find_coercion_pathway(pg_sys::TEXTOID, type_oid, explicit, &raw mut function);
    }
    (function != pg_sys::InvalidOid).then_some(function)
}

/// Whether the type under any domains is `boolean`.
pub fn is_boolean(type_oid: Oid) -> bool {
    base_type(type_oid) == pg_sys::BOOLOID
}

/// Whether the type under any domains is an array.
pub fn is_array(type_oid: Oid) -> bool {
    element_type(type_oid).is_some()
}

/// The type of the elements, if the type under any domains is an array.
pub fn element_type(type_oid: Oid) -> Option<Oid> {
    // SAFETY: takes any OID.
    syscache::valid(unsafe { pg_sys::get_base_element_type(type_oid) })
}

/// A column's collation, unless that is the database's or its type has none.
pub fn own_collation(collation: Oid) -> Option<Oid> {
    syscache::valid(collation).filter(|&collation| collation != pg_sys::DEFAULT_COLLATION_OID)
}
