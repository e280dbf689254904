//! Reads a user's text as a value of a column's type. No domain's check runs, since that is someone else's code.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use koios_base::Result;
use pgrx::pg_sys::{self, Datum, Oid, SysCacheIdentifier};

use super::cast::{ColumnType, TextCasts, TextForm};
use super::cells::WholeRows;
use super::datum::ToSql;
use super::function::Function;
use super::relation::Column;
use super::types::{self, TypeKind};
use super::{entry, syscache, text};

/// The types whose values have several spellings, and whose input functions hold nothing when they fail.
const RESPELLED_TYPES: [Oid; 18] = [
    pg_sys::BOOLOID,
    pg_sys::INT2OID,
    pg_sys::INT4OID,
    pg_sys::INT8OID,
    pg_sys::FLOAT4OID,
    pg_sys::FLOAT8OID,
    pg_sys::NUMERICOID,
    pg_sys::MONEYOID,
    pg_sys::DATEOID,
    pg_sys::TIMEOID,
    pg_sys::TIMETZOID,
    pg_sys::TIMESTAMPOID,
    pg_sys::TIMESTAMPTZOID,
    pg_sys::INTERVALOID,
    pg_sys::UUIDOID,
    pg_sys::INETOID,
    pg_sys::MACADDROID,
    pg_sys::JSONBOID,
];

/// Raises the type's own error. The datum is in the current memory context.
fn parse(base_type: Oid, spelling: &str) -> Datum {
    let spelling = text::c_string(spelling);
    let mut function = pg_sys::InvalidOid;
    let mut parameter = pg_sys::InvalidOid;
    // SAFETY: takes a type that exists, and an input function takes any C string.
    unsafe {
        pg_sys::getTypeInputInfo(base_type, &raw mut function, &raw mut parameter);
        pg_sys::OidInputFunctionCall(function, spelling.as_ptr().cast_mut(), parameter, -1)
    }
}

/// The canonical text of the value that `spelling` is in a column of `sql_type`, if it is one and may have another.
pub fn canonical_form(sql_type: ColumnType, spelling: &str) -> Result<Option<String>> {
    let oid = types::base_type(sql_type.oid);
    let has_users_cast = types::cast_function(oid).and_then(Function::open).is_some_and(|cast| !cast.is_compiled);
    if !RESPELLED_TYPES.contains(&oid) || has_users_cast {
        return Ok(None);
    }
    let mut form = None;
    let mut keep = |row: &[Option<&str>]| {
        form = row[0].map(String::from);
        Ok(())
    };
    TextCasts::with(&[ColumnType { oid, form: TextForm::Canonical, ..sql_type }], |casts| {
        let Some(value) = unless_malformed(|| parse(oid, spelling)) else { return Ok(()) };
        // SAFETY: the value is of the cast's type.
        unsafe { casts.take_values([Some(value)].into_iter(), &mut WholeRows::new(&mut keep)) }
    })?;
    Ok(form)
}

/// It needs no subtransaction, which a parallel plan would not allow.
fn unless_malformed(parse: impl FnOnce() -> Datum) -> Option<Datum> {
    // SAFETY: the input function has taken no lock and no resource, so to forget its error is all that is needed.
    unsafe {
        let context = pg_sys::CurrentMemoryContext;
        let failure = match catch_unwind(AssertUnwindSafe(parse)) {
            Ok(value) => return Some(value),
            Err(failure) if entry::is_data_exception(&*failure) => failure,
            Err(failure) => resume_unwind(failure),
        };
        drop(failure);
        pg_sys::CurrentMemoryContext = context;
        pg_sys::FlushErrorState();
        None
    }
}

/// That a column equals a value. It must not outlive the memory context in which it was made.
pub struct Equality {
    pub column: Column,
    pub(super) operator: Oid,
    pub(super) value: Datum,
    base_type: Oid,
}

impl Equality {
    /// Nothing if the column's type has no `=`, or is made of other types.
    pub fn new(column: Column, spelling: &str) -> Option<Self> {
        let base = types::describe(column.sql_type.oid);
        if base.kind == TypeKind::Compound || types::is_array(base.oid) {
            return None;
        }
        // SAFETY: the cache keeps its entry for good.
        let operator = unsafe { (*pg_sys::lookup_type_cache(base.oid, pg_sys::TYPECACHE_EQ_OPR as i32)).eq_opr };
        Some(Self {
            column,
            operator: syscache::valid(operator)?,
            value: parse(base.oid, spelling),
            base_type: base.oid,
        })
    }

    /// As SQL, whatever the search path, with the value as the argument of this number.
    pub(super) fn sql(&self, argument: usize) -> String {
        let read = |row: &pg_sys::FormData_pg_operator| (row.oprnamespace, row.oprname);
        // SAFETY: this cache holds rows of pg_operator, and the schema's name is null or ours to free.
        let (schema, name) = unsafe {
            let found = syscache::by_oid(SysCacheIdentifier::OPEROID, self.operator, read);
            let (schema, name) = found.expect("a type's operator outlives its columns");
            (text::from_allocated(pg_sys::get_namespace_name(schema)).unwrap_or_default(), syscache::name_of(&name))
        };
        let mut column = text::quote(&self.column.name);
        if self.base_type != self.column.sql_type.oid {
            column = format!("{column}::{}", types::sql_name(self.base_type));
        }
        format!("{column} OPERATOR({}.{name}) ${argument}", text::quote(&schema))
    }
}

impl ToSql for Equality {
    fn sql_type(&self) -> Oid {
        self.base_type
    }

    fn to_datum(&self) -> Option<Datum> {
        Some(self.value)
    }
}
