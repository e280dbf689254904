//! The arguments and the result of one call of an SQL function.
//!
//! Arguments are read as the Rust type that the caller names, which must match `sql/`.

use std::cell::Cell;

use koios_base::{Error, ErrorKind, Result};
use pgrx::pg_sys::{self, Datum, FunctionCallInfo};

use super::datum::{FromSql, Jsonb, ToSql, for_each_element, with_bytes};
use super::memory::in_scratch;
use super::row::Row;
use super::text;

/// An SQL function.
pub type Body = fn(&Call) -> Result<Returned>;

pub struct Call {
    pub(super) info: FunctionCallInfo,
    next: Cell<usize>,
}

/// A function's result.
pub struct Returned(pub(super) Option<Datum>);

/// A `text[]` argument, which is read without a copy of the whole.
#[derive(Clone, Copy)]
pub struct TextArray(Option<Datum>);

/// The rows of a set-returning function, which spill to disk.
pub struct Rows {
    store: *mut pg_sys::Tuplestorestate,
    shape: pg_sys::TupleDesc,
}

impl Returned {
    pub const VOID: Self = Self(Some(Datum::null()));

    pub fn value(value: &dyn ToSql) -> Self {
        Self(value.to_datum())
    }

    pub fn jsonb(value: &serde_json::Value) -> Self {
        Self::value(&Jsonb(value.clone()))
    }

    pub fn c_string(value: &str) -> Self {
        // SAFETY: copies a C string.
        Self(Some(unsafe { pg_sys::pstrdup(text::c_string(value).as_ptr()) }.into()))
    }
}

impl Call {
    /// # Safety
    /// `info` must be the server's description of a running call.
    pub unsafe fn run(info: FunctionCallInfo, body: Body) -> Result<Datum> {
        let result = body(&Self { info, next: Cell::new(0) })?.0;
        // SAFETY: the caller's promise.
        unsafe { (*info).isnull = result.is_none() };
        Ok(result.unwrap_or(Datum::null()))
    }

    pub(super) fn next_datum(&self) -> Option<Datum> {
        let place = self.next.replace(self.next.get() + 1);
        // SAFETY: `info` has `nargs` arguments.
        let arguments = unsafe { (*self.info).args.as_slice((*self.info).nargs as usize) };
        let argument = arguments[place];
        (!argument.isnull).then_some(argument.value)
    }

    /// The next argument. Unless `T` is an `Option`, NULL is an error that names it.
    pub fn next<T: FromSql>(&self, name: &str) -> Result<T> {
        // SAFETY: see the top of this file.
        unsafe { T::from_datum(self.next_datum()) }.ok_or_else(|| {
            ErrorKind::NullValue
                .with(format!("{name} must not be or hold NULL"))
                .hint(format!("Give {name} a value, or leave it out if it has a default."))
        })
    }

    /// The next argument, of type `text[]`.
    pub fn next_texts(&self) -> TextArray {
        TextArray(self.next_datum())
    }

    /// The next argument, of type `cstring`.
    pub fn next_c_string(&self) -> String {
        // SAFETY: see the top of this file.
        self.next_datum().and_then(|datum| unsafe { text::from_c(datum.cast_mut_ptr()) }).unwrap_or_default()
    }

    /// The rest of the message that is the next argument of a type's receive function.
    pub fn next_message(&self) -> Vec<u8> {
        let Some(datum) = self.next_datum() else { return Vec::new() };
        // SAFETY: see the top of this file; the server checks the length against the message.
        unsafe {
            let message = datum.cast_mut_ptr::<pg_sys::StringInfoData>();
            let length = (*message).len - (*message).cursor;
            std::slice::from_raw_parts(pg_sys::pq_getmsgbytes(message, length).cast(), length as usize).to_vec()
        }
    }

    /// Returns the rows that `fill` pushes.
    pub fn rows(&self, fill: impl FnOnce(&mut Rows) -> Result<()>) -> Result<Returned> {
        // SAFETY: the server checks that a set may be returned, and sets up the store and its shape.
        let mut rows = unsafe {
            pg_sys::InitMaterializedSRF(self.info, 0);
            let result = &*(*self.info).resultinfo.cast::<pg_sys::ReturnSetInfo>();
            Rows { store: result.setResult, shape: result.setDesc }
        };
        fill(&mut rows).map(|()| Returned::VOID)
    }

    /// Returns one row of the function's composite type.
    pub fn record(&self, values: &[&dyn ToSql]) -> Result<Returned> {
        let mut shape = std::ptr::null_mut();
        // SAFETY: `RawRow` checks the values against the shape that the server reports.
        unsafe {
            let class = pg_sys::get_call_result_type(self.info, std::ptr::null_mut(), &raw mut shape);
            if class != pg_sys::TypeFuncClass::TYPEFUNC_COMPOSITE {
                return Err(Error::internal("the function does not return a row"));
            }
            let mut row = RawRow::of_shape(shape, values.iter().map(|&value| Field::of(value)))?;
            let tuple =
                pg_sys::heap_form_tuple(pg_sys::BlessTupleDesc(shape), row.datums.as_mut_ptr(), row.nulls.as_mut_ptr());
            Ok(Returned(Some(pg_sys::HeapTupleHeaderGetDatum((*tuple).t_data))))
        }
    }

    /// A value that lives as long as this place in the plan, made again when `fits` refuses it.
    pub fn cached<T: Clone + 'static>(&self, fits: impl Fn(&T) -> bool, make: impl FnOnce() -> Result<T>) -> Result<T> {
        // SAFETY: `fn_extra` is ours, each function keeps one type there, and its context drops it.
        unsafe {
            let function = &mut *(*self.info).flinfo;
            if function.fn_extra.is_null() {
                function.fn_extra =
                    pgrx::PgMemoryContexts::For(function.fn_mcxt).leak_and_drop_on_delete(None::<T>).cast();
            }
            let slot = function.fn_extra.cast::<Option<T>>();
            if let Some(value) = (*slot).as_ref().filter(|value| fits(value)) {
                return Ok(value.clone());
            }
            let value = make()?;
            *slot = Some(value.clone());
            Ok(value)
        }
    }
}

/// One value of a result, with its type.
struct Field {
    sql_type: pg_sys::Oid,
    datum: Option<Datum>,
}

/// A row as the server takes it.
#[derive(Default)]
struct RawRow {
    datums: Vec<Datum>,
    nulls: Vec<bool>,
}

impl Field {
    fn of(value: &dyn ToSql) -> Self {
        Self { sql_type: value.sql_type(), datum: value.to_datum() }
    }
}

impl RawRow {
    /// Fails unless `fields` have the types of `shape`.
    ///
    /// # Safety
    /// `shape` must be alive.
    unsafe fn of_shape(shape: pg_sys::TupleDesc, fields: impl Iterator<Item = Field>) -> Result<Self> {
        let mut row = Self::default();
        let mut types = Vec::new();
        for field in fields {
            types.push(field.sql_type);
            row.datums.push(field.datum.unwrap_or(Datum::null()));
            row.nulls.push(field.datum.is_none());
        }
        // SAFETY: the caller's promise.
        let fits = unsafe { (1..=(*shape).natts).map(|column| pg_sys::SPI_gettypeid(shape, column)).eq(types) };
        if !fits {
            let error = ErrorKind::NotReady.with("the koios library does not match the extension's SQL definitions");
            return Err(error.hint("Run ALTER EXTENSION koios UPDATE, and connect again."));
        }
        Ok(row)
    }
}

impl Rows {
    pub fn push(&mut self, values: &[&dyn ToSql]) -> Result<()> {
        in_scratch(|| self.put(values.iter().map(|&value| Field::of(value))))
    }

    /// Passes on a row of a query as it is.
    pub fn forward(&mut self, row: &Row) -> Result<()> {
        self.put((0..row.width()).map(|column| Field { sql_type: row.type_of(column), datum: row.datum(column) }))
    }

    fn put(&mut self, fields: impl Iterator<Item = Field>) -> Result<()> {
        // SAFETY: the store and its shape live as long as the call, and the store copies the row.
        unsafe {
            let mut row = RawRow::of_shape(self.shape, fields)?;
            pg_sys::tuplestore_putvalues(self.store, self.shape, row.datums.as_mut_ptr(), row.nulls.as_mut_ptr());
        }
        Ok(())
    }
}

impl TextArray {
    pub fn is_null(self) -> bool {
        self.0.is_none()
    }

    /// Shows `take` each element that is not NULL.
    pub fn for_each(self, mut take: impl FnMut(&str) -> Result<()>) -> Result<()> {
        let Some(array) = self.0 else { return Ok(()) };
        // SAFETY: the argument is a `text[]`.
        unsafe {
            for_each_element(array, |element| {
                super::report::check_for_interrupts();
                element.map_or(Ok(()), |element| with_bytes(element, |bytes| take(&text::decode(bytes))))
            })
        }
    }
}
