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

/// The database's text as UTF-8, without an error: a byte that is no character becomes U+FFFD.
pub(super) fn decode_lossily(mut bytes: &[u8]) -> String {
    let conversion = (!bytes.is_ascii() && !needs_no_conversion()).then(|| conversion(database_encoding(), UTF8));
    let Some(conversion) = conversion.flatten() else { return String::from_utf8_lossy(bytes).into_owned() };
    let mut text = String::new();
    while !bytes.is_empty() {
        let (converted, length) = convert_start(bytes, conversion, [database_encoding(), UTF8]);
        text.push_str(&String::from_utf8_lossy(&converted));
        text.extend((length < bytes.len()).then_some(char::REPLACEMENT_CHARACTER));
        bytes = bytes.get(length + 1..).unwrap_or_default();
    }
    text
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
    let Some(conversion) = conversion(UTF8, database_encoding()) else { return false };
    let source = character.to_string();
    convert_start(source.as_bytes(), conversion, [UTF8, database_encoding()]).1 == source.len()
}

/// Converts `bytes` up to the first that cannot be, and says how many those were.
fn convert_start(bytes: &[u8], conversion: pg_sys::Oid, [from, to]: [c_int; 2]) -> (Vec<u8>, usize) {
    const MOST_GROWTH: usize = 4;
    let mut source = [bytes, b"\0"].concat();
    let mut target = vec![0u8; MOST_GROWTH * source.len()];
    let stops_without_error = true;
    // SAFETY: the server converts no more than `target` has room for, and ends it with a NUL.
    let length = unsafe {
        pg_sys::pg_do_encoding_conversion_buf(
            conversion,
            from,
            to,
            source.as_mut_ptr(),
            bytes.len() as c_int,
            target.as_mut_ptr(),
            target.len() as c_int,
            stops_without_error,
        )
    };
    target.truncate(target.iter().position(|&byte| byte == 0).unwrap_or(0));
    (target, length as usize)
}

/// `None` also outside a transaction, where the catalogs cannot be read.
fn conversion(from: c_int, to: c_int) -> Option<pg_sys::Oid> {
    // SAFETY: the catalogs are read only in a transaction.
    let conversion = unsafe { pg_sys::IsTransactionState().then(|| pg_sys::FindDefaultConversionProc(from, to)) };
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
