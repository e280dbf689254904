//! The values that `koios.terms` reads, as text. This is as frozen as the terms, so it asks no setting and no output
//! function, and it never fails.

use std::ffi::CStr;

use koios_find::terms::{MOST_BYTES, typed};
use pgrx::pg_sys::{self, Datum, Oid};

use super::call::Call;
use super::datum::{for_each_element, with_bytes};
use super::{text, types};

const MICROSECONDS_PER_DAY: i64 = 86_400_000_000;

/// In any encoding, so many bytes hold all of a text that counts.
const MOST_STORED_BYTES: usize = 4 * MOST_BYTES;

/// A type whose values have terms.
#[derive(Clone, Copy)]
enum TermType {
    Text,
    /// A literal that the parser has given no type.
    Literal,
    Name,
    Int2,
    Int4,
    Int8,
    Float4,
    Float8,
    Numeric,
    Date,
    /// With or without a time zone: the former is stored in UTC.
    Timestamp,
    Uuid,
}

impl TermType {
    fn of(type_oid: Oid) -> Option<Self> {
        if type_oid == pg_sys::InvalidOid {
            return None;
        }
        Some(match types::base_type(type_oid) {
            pg_sys::TEXTOID | pg_sys::VARCHAROID | pg_sys::BPCHAROID => Self::Text,
            pg_sys::UNKNOWNOID => Self::Literal,
            pg_sys::NAMEOID => Self::Name,
            pg_sys::INT2OID => Self::Int2,
            pg_sys::INT4OID => Self::Int4,
            pg_sys::INT8OID => Self::Int8,
            pg_sys::FLOAT4OID => Self::Float4,
            pg_sys::FLOAT8OID => Self::Float8,
            pg_sys::NUMERICOID => Self::Numeric,
            pg_sys::DATEOID => Self::Date,
            pg_sys::TIMESTAMPOID | pg_sys::TIMESTAMPTZOID => Self::Timestamp,
            pg_sys::UUIDOID => Self::Uuid,
            other => return is_citext(other).then_some(Self::Text),
        })
    }

    /// # Safety
    /// `value` must be of this type.
    unsafe fn text(self, value: Datum) -> String {
        // SAFETY: the caller's promise.
        unsafe {
            match self {
                Self::Text => {
                    let start = pg_sys::pg_detoast_datum_slice(value.cast_mut_ptr(), 0, MOST_STORED_BYTES as i32);
                    with_bytes(start.into(), text::decode_lossily)
                }
                Self::Literal | Self::Name => {
                    let bytes = CStr::from_ptr(value.cast_mut_ptr()).to_bytes();
                    text::decode_lossily(&bytes[..bytes.len().min(MOST_STORED_BYTES)])
                }
                Self::Int2 => (value.value() as i16).to_string(),
                Self::Int4 => (value.value() as i32).to_string(),
                Self::Int8 => (value.value() as i64).to_string(),
                Self::Float4 => typed::float(f32::from_bits(value.value() as u32)),
                Self::Float8 => typed::float(f64::from_bits(value.value() as u64)),
                Self::Numeric => {
                    with_bytes(pg_sys::OidSendFunctionCall(pg_sys::F_NUMERIC_SEND.into(), value).into(), typed::numeric)
                }
                Self::Date => match value.value() as i32 {
                    i32::MIN | i32::MAX => typed::float(f64::INFINITY),
                    days => moment(days, 0),
                },
                Self::Timestamp => match value.value() as i64 {
                    i64::MIN | i64::MAX => typed::float(f64::INFINITY),
                    time => moment(time.div_euclid(MICROSECONDS_PER_DAY) as i32, time.rem_euclid(MICROSECONDS_PER_DAY)),
                },
                Self::Uuid => typed::uuid(*value.cast_mut_ptr::<[u8; 16]>()),
            }
        }
    }
}

/// Only a superuser can make a base type, so the name can be trusted.
fn is_citext(type_oid: Oid) -> bool {
    let described = types::describe(type_oid);
    let is_base_type = described.kind == types::TypeKind::Scalar && !types::is_array(type_oid);
    described.name == "citext" && described.length == -1 && is_base_type
}

/// `days` count from the year 2000.
fn moment(days: i32, microseconds: i64) -> String {
    let [mut year, mut month, mut day] = [0; 3];
    // SAFETY: writes three numbers, for any date that the server can hold.
    unsafe { pg_sys::j2date(days + pg_sys::POSTGRES_EPOCH_JDATE as i32, &raw mut year, &raw mut month, &raw mut day) };
    typed::moment([year, month, day], microseconds)
}

/// Whether values of this type have terms.
pub fn have_terms(type_oid: Oid) -> bool {
    TermType::of(type_oid).is_some()
}

/// The texts of those arguments of a function of `VARIADIC "any"` that have terms.
pub fn of_arguments(call: &Call) -> Vec<String> {
    let mut texts = Vec::new();
    // SAFETY: each value is read as the type that the call's expression gives it.
    unsafe {
        let function = (*call.info).flinfo;
        let mut add = |type_oid: Oid, value: Option<Datum>| {
            texts.extend(TermType::of(type_oid).zip(value).map(|(term_type, value)| term_type.text(value)));
        };
        if !pg_sys::get_fn_expr_variadic(function) {
            for place in 0..(*call.info).nargs {
                add(pg_sys::get_fn_expr_argtype(function, place.into()), call.next_datum());
            }
        } else if let Some(element_type) = types::element_type(pg_sys::get_fn_expr_argtype(function, 0))
            && let Some(array) = call.next_datum()
        {
            let Ok(()) = for_each_element::<std::convert::Infallible>(array, |element| {
                super::report::check_for_interrupts();
                add(element_type, element);
                Ok(())
            });
        }
    }
    texts
}
