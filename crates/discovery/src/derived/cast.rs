//! The formats that a key may have lost or gained. Each cast does the same here as in SQL, where it gives NULL for text
//! that does not fit, and never fails.

use crate::table::Family;

/// An `int8` holds any number of so many digits.
const MOST_DIGITS: usize = 18;

/// So many zeros may stand in front of those, and after the point.
const MOST_ZEROS: usize = 20;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Cast {
    /// From digits with spaces or zeros in front, or with `.0` behind.
    Integer,
    /// From 32 hexadecimal digits, in either case, with any dashes and braces.
    Uuid,
    /// To so many digits, with zeros in front.
    Padded(usize),
}

impl Cast {
    /// The text of the result.
    pub fn apply(self, text: &str) -> Option<String> {
        let is_digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
        match self {
            Self::Integer => {
                let text = text.trim_matches(' ');
                let (digits, zeros) = text.split_once('.').unwrap_or((text, ""));
                let is_whole = zeros.len() <= MOST_ZEROS && zeros.bytes().all(|byte| byte == b'0');
                let fits =
                    digits.len() <= MOST_DIGITS + MOST_ZEROS && digits.trim_start_matches('0').len() <= MOST_DIGITS;
                let number: u64 = digits.parse().ok().filter(|_| is_digits(digits) && is_whole && fits)?;
                Some(number.to_string())
            }
            Self::Uuid => {
                let hex = text.replace(['-', '{', '}'], "").to_ascii_lowercase();
                let is_uuid = hex.len() == 32 && hex.bytes().all(|byte| byte.is_ascii_hexdigit());
                is_uuid.then(|| [&hex[..8], &hex[8..12], &hex[12..16], &hex[16..20], &hex[20..]].join("-"))
            }
            Self::Padded(width) => (is_digits(text) && text.len() <= width).then(|| format!("{text:0>width$}")),
        }
    }

    /// The cast of `text`, which is an expression of that type.
    pub fn sql(self, text: &str) -> String {
        match self {
            Self::Integer => {
                let pattern = format!("^ *0{{0,{MOST_ZEROS}}}[0-9]{{1,{MOST_DIGITS}}}([.]0{{0,{MOST_ZEROS}}})? *$");
                format!("CASE WHEN {text} ~ '{pattern}' THEN {text}::numeric::int8 END")
            }
            Self::Uuid => {
                let hex = format!("translate({text}, '-{{}}', '')");
                format!("CASE WHEN {hex} ~ '^[0-9a-fA-F]{{32}}$' THEN {hex}::uuid END")
            }
            Self::Padded(width) => {
                format!("CASE WHEN {text} ~ '^[0-9]{{1,{width}}}$' THEN lpad({text}, {width}, '0') END")
            }
        }
    }

    /// Whether the result has an `=` with a column of that family.
    pub fn gives(self, family: Family) -> bool {
        match self {
            Self::Integer => family.is_number(),
            Self::Uuid => family == Family::Uuid,
            Self::Padded(_) => family.is_text(),
        }
    }

    pub fn words(self) -> String {
        match self {
            Self::Integer => "the values are read as integers".into(),
            Self::Uuid => "the values are read as UUIDs".into(),
            Self::Padded(width) => format!("the values are padded to {width} digits"),
        }
    }
}
