//! One text for all values that are equal in SQL, whatever the session's settings: ISO dates, UTC, no trailing zeros.

use std::borrow::Cow;
use std::ffi::c_int;

use pgrx::pg_sys::{self, Datum, Oid};

use super::{memory, text, types};

unsafe extern "C" {
    static mut bytea_output: c_int;
}

const BYTEA_OUTPUT_HEX: c_int = 1;
const MICROSECONDS_PER_DAY: i128 = 86_400_000_000;

/// SQL compares intervals as if every month had this many days.
const DAYS_PER_MONTH: i128 = 30;

thread_local! {
    // SAFETY: the server always knows this zone, and keeps it for good.
    static UTC: *mut pg_sys::pg_tz = unsafe { pg_sys::pg_tzset(c"GMT".as_ptr()) };
}

/// How the canonical text of a type is made.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Canonical {
    /// Decimal numbers, alone or within an array, a range or JSON.
    Decimals,
    Float4,
    Float8,
    Money,
    /// A date, if the time is midnight.
    Timestamp,
    Interval,
    Caseless,
    /// What the type prints under fixed settings.
    Printed,
}

impl Canonical {
    /// `None` for a type whose cast to text is canonical as it is.
    pub fn of(type_oid: Oid) -> Option<Self> {
        let base = types::base_type(type_oid);
        // A user's cast is theirs to define, and must not run under our settings.
        if types::cast_function(base).is_some() {
            return None;
        }
        Some(match base {
            pg_sys::TEXTOID | pg_sys::VARCHAROID | pg_sys::UUIDOID => return None,
            pg_sys::INT2OID | pg_sys::INT4OID | pg_sys::INT8OID => return None,
            pg_sys::NUMERICOID | pg_sys::NUMERICARRAYOID | pg_sys::JSONBOID => Self::Decimals,
            pg_sys::NUMRANGEOID | pg_sys::NUMMULTIRANGEOID => Self::Decimals,
            pg_sys::FLOAT4OID => Self::Float4,
            pg_sys::FLOAT8OID => Self::Float8,
            pg_sys::MONEYOID => Self::Money,
            pg_sys::TIMESTAMPOID | pg_sys::TIMESTAMPTZOID => Self::Timestamp,
            pg_sys::INTERVALOID => Self::Interval,
            _ if types::is_enum(base) => return None,
            _ if types::base_name(base) == "citext" => Self::Caseless,
            _ => Self::Printed,
        })
    }

    /// The canonical text of `value`, which `print` gives as the server prints it.
    ///
    /// # Safety
    /// `value` must be of the type that this was made for.
    pub unsafe fn text<'a>(self, value: Datum, print: impl FnOnce() -> Option<Cow<'a, str>>) -> Option<Cow<'a, str>> {
        let printed = || {
            let _fixed = OutputSettings::fix();
            print()
        };
        // SAFETY: the caller's promise.
        let canonical = unsafe {
            match self {
                Self::Printed => return printed(),
                Self::Decimals => without_trailing_zeros(&printed()?),
                Self::Float4 => float_text(f32::from_bits(value.value() as u32).to_string()),
                Self::Float8 => float_text(f64::from_bits(value.value() as u64).to_string()),
                Self::Money => {
                    let amount =
                        pg_sys::OidFunctionCall1Coll(pg_sys::F_NUMERIC_MONEY.into(), pg_sys::InvalidOid, value);
                    let amount = pg_sys::OidOutputFunctionCall(pg_sys::F_NUMERIC_OUT.into(), amount);
                    without_trailing_zeros(&text::from_allocated(amount)?)
                }
                Self::Timestamp => timestamp_text(&printed()?),
                Self::Interval => match &*value.cast_mut_ptr::<pg_sys::Interval>() {
                    // These stand for the infinities.
                    interval if matches!(interval.time, i64::MIN | i64::MAX) => return printed(),
                    interval => interval_text(interval),
                },
                Self::Caseless => printed()?.to_lowercase(),
            }
        };
        Some(Cow::Owned(canonical))
    }
}

/// Whether values of this type may have a canonical text other than their cast.
pub fn differs_from_cast(type_oid: Oid) -> bool {
    Canonical::of(type_oid).is_some()
}

/// Whether distinct texts may be equal under this collation, as under one that ignores case.
pub fn is_loose(collation: Oid) -> bool {
    // SAFETY: takes any collation that exists.
    collation != pg_sys::InvalidOid && !unsafe { pg_sys::get_collation_isdeterministic(collation) }
}

/// A hash of 64 bits that texts share if they are equal under `collation`.
pub fn key_under(collation: Oid, value: &str) -> String {
    let bytes = text::encode(value);
    // SAFETY: the function takes a text and a bigint, and returns a bigint.
    let hash = memory::in_scratch(|| unsafe {
        let value = pg_sys::cstring_to_text_with_len(bytes.as_ptr().cast(), bytes.len() as c_int);
        pg_sys::OidFunctionCall2Coll(pg_sys::F_HASHTEXTEXTENDED.into(), collation, value.into(), Datum::from(0i64))
    });
    format!("{:x}", hash.value())
}

/// The session's settings that output functions read. They come back when this is dropped.
///
/// They are changed for one value at a time, and not with SET, since a view that is being read must see the session's.
struct OutputSettings {
    date_style: c_int,
    interval_style: c_int,
    time_zone: *mut pg_sys::pg_tz,
    extra_float_digits: c_int,
    bytea_output: c_int,
}

impl OutputSettings {
    fn fix() -> Self {
        let mut settings = Self {
            date_style: pg_sys::USE_ISO_DATES as c_int,
            interval_style: pg_sys::INTSTYLE_POSTGRES as c_int,
            time_zone: UTC.with(|zone| *zone),
            extra_float_digits: 1,
            bytea_output: BYTEA_OUTPUT_HEX,
        };
        settings.swap();
        settings
    }

    fn swap(&mut self) {
        // SAFETY: only this thread uses the variables, and each gets a value that it may have.
        unsafe {
            std::ptr::swap(&raw mut pg_sys::DateStyle, &raw mut self.date_style);
            std::ptr::swap(&raw mut pg_sys::IntervalStyle, &raw mut self.interval_style);
            std::ptr::swap(&raw mut pg_sys::session_timezone, &raw mut self.time_zone);
            std::ptr::swap(&raw mut pg_sys::extra_float_digits, &raw mut self.extra_float_digits);
            std::ptr::swap(&raw mut bytea_output, &raw mut self.bytea_output);
        }
    }
}

impl Drop for OutputSettings {
    fn drop(&mut self) {
        self.swap();
    }
}

/// Rust prints the shortest digits that identify a float, and never an exponent, as `numeric` would.
fn float_text(printed: String) -> String {
    if printed == "-0" { "0".into() } else { printed.replace("inf", "Infinity") }
}

/// `printed` is in ISO style and in UTC.
fn timestamp_text(printed: &str) -> String {
    let without_zone = printed.replace("+00", "");
    if without_zone.contains('.') { without_zone } else { without_zone.replace(" 00:00:00", "") }
}

/// Whole days and the rest, in the server's own style: "1 day 12:00:00".
fn interval_text(interval: &pg_sys::Interval) -> String {
    let days = i128::from(interval.month) * DAYS_PER_MONTH + i128::from(interval.day);
    let total = days * MICROSECONDS_PER_DAY + i128::from(interval.time);
    let microseconds = total.abs() % MICROSECONDS_PER_DAY;
    let seconds = microseconds / 1_000_000;
    let sign = if total < 0 { "-" } else { "" };
    let time = format!(
        "{sign}{:02}:{:02}:{:02}.{:06}",
        seconds / 3600,
        seconds / 60 % 60,
        seconds % 60,
        microseconds % 1_000_000
    );
    let time = without_trailing_zeros(&time);
    let days = total / MICROSECONDS_PER_DAY;
    let unit = if days == 1 { "day" } else { "days" };
    match (days, microseconds) {
        (0, _) => time,
        (_, 0) => format!("{days} {unit}"),
        _ => format!("{days} {unit} {time}"),
    }
}

/// Drops the zeros that end the decimals of each number, except between double quotes.
fn without_trailing_zeros(printed: &str) -> String {
    let mut result = String::with_capacity(printed.len());
    let mut is_quoted = false;
    let mut chars = printed.chars().peekable();
    while let Some(c) = chars.next() {
        result.push(c);
        match c {
            '"' => is_quoted = !is_quoted,
            '\\' => result.extend(chars.next()),
            '.' if !is_quoted => {
                result.extend(std::iter::from_fn(|| chars.next_if(char::is_ascii_digit)));
                result.truncate(result.trim_end_matches('0').trim_end_matches('.').len());
            }
            _ => {}
        }
    }
    result
}
