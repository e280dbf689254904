//! Tables, columns and types, from the server's caches. A dropped object gives `None` or false.

use std::ffi::c_int;

use pgrx::pg_sys::{self, InvalidOid, Oid, SysCacheIdentifier};

use super::text;

/// What `pg_class` says about a relation.
#[derive(Debug, Clone, Copy)]
pub struct Relation {
    pub oid: Oid,
    pub schema: Oid,
    pub owner: Oid,
    /// `relkind`.
    pub kind: u8,
    pub is_temporary: bool,
    pub is_populated: bool,
    pub may_have_children: bool,
    pub column_count: i16,
    /// Negative if unknown.
    pub estimated_rows: f32,
    name: pg_sys::NameData,
}

/// Copies what `read` takes from a cached catalog row.
///
/// # Safety
/// `tuple` must be null or a pinned cache entry whose fixed part is a `Form`.
unsafe fn cached<Form, T>(tuple: pg_sys::HeapTuple, read: impl FnOnce(&Form) -> T) -> Option<T> {
    // SAFETY: the caller's promise.
    (!tuple.is_null()).then(|| unsafe {
        let result = read(&*pg_sys::heap_tuple_get_struct::<Form>(tuple));
        pg_sys::ReleaseSysCache(tuple);
        result
    })
}

fn valid(oid: Oid) -> Option<Oid> {
    (oid != InvalidOid).then_some(oid)
}

fn name_of(name: &pg_sys::NameData) -> String {
    // SAFETY: a name ends in a NUL.
    unsafe { text::from_c(name.data.as_ptr()) }.unwrap_or_default()
}

impl Relation {
    pub fn open(oid: Oid) -> Option<Self> {
        let read = |class: &pg_sys::FormData_pg_class| Self {
            oid,
            schema: class.relnamespace,
            owner: class.relowner,
            kind: class.relkind as u8,
            is_temporary: class.relpersistence as u8 == pg_sys::RELPERSISTENCE_TEMP,
            is_populated: class.relispopulated,
            may_have_children: class.relhassubclass,
            column_count: class.relnatts,
            estimated_rows: class.reltuples,
            name: class.relname,
        };
        // SAFETY: this cache holds rows of pg_class.
        unsafe { cached(pg_sys::SearchSysCache1(SysCacheIdentifier::RELOID as c_int, oid.into()), read) }
    }

    pub fn find(schema: &str, name: &str) -> Option<Self> {
        // SAFETY: takes a C string.
        Self::open(valid(unsafe { pg_sys::get_relname_relid(text::c_string(name).as_ptr(), find_schema(schema)?) })?)
    }

    pub fn name(&self) -> String {
        name_of(&self.name)
    }

    pub fn schema_name(&self) -> String {
        // SAFETY: the result is null or a C string.
        unsafe { text::from_c(pg_sys::get_namespace_name(self.schema)) }.unwrap_or_default()
    }

    /// `schema.table`, quoted where SQL needs it.
    pub fn qualified_name(&self) -> String {
        format!("{}.{}", text::quote(&self.schema_name()), text::quote(&self.name()))
    }

    /// The name and type of a column.
    pub fn column(&self, number: i16) -> Option<(String, Oid)> {
        let read = |column: &pg_sys::FormData_pg_attribute| (column.attname, column.atttypid);
        // SAFETY: this cache holds rows of pg_attribute, and the search skips dropped ones.
        let (name, type_oid) = unsafe { cached(pg_sys::SearchSysCacheAttNum(self.oid, number), read) }?;
        Some((name_of(&name), type_oid))
    }

    /// The number of a column that is not a system column.
    pub fn find_column(&self, name: &str) -> Option<i16> {
        // SAFETY: takes a C string.
        Some(unsafe { pg_sys::get_attnum(self.oid, text::c_string(name).as_ptr()) }).filter(|&number| number > 0)
    }

    /// Whether the column exists and `role` may name it in a SELECT.
    pub fn may_select(&self, role: Oid, column: i16) -> bool {
        let (select, mut missing) = (pg_sys::ACL_SELECT as pg_sys::AclMode, false);
        // SAFETY: these take any OIDs, and report a missing object through `missing`.
        let granted = unsafe {
            let on_column = pg_sys::pg_attribute_aclcheck_ext(self.oid, column, role, select, &raw mut missing);
            on_column == pg_sys::AclResult::ACLCHECK_OK
                || (!missing
                    && pg_sys::pg_class_aclcheck_ext(self.oid, role, select, &raw mut missing)
                        == pg_sys::AclResult::ACLCHECK_OK)
        };
        granted && may_use_schema(role, self.schema)
    }

    /// Whether row security limits what `role` sees.
    pub fn filters_rows_for(&self, role: Oid) -> bool {
        // SAFETY: takes any OIDs.
        unsafe { pg_sys::check_enable_rls(self.oid, role, true) == pg_sys::CheckEnableRlsResult::RLS_ENABLED as c_int }
    }
}

pub fn find_schema(name: &str) -> Option<Oid> {
    // SAFETY: takes a C string.
    valid(unsafe { pg_sys::get_namespace_oid(text::c_string(name).as_ptr(), true) })
}

pub fn may_use_schema(role: Oid, schema: Oid) -> bool {
    // SAFETY: takes any role, and a schema that exists.
    unsafe {
        #[cfg(feature = "pg15")]
        let result = pg_sys::pg_namespace_aclcheck(schema, role, pg_sys::ACL_USAGE);
        #[cfg(not(feature = "pg15"))]
        let result =
            pg_sys::object_aclcheck(pg_sys::NamespaceRelationId, schema, role, pg_sys::ACL_USAGE as pg_sys::AclMode);
        result == pg_sys::AclResult::ACLCHECK_OK
    }
}

/// The type under any domains.
pub fn base_type(type_oid: Oid) -> Oid {
    // SAFETY: raises an error for a type that does not exist.
    unsafe { pg_sys::getBaseType(type_oid) }
}

/// The name of the type under any domains, and whether it is an enum.
pub fn describe_type(type_oid: Oid) -> (String, bool) {
    let read = |row: &pg_sys::FormData_pg_type| (row.typname, row.typtype as u8 == pg_sys::TYPTYPE_ENUM);
    // SAFETY: this cache holds rows of pg_type.
    let found = unsafe {
        cached(pg_sys::SearchSysCache1(SysCacheIdentifier::TYPEOID as c_int, base_type(type_oid).into()), read)
    };
    found.map(|(name, is_enum)| (name_of(&name), is_enum)).unwrap_or_default()
}

/// The owner of the function that `::text` calls for this type, if it calls one.
pub fn text_cast_owner(type_oid: Oid) -> Option<Oid> {
    let mut function = InvalidOid;
    // SAFETY: takes types that exist; the cache holds rows of pg_proc.
    unsafe {
        pg_sys::find_coercion_pathway(
            pg_sys::TEXTOID,
            type_oid,
            pg_sys::CoercionContext::COERCION_EXPLICIT,
            &raw mut function,
        );
        let tuple = pg_sys::SearchSysCache1(SysCacheIdentifier::PROCOID as c_int, valid(function)?.into());
        cached(tuple, |row: &pg_sys::FormData_pg_proc| row.proowner)
    }
}
