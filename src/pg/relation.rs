//! Tables, columns and schemas, from the server's caches. A dropped object gives `None` or false.

use std::ffi::c_int;

use pgrx::pg_sys::{self, Oid, SysCacheIdentifier};

use super::cast::{ColumnType, TextForm};
use super::syscache::{self, name_of, valid};
use super::{masking, text, types};

const SELECT: pg_sys::AclMode = pg_sys::ACL_SELECT as pg_sys::AclMode;
const GRANTED: pg_sys::AclResult::Type = pg_sys::AclResult::ACLCHECK_OK;

/// The number of the system column `ctid`.
pub const CTID: i16 = -1;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum RelationKind {
    Table,
    Partitioned,
    View,
    MaterializedView,
    Foreign,
    /// An index, a sequence or a composite type.
    Other,
}

/// What `pg_class` says about a relation.
#[derive(Debug, Clone, Copy)]
pub struct Relation {
    pub oid: Oid,
    pub schema: Oid,
    pub owner: Oid,
    pub kind: RelationKind,
    pub is_temporary: bool,
    pub is_unlogged: bool,
    pub is_populated: bool,
    /// It has rows of its own, in the usual kind of storage.
    pub is_heap: bool,
    pub may_have_children: bool,
    pub column_count: i16,
    /// Negative if unknown.
    pub estimated_rows: f32,
    /// How many it had when those were counted.
    pub estimated_pages: u32,
    name: pg_sys::NameData,
}

/// What `pg_attribute` says about a column.
#[derive(Debug, Clone)]
pub struct Column {
    pub number: i16,
    pub name: String,
    pub sql_type: ColumnType,
    /// It is computed when it is read, and not stored.
    pub is_virtual: bool,
}

impl Column {
    /// The same column, to be read in `form`.
    pub fn in_form(&self, form: TextForm) -> Self {
        Self { sql_type: ColumnType { form, ..self.sql_type }, name: self.name.clone(), ..*self }
    }

    /// The same column, to be read element by element if it is an array.
    pub fn by_element(self) -> Self {
        Self { sql_type: ColumnType { element: types::element_type(self.sql_type.oid), ..self.sql_type }, ..self }
    }
}

impl RelationKind {
    fn of(relkind: u8) -> Self {
        match relkind {
            pg_sys::RELKIND_RELATION => Self::Table,
            pg_sys::RELKIND_PARTITIONED_TABLE => Self::Partitioned,
            pg_sys::RELKIND_VIEW => Self::View,
            pg_sys::RELKIND_MATVIEW => Self::MaterializedView,
            pg_sys::RELKIND_FOREIGN_TABLE => Self::Foreign,
            _ => Self::Other,
        }
    }

    /// Whether its rows come from a query or another server, and not from storage of its own.
    pub fn is_computed(self) -> bool {
        matches!(self, Self::View | Self::Foreign)
    }
}

impl Relation {
    pub fn open(oid: Oid) -> Option<Self> {
        let read = |class: &pg_sys::FormData_pg_class| Self {
            oid,
            schema: class.relnamespace,
            owner: class.relowner,
            kind: RelationKind::of(class.relkind as u8),
            is_temporary: class.relpersistence as u8 == pg_sys::RELPERSISTENCE_TEMP,
            is_unlogged: class.relpersistence as u8 == pg_sys::RELPERSISTENCE_UNLOGGED,
            is_populated: class.relispopulated,
            is_heap: class.relam == pg_sys::HEAP_TABLE_AM_OID,
            may_have_children: class.relhassubclass,
            column_count: class.relnatts,
            estimated_rows: class.reltuples,
            estimated_pages: class.relpages as u32,
            name: class.relname,
        };
        // SAFETY: this cache holds rows of pg_class.
        unsafe { syscache::by_oid(SysCacheIdentifier::RELOID, oid, read) }
    }

    pub fn find(schema: &str, name: &str) -> Option<Self> {
        let schema = find_schema(schema)?;
        // SAFETY: takes a C string.
        let oid = unsafe { pg_sys::get_relname_relid(text::c_string(name).as_ptr(), schema) };
        Self::open(valid(oid)?)
    }

    pub fn name(&self) -> String {
        name_of(&self.name)
    }

    pub fn schema_name(&self) -> String {
        // SAFETY: the result is null or a C string, which is ours to free.
        unsafe { text::from_allocated(pg_sys::get_namespace_name(self.schema)) }.unwrap_or_default()
    }

    /// `schema.table`, quoted where SQL needs it.
    pub fn qualified_name(&self) -> String {
        format!("{}.{}", text::quote(&self.schema_name()), text::quote(&self.name()))
    }

    /// Whether it is a temporary table whose rows only its own session can read.
    pub fn belongs_to_another_session(&self) -> bool {
        // SAFETY: takes any OID.
        self.is_temporary && unsafe { pg_sys::isOtherTempNamespace(self.schema) }
    }

    pub fn column(&self, number: i16) -> Option<Column> {
        // SAFETY: this cache holds rows of pg_attribute, and the search skips dropped ones.
        let row = unsafe {
            syscache::copy(pg_sys::SearchSysCacheAttNum(self.oid, number), |row: &pg_sys::FormData_pg_attribute| *row)
        }?;
        Some(Column {
            number,
            name: name_of(&row.attname),
            sql_type: ColumnType {
                oid: row.atttypid,
                modifier: row.atttypmod,
                collation: row.attcollation,
                form: TextForm::Cast,
                element: None,
            },
            is_virtual: row.attgenerated as u8 == b'v',
        })
    }

    /// The columns that have not been dropped.
    pub fn columns(&self) -> impl Iterator<Item = Column> {
        (1..=self.column_count).filter_map(|number| self.column(number))
    }

    /// The number of a column that is not a system column.
    pub fn find_column(&self, name: &str) -> Option<i16> {
        // SAFETY: takes a C string.
        let number = unsafe { pg_sys::get_attnum(self.oid, text::c_string(name).as_ptr()) };
        (number > 0).then_some(number)
    }

    /// Whether the column exists and `role` may name it in a SELECT.
    pub fn may_select(&self, role: Oid, column: i16) -> bool {
        self.grants_column(role, column) && may_use_schema(role, self.schema)
    }

    /// Whether the column exists and `role` has SELECT on it, which is all that a view's query needs.
    pub fn grants_column(&self, role: Oid, column: i16) -> bool {
        let mut is_missing = false;
        // SAFETY: takes any OIDs, and reports a missing object through `is_missing`.
        let on_column =
            unsafe { pg_sys::pg_attribute_aclcheck_ext(self.oid, column, role, SELECT, &raw mut is_missing) };
        on_column == GRANTED || (!is_missing && self.grants_every_column(role))
    }

    /// Whether `role` has SELECT on the whole table.
    pub fn grants_every_column(&self, role: Oid) -> bool {
        let mut is_missing = false;
        // SAFETY: takes any OIDs, and reports a missing object through `is_missing`.
        unsafe { pg_sys::pg_class_aclcheck_ext(self.oid, role, SELECT, &raw mut is_missing) == GRANTED }
    }

    /// Whether row security or a mask limits what `role` sees. A mask may apply to any table.
    pub fn filters_rows_for(&self, role: Oid) -> bool {
        // SAFETY: takes any OIDs.
        let security = unsafe { pg_sys::check_enable_rls(self.oid, role, true) };
        security == pg_sys::CheckEnableRlsResult::RLS_ENABLED as c_int || masking::is_masked(role)
    }
}

pub fn find_schema(name: &str) -> Option<Oid> {
    // SAFETY: takes a C string.
    valid(unsafe { pg_sys::get_namespace_oid(text::c_string(name).as_ptr(), true) })
}

pub fn may_use_schema(role: Oid, schema: Oid) -> bool {
    let usage = pg_sys::ACL_USAGE as pg_sys::AclMode;
    // SAFETY: takes any role, and a schema that exists.
    unsafe {
        #[cfg(feature = "pg15")]
        let result = pg_sys::pg_namespace_aclcheck(schema, role, usage);
        #[cfg(not(feature = "pg15"))]
        let result = pg_sys::object_aclcheck(pg_sys::NamespaceRelationId, schema, role, usage);
        result == GRANTED
    }
}
