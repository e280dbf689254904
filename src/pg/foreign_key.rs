//! What the server asks of the types of a foreign key's columns. Each pair is the referring one, then the referenced.

use pgrx::pg_sys::{self, Oid};

use super::cast::ColumnType;
use super::syscache::valid;
use super::{environment, text, types};

/// Whether the B-tree operator class of the referenced column has an equality for the two, if need be after a cast.
pub fn can_compare([referring, referenced]: [ColumnType; 2], operator_class: Oid) -> bool {
    let mut family = pg_sys::InvalidOid;
    let mut indexed_type = pg_sys::InvalidOid;
    // SAFETY: takes any OID, and writes two.
    if !unsafe { pg_sys::get_opclass_opfamily_and_input_type(operator_class, &raw mut family, &raw mut indexed_type) } {
        return false;
    }
    let referring_base = types::base_type(referring.oid);
    let has_equality = |left: Oid| {
        // SAFETY: takes any OIDs.
        let operator =
            unsafe { pg_sys::get_opfamily_member(family, left, referring_base, pg_sys::BTEqualStrategyNumber as i16) };
        valid(operator).is_some()
    };
    if has_equality(indexed_type) && has_equality(referring_base) {
        return true;
    }
    let sources = [referenced.oid, referring.oid];
    let targets = [indexed_type; 2];
    // SAFETY: reads two OIDs from each array, and raises an error for a type that does not exist.
    unsafe {
        pg_sys::can_coerce_type(2, sources.as_ptr(), targets.as_ptr(), pg_sys::CoercionContext::COERCION_IMPLICIT)
    }
}

/// From PostgreSQL 18 on, a nondeterministic collation must be on both sides.
pub fn can_collate([referring, referenced]: [ColumnType; 2]) -> bool {
    let is_deterministic = |collation: Oid| {
        // SAFETY: raises an error for a collation that does not exist.
        valid(collation).is_none_or(|collation| unsafe { pg_sys::get_collation_isdeterministic(collation) })
    };
    environment::MAJOR_VERSION < 18
        || referring.collation == referenced.collation
        || (is_deterministic(referring.collation) && is_deterministic(referenced.collation))
}

/// As the server's own messages write it.
pub fn type_name(sql_type: ColumnType) -> String {
    // SAFETY: raises an error for a type that does not exist. The result is a C string, which is ours to free.
    unsafe { text::from_allocated(pg_sys::format_type_be(sql_type.oid)) }.unwrap_or_default()
}
