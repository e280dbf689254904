//! Prints the usual types of keys as the server does, without its output functions and their allocations.

use koios_sets::keys;
use pgrx::pg_sys::{self, Datum, Oid};

use super::types;

/// The days from 2000-01-01 to the dates of the years 1 to 9999, which print as four digits and no era.
const PLAIN_DATES: std::ops::RangeInclusive<i32> = -730_119..=2_921_939;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum KeyType {
    Int2,
    Int4,
    Int8,
    Uuid,
    /// In ISO style.
    Date,
}

/// Room for one printed key.
pub(super) struct KeyBuffer {
    integer: itoa::Buffer,
    text: [u8; 36],
}

impl KeyBuffer {
    pub fn new() -> Self {
        Self { integer: itoa::Buffer::new(), text: [0; 36] }
    }
}

impl KeyType {
    /// `None` for another type, or if somebody has given this one a cast of their own.
    pub fn of(type_oid: Oid) -> Option<Self> {
        let key_type = match types::base_type(type_oid) {
            pg_sys::INT2OID => Self::Int2,
            pg_sys::INT4OID => Self::Int4,
            pg_sys::INT8OID => Self::Int8,
            pg_sys::UUIDOID => Self::Uuid,
            pg_sys::DATEOID => Self::Date,
            _ => return None,
        };
        types::cast_function(type_oid).is_none().then_some(key_type)
    }

    /// `None` for an unusual value, which the server must print.
    ///
    /// # Safety
    /// `value` must be of this type.
    pub unsafe fn print(self, value: Datum, buffer: &mut KeyBuffer) -> Option<&str> {
        match self {
            Self::Int2 => Some(buffer.integer.format(value.value() as i16)),
            Self::Int4 => Some(buffer.integer.format(value.value() as i32)),
            Self::Int8 => Some(buffer.integer.format(value.value() as i64)),
            // SAFETY: a UUID is passed as a pointer to its bytes.
            Self::Uuid => Some(keys::print_uuid(unsafe { &*value.cast_mut_ptr() }, &mut buffer.text)),
            Self::Date => print_date(value.value() as i32, &mut buffer.text[..10]),
        }
    }
}

fn print_date(days: i32, text: &mut [u8]) -> Option<&str> {
    if !PLAIN_DATES.contains(&days) {
        return None;
    }
    let mut year = 0;
    let mut month = 0;
    let mut day = 0;
    // SAFETY: the day is valid, and the function writes three numbers.
    unsafe { pg_sys::j2date(days + pg_sys::POSTGRES_EPOCH_JDATE as i32, &raw mut year, &raw mut month, &raw mut day) };
    text.fill(b'-');
    for (places, mut number) in [(0..4, year), (5..7, month), (8..10, day)] {
        for place in places.rev() {
            text[place] = b'0' + (number % 10) as u8;
            number /= 10;
        }
    }
    str::from_utf8(text).ok()
}
