//! Text between the database's encoding and UTF-8.

use std::borrow::Cow;
use std::ffi::{CStr, CString, c_char, c_int};

use pgrx::pg_sys;

const UTF8: c_int = pg_sys::pg_enc::PG_UTF8 as c_int;

fn database_encoding() -> c_int {
    // SAFETY: reads a global.
    unsafe { pg_sys::GetDatabaseEncoding() }
}

/// Whether the database holds UTF-8, or declares no encoding.
fn needs_no_conversion() -> bool {
    [UTF8, pg_sys::pg_enc::PG_SQL_ASCII as c_int].contains(&database_encoding())
}

/// Applies one of the server's conversions, which raises an error if it cannot be done.
fn convert(bytes: &[u8], conversion: unsafe fn(*const c_char, c_int, c_int) -> *mut c_char) -> Cow<'_, [u8]> {
    // SAFETY: the result is either the input, or a new NUL-terminated allocation that is ours.
    unsafe {
        let converted = conversion(bytes.as_ptr().cast(), bytes.len() as c_int, UTF8);
        if converted.cast_const() == bytes.as_ptr().cast() {
            return Cow::Borrowed(bytes);
        }
        let copy = CStr::from_ptr(converted).to_bytes().to_vec();
        pg_sys::pfree(converted.cast());
        Cow::Owned(copy)
    }
}

/// The database's text as UTF-8. Under SQL_ASCII, other bytes get the server's encoding error.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    match str::from_utf8(bytes) {
        Ok(text) if text.is_ascii() || needs_no_conversion() => Cow::Borrowed(text),
        _ => Cow::Owned(String::from_utf8_lossy(&convert(bytes, pg_sys::pg_server_to_any)).into_owned()),
    }
}

/// `text` in the database's encoding.
pub fn encode(text: &str) -> Cow<'_, [u8]> {
    if text.is_ascii() || needs_no_conversion() {
        text.as_bytes().into()
    } else {
        convert(text.as_bytes(), pg_sys::pg_any_to_server)
    }
}

/// [`encode`], with a NUL at the end.
pub fn c_string(text: &str) -> CString {
    CString::new(encode(&text.replace('\0', "?")).into_owned()).expect("the NULs are gone")
}

/// Decodes a C string of the server's; `None` for null.
///
/// # Safety
/// `text` must be null or end in a NUL.
pub(super) unsafe fn from_c(text: *const c_char) -> Option<String> {
    // SAFETY: the caller's promise.
    (!text.is_null()).then(|| decode(unsafe { CStr::from_ptr(text) }.to_bytes()).into_owned())
}

/// [`from_c`] for a string that the server has allocated for us, and that is freed here.
///
/// # Safety
/// `text` must be null, or end in a NUL and belong to nobody else.
pub(super) unsafe fn from_allocated(text: *mut c_char) -> Option<String> {
    // SAFETY: the caller's promise.
    unsafe { from_c(text).inspect(|_| pg_sys::pfree(text.cast())) }
}

/// `text` with stand-ins for the characters that the database's encoding lacks. Folding makes two
/// such characters out of Latin-1: μ from µ, and the slash in ½.
pub fn representable(text: &str) -> Cow<'_, str> {
    if text.is_ascii() || needs_no_conversion() {
        return text.into();
    }
    let stand_in = |c| match c {
        _ if is_representable(c) => c,
        'μ' if is_representable('µ') => 'µ',
        '⁄' => '/',
        _ => '?',
    };
    text.chars().map(stand_in).collect()
}

fn is_representable(character: char) -> bool {
    if character.is_ascii() {
        return true;
    }
    let Some(conversion) = conversion_from_utf8() else { return false };
    let mut source = [0u8; 5];
    let length = character.encode_utf8(&mut source).len() as c_int;
    let mut target = [0u8; 32];
    let stops_without_error = true;
    // SAFETY: `target` has room for any one character.
    let converted_bytes = unsafe {
        pg_sys::pg_do_encoding_conversion_buf(
            conversion,
            UTF8,
            database_encoding(),
            source.as_mut_ptr(),
            length,
            target.as_mut_ptr(),
            target.len() as c_int,
            stops_without_error,
        )
    };
    converted_bytes == length
}

/// `None` also outside a transaction, where the catalogs cannot be read.
fn conversion_from_utf8() -> Option<pg_sys::Oid> {
    // SAFETY: the catalogs are read only in a transaction.
    let conversion =
        unsafe { pg_sys::IsTransactionState().then(|| pg_sys::FindDefaultConversionProc(UTF8, database_encoding())) };
    conversion.filter(|&conversion| conversion != pg_sys::InvalidOid)
}

/// The names in a list such as `a, "B"`, read as SQL reads them, unless it is malformed.
pub fn split_identifiers(list: &str) -> Option<Vec<String>> {
    let mut bytes = c_string(list).into_bytes_with_nul();
    let mut names = std::ptr::null_mut();
    // SAFETY: the server cuts the C string up in place, and lists pointers to its parts.
    unsafe {
        if !pg_sys::SplitIdentifierString(bytes.as_mut_ptr().cast(), b',' as std::ffi::c_char, &raw mut names) {
            return None;
        }
        super::list::pointers(names).into_iter().map(|name| from_c(name.cast())).collect()
    }
}

/// `name` as SQL's `quote_ident` writes it.
pub fn quote(name: &str) -> String {
    let name = c_string(name);
    // SAFETY: the result is the argument or a new C string.
    unsafe { from_c(pg_sys::quote_identifier(name.as_ptr())) }.unwrap_or_default()
}

/// The elements of an array of one dimension, from its text. Tables are only ever read as text, since that is the path
/// which guards against other roles' code.
pub fn array_elements(printed: &str) -> Option<Vec<Option<String>>> {
    // Bounds may stand before the brace.
    let mut rest = printed.split_once('{')?.1.strip_suffix('}')?.trim_ascii();
    let mut elements = Vec::new();
    while !rest.is_empty() {
        let element;
        (element, rest) = match rest.strip_prefix('"') {
            Some(quoted) => unquote(quoted).map(|(text, rest)| (Some(text), rest))?,
            None if rest.starts_with('{') => return None,
            None => {
                let (word, rest) = rest.split_at(rest.find(',').unwrap_or(rest.len()));
                ((word != "NULL").then(|| word.trim_ascii_end().to_owned()), rest)
            }
        };
        elements.push(element);
        rest = rest.trim_ascii_start().strip_prefix(',').unwrap_or(rest).trim_ascii_start();
    }
    Some(elements)
}

/// The text up to the closing quote, and what follows that.
fn unquote(quoted: &str) -> Option<(String, &str)> {
    let mut text = String::new();
    let mut chars = quoted.chars();
    loop {
        match chars.next()? {
            '"' => return Some((text, chars.as_str())),
            '\\' => text.push(chars.next()?),
            c => text.push(c),
        }
    }
}
