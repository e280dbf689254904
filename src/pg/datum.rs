//! Rust values to and from datums.

use std::ffi::c_int;

use pgrx::pg_sys::{self, Datum, Oid};

use super::text;

/// A Rust type that has an SQL type.
pub trait Typed {
    const TYPE: Oid;
    const ARRAY: Oid = pg_sys::InvalidOid;
}

/// A value that can be an argument or a result. The datum is in the current memory context.
pub trait ToSql {
    fn sql_type(&self) -> Oid;
    fn to_datum(&self) -> Option<Datum>;
}

/// A value that can be copied out of a datum.
pub trait FromSql: Typed + Sized {
    /// `None` for a NULL that the type cannot hold.
    ///
    /// # Safety
    /// `datum` must be of the SQL type [`Typed::TYPE`].
    unsafe fn from_datum(datum: Option<Datum>) -> Option<Self>;
}

/// `bytea`.
pub struct Bytes<T>(pub T);

/// `name`, which only comes in; names go out as `text`.
pub struct Name(pub String);

/// `jsonb`, which only goes out.
pub struct Jsonb(pub serde_json::Value);

impl Typed for Jsonb {
    const TYPE: Oid = pg_sys::JSONBOID;
}

impl ToSql for Jsonb {
    fn sql_type(&self) -> Oid {
        Self::TYPE
    }

    fn to_datum(&self) -> Option<Datum> {
        let json = text::c_string(&self.0.to_string());
        // SAFETY: the input function takes any C string, and does not change it.
        Some(unsafe {
            pg_sys::OidInputFunctionCall(pg_sys::F_JSONB_IN.into(), json.as_ptr().cast_mut(), Self::TYPE, -1)
        })
    }
}

macro_rules! by_value {
    ($($rust:ty: $sql:ident, $array:ident, $to:expr, $from:expr;)+) => {$(
        impl Typed for $rust {
            const TYPE: Oid = pg_sys::$sql;
            const ARRAY: Oid = pg_sys::$array;
        }
        impl ToSql for $rust {
            fn sql_type(&self) -> Oid {
                Self::TYPE
            }
            fn to_datum(&self) -> Option<Datum> {
                Some(Datum::from($to(*self)))
            }
        }
        impl FromSql for $rust {
            unsafe fn from_datum(datum: Option<Datum>) -> Option<Self> {
                datum.map(|datum| $from(datum.value()))
            }
        }
    )+};
}

by_value! {
    bool: BOOLOID, BOOLARRAYOID, usize::from, |bits| bits as u8 != 0;
    i32: INT4OID, INT4ARRAYOID, i64::from, |bits| bits as i32;
    i64: INT8OID, INT8ARRAYOID, i64::from, |bits| bits as i64;
    f32: FLOAT4OID, FLOAT4ARRAYOID, f32::to_bits, |bits| f32::from_bits(bits as u32);
    f64: FLOAT8OID, FLOAT8ARRAYOID, f64::to_bits, |bits| f64::from_bits(bits as u64);
    Oid: OIDOID, OIDARRAYOID, Oid::to_u32, |bits| Oid::from(bits as u32);
}

fn varlena(bytes: &[u8]) -> Datum {
    let length = c_int::try_from(bytes.len()).unwrap_or(c_int::MAX - 8);
    // SAFETY: copies at most `bytes`; the server refuses a length over its limit.
    unsafe { pg_sys::cstring_to_text_with_len(bytes.as_ptr().cast(), length) }.into()
}

/// Shows `read` the content of a `text` or `bytea`.
///
/// # Safety
/// `datum` must be of a variable-length type.
pub(super) unsafe fn with_bytes<T>(datum: Datum, read: impl FnOnce(&[u8]) -> T) -> T {
    // SAFETY: detoasting gives a plain value, which is ours to free if it is a copy.
    unsafe {
        let stored = datum.cast_mut_ptr();
        let is_toasted = pgrx::varatt_is_1b_e(stored) || pgrx::varatt_is_4b_c(stored);
        let plain = if is_toasted { pg_sys::pg_detoast_datum_packed(stored) } else { stored };
        let result = read(pgrx::varlena_to_byte_slice(plain));
        if plain != stored {
            pg_sys::pfree(plain.cast());
        }
        result
    }
}

/// Shows `take` each element of an array of any shape, until it fails.
///
/// # Safety
/// `datum` must be an array.
pub(super) unsafe fn for_each_element<E>(
    datum: Datum,
    mut take: impl FnMut(Option<Datum>) -> Result<(), E>,
) -> Result<(), E> {
    // SAFETY: the iterator reads the detoasted array, and both are freed with the scratch context.
    super::memory::in_scratch(|| unsafe {
        let array = pg_sys::pg_detoast_datum(datum.cast_mut_ptr());
        let iterator = pg_sys::array_create_iterator(array.cast(), 0, std::ptr::null_mut());
        let mut element = Datum::null();
        let mut is_null = false;
        while pg_sys::array_iterate(iterator, &raw mut element, &raw mut is_null) {
            take((!is_null).then_some(element))?;
        }
        Ok(())
    })
}

macro_rules! by_reference {
    ($($rust:ty: $sql:ident, $array:ident, |$value:ident| $bytes:expr;)+) => {$(
        impl Typed for $rust {
            const TYPE: Oid = pg_sys::$sql;
            const ARRAY: Oid = pg_sys::$array;
        }
        impl ToSql for $rust {
            fn sql_type(&self) -> Oid {
                Self::TYPE
            }
            fn to_datum(&self) -> Option<Datum> {
                let $value = self;
                Some(varlena($bytes))
            }
        }
    )+};
}

by_reference! {
    &str: TEXTOID, TEXTARRAYOID, |value| &text::encode(value);
    String: TEXTOID, TEXTARRAYOID, |value| &text::encode(value);
    Bytes<&[u8]>: BYTEAOID, BYTEAARRAYOID, |value| value.0;
}

impl FromSql for String {
    unsafe fn from_datum(datum: Option<Datum>) -> Option<Self> {
        // SAFETY: the caller's promise.
        datum.map(|datum| unsafe { with_bytes(datum, |bytes| text::decode(bytes).into_owned()) })
    }
}

impl Typed for Bytes<Vec<u8>> {
    const TYPE: Oid = pg_sys::BYTEAOID;
}

impl FromSql for Bytes<Vec<u8>> {
    unsafe fn from_datum(datum: Option<Datum>) -> Option<Self> {
        // SAFETY: the caller's promise.
        datum.map(|datum| Self(unsafe { with_bytes(datum, <[u8]>::to_vec) }))
    }
}

impl Typed for Name {
    const TYPE: Oid = pg_sys::NAMEOID;
    const ARRAY: Oid = pg_sys::NAMEARRAYOID;
}

impl FromSql for Name {
    unsafe fn from_datum(datum: Option<Datum>) -> Option<Self> {
        // SAFETY: a name ends in a NUL.
        unsafe { text::from_c(datum?.cast_mut_ptr()) }.map(Self)
    }
}

impl<T: Typed> Typed for Option<T> {
    const TYPE: Oid = T::TYPE;
    const ARRAY: Oid = T::ARRAY;
}

impl<T: Typed + ToSql> ToSql for Option<T> {
    fn sql_type(&self) -> Oid {
        T::TYPE
    }

    fn to_datum(&self) -> Option<Datum> {
        self.as_ref()?.to_datum()
    }
}

impl<T: FromSql> FromSql for Option<T> {
    unsafe fn from_datum(datum: Option<Datum>) -> Option<Self> {
        // SAFETY: the caller's promise.
        Some(unsafe { T::from_datum(datum) })
    }
}

impl<T: Typed> Typed for Vec<T> {
    const TYPE: Oid = T::ARRAY;
}

impl<T: Typed + ToSql> ToSql for Vec<T> {
    fn sql_type(&self) -> Oid {
        T::ARRAY
    }

    fn to_datum(&self) -> Option<Datum> {
        let datums: Vec<Option<Datum>> = self.iter().map(ToSql::to_datum).collect();
        let mut elements: Vec<Datum> = datums.iter().map(|datum| datum.unwrap_or(Datum::null())).collect();
        let mut nulls: Vec<bool> = datums.iter().map(Option::is_none).collect();
        let mut count = elements.len() as c_int;
        let mut lower_bound = 1;
        let mut length = 0;
        let mut by_value = false;
        let mut align = 0;
        // SAFETY: the elements are of the type that is named, and there is a flag for each.
        let array = unsafe {
            pg_sys::get_typlenbyvalalign(T::TYPE, &raw mut length, &raw mut by_value, &raw mut align);
            pg_sys::construct_md_array(
                elements.as_mut_ptr(),
                nulls.as_mut_ptr(),
                1,
                &raw mut count,
                &raw mut lower_bound,
                T::TYPE,
                length.into(),
                by_value,
                align,
            )
        };
        Some(array.into())
    }
}

impl<T: FromSql> FromSql for Vec<T> {
    unsafe fn from_datum(datum: Option<Datum>) -> Option<Self> {
        let mut items = Vec::new();
        let keep = |element| {
            // SAFETY: the caller promises an array of `T`.
            items.push(unsafe { T::from_datum(element) }.ok_or(UnwantedNull)?);
            Ok::<(), UnwantedNull>(())
        };
        // SAFETY: the caller promises an array.
        unsafe { for_each_element(datum?, keep) }.ok()?;
        Some(items)
    }
}

/// An element that the Rust type cannot hold.
struct UnwantedNull;
