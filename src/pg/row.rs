//! One row of a query's result. Every read checks the column's type.

use std::cell::Cell;

use koios_base::{Error, Result};
use pgrx::pg_sys::{self, Datum, Oid};

use super::canonical::Canonical;
use super::datum::{FromSql, with_bytes};
use super::text;

pub struct Row {
    tuple: pg_sys::HeapTuple,
    shape: pg_sys::TupleDesc,
    next: Cell<usize>,
}

impl Row {
    /// # Safety
    /// `tuple` must have this `shape`, and both must outlive the row.
    pub(super) unsafe fn new(tuple: pg_sys::HeapTuple, shape: pg_sys::TupleDesc) -> Self {
        Self { tuple, shape, next: Cell::new(0) }
    }

    pub fn width(&self) -> usize {
        // SAFETY: the shape is alive.
        unsafe { (*self.shape).natts as usize }
    }

    /// The type of `column`; invalid if there is no such column.
    pub fn type_of(&self, column: usize) -> Oid {
        // SAFETY: the shape is alive, and the server checks the number.
        unsafe { pg_sys::SPI_gettypeid(self.shape, column as i32 + 1) }
    }

    pub(super) fn datum(&self, column: usize) -> Option<Datum> {
        let mut is_null = true;
        // SAFETY: the tuple has this shape, and the server checks the number.
        let datum = unsafe { pg_sys::SPI_getbinval(self.tuple, self.shape, column as i32 + 1, &raw mut is_null) };
        (!is_null).then_some(datum)
    }

    /// The next column, which must be of type `wanted` or a domain over it.
    fn next_of(&self, wanted: Oid) -> Result<Option<Datum>> {
        let column = self.next.replace(self.next.get() + 1);
        let found = self.type_of(column);
        if found == wanted || (column < self.width() && super::types::base_type(found) == wanted) {
            return Ok(self.datum(column));
        }
        Err(Error::internal(format!("column {} has type {}, not {}", column + 1, found.to_u32(), wanted.to_u32())))
    }

    /// The next column.
    pub fn next<T: FromSql>(&self) -> Result<T> {
        let datum = self.next_of(T::TYPE)?;
        // SAFETY: the type has been checked.
        unsafe { T::from_datum(datum) }.ok_or_else(|| Error::internal(format!("column {} is NULL", self.next.get())))
    }

    /// Shows `read` the next column, a `bytea` that is not NULL.
    pub fn next_bytes<T>(&self, read: impl FnOnce(&[u8]) -> Result<T>) -> Result<T> {
        let datum = self.next_of(pg_sys::BYTEAOID)?.ok_or_else(|| Error::internal("a bytea is NULL"))?;
        // SAFETY: the type has been checked.
        unsafe { with_bytes(datum, read) }
    }

    /// The next column, of any type, as its output function prints it.
    pub fn next_printed(&self) -> Option<String> {
        self.printed(self.next.replace(self.next.get() + 1))
    }

    fn printed(&self, column: usize) -> Option<String> {
        // SAFETY: the tuple has this shape, and the result is null or a C string.
        unsafe { text::from_c(pg_sys::SPI_getvalue(self.tuple, self.shape, column as i32 + 1)) }
    }

    /// The next column, of any type, in its canonical form.
    pub fn next_canonical(&self) -> Option<String> {
        let type_oid = self.next_type();
        let value = self.datum(self.next.get());
        let Some((value, canonical)) = value.zip(Canonical::of(type_oid)) else {
            let is_padded = super::types::base_type(type_oid) == pg_sys::BPCHAROID;
            return self
                .next_printed()
                .map(|text| if is_padded { text.trim_end_matches(' ').to_owned() } else { text });
        };
        let column = self.next.replace(self.next.get() + 1);
        // SAFETY: the value is of that type.
        unsafe { canonical.text(value, || self.printed(column).map(Into::into)) }.map(Into::into)
    }

    /// The type of the column that comes next.
    pub fn next_type(&self) -> Oid {
        self.type_of(self.next.get())
    }
}
