//! Integers and UUIDs as PostgreSQL prints them. A text parses only if printing gives it back.

const HEX_DIGITS: &[u8; 16] = b"0123456789abcdef";
const HYPHENS: [usize; 4] = [8, 13, 18, 23];

/// Where the two digits of each byte of a UUID start.
const PLACES: [usize; 16] = [0, 2, 4, 6, 9, 11, 14, 16, 19, 21, 24, 26, 28, 30, 32, 34];

const NO_DIGIT: u8 = 0xff;

/// The value of each byte as a hexadecimal digit. A table has no branch for random digits to mislead.
const DIGIT_VALUES: [u8; 256] = {
    let mut values = [NO_DIGIT; 256];
    let mut digit = 0;
    while digit < HEX_DIGITS.len() {
        values[HEX_DIGITS[digit] as usize] = digit as u8;
        digit += 1;
    }
    values
};

/// The `bigint` that prints as `text`.
pub fn parse_integer(text: &[u8]) -> Option<i64> {
    let digits = text.strip_prefix(b"-").unwrap_or(text);
    if digits.is_empty() || digits.len() > 19 || (digits[0] == b'0' && text.len() > 1) {
        return None;
    }
    let mut magnitude = 0;
    for digit in digits {
        magnitude = 10 * magnitude + u64::from(digit.is_ascii_digit().then(|| digit - b'0')?);
    }
    if digits.len() < text.len() { 0i64.checked_sub_unsigned(magnitude) } else { magnitude.try_into().ok() }
}

/// The `uuid` that prints as `text`.
pub fn parse_uuid(text: &[u8]) -> Option<[u8; 16]> {
    let text: &[u8; 36] = text.try_into().ok()?;
    let mut uuid = [0; 16];
    let mut all_digits = 0;
    for (byte, place) in uuid.iter_mut().zip(PLACES) {
        let high = DIGIT_VALUES[usize::from(text[place])];
        let low = DIGIT_VALUES[usize::from(text[place + 1])];
        all_digits |= high | low;
        *byte = high << 4 | low;
    }
    (all_digits != NO_DIGIT && HYPHENS.iter().all(|&place| text[place] == b'-')).then_some(uuid)
}

/// Prints `uuid` into `buffer`.
pub fn print_uuid<'a>(uuid: &[u8; 16], buffer: &'a mut [u8; 36]) -> &'a str {
    buffer.fill(b'-');
    for (byte, place) in uuid.iter().zip(PLACES) {
        buffer[place] = HEX_DIGITS[usize::from(byte >> 4)];
        buffer[place + 1] = HEX_DIGITS[usize::from(byte & 15)];
    }
    str::from_utf8(buffer).expect("the digits are ASCII")
}
