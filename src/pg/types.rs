//! Types, from the server's caches.

use pgrx::pg_sys::{self, Oid, SysCacheIdentifier};

use super::syscache::{self, name_of};

/// What the values of a type are made of.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum TypeKind {
    /// A base type, or a built-in range.
    Scalar,
    Enum,
    /// A row or a range, whose parts may be of any type.
    Compound,
}

/// What `pg_type` says about a type that is no domain.
pub struct BaseType {
    pub oid: Oid,
    pub name: String,
    pub kind: TypeKind,
    /// In bytes; negative if it varies.
    pub length: i16,
}

/// The type under any domains.
pub fn base_type(type_oid: Oid) -> Oid {
    // SAFETY: raises an error for a type that does not exist.
    unsafe { pg_sys::getBaseType(type_oid) }
}

/// The type under any domains, described.
pub fn describe(type_oid: Oid) -> BaseType {
    let oid = base_type(type_oid);
    let read = |row: &pg_sys::FormData_pg_type| {
        let kind = match row.typtype as u8 {
            pg_sys::TYPTYPE_BASE => TypeKind::Scalar,
            pg_sys::TYPTYPE_ENUM => TypeKind::Enum,
            pg_sys::TYPTYPE_RANGE | pg_sys::TYPTYPE_MULTIRANGE if oid.to_u32() < pg_sys::FirstNormalObjectId => {
                TypeKind::Scalar
            }
            _ => TypeKind::Compound,
        };
        BaseType { oid, name: name_of(&row.typname), kind, length: row.typlen }
    };
    // SAFETY: this cache holds rows of pg_type.
    let found = unsafe { syscache::by_oid(SysCacheIdentifier::TYPEOID, oid, read) };
    found.unwrap_or(BaseType { oid, name: String::new(), kind: TypeKind::Compound, length: -1 })
}

/// The name of the type under any domains.
pub fn base_name(type_oid: Oid) -> String {
    describe(type_oid).name
}

/// The name of a type as SQL takes it, with its schema.
pub fn sql_name(type_oid: Oid) -> String {
    let flags = (pg_sys::FORMAT_TYPE_FORCE_QUALIFY | pg_sys::FORMAT_TYPE_TYPEMOD_GIVEN) as u16;
    // SAFETY: raises an error for a type that does not exist, and else allocates the name.
    unsafe { super::text::from_allocated(pg_sys::format_type_extended(type_oid, -1, flags)) }.unwrap_or_default()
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
