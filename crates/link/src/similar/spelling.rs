//! The forms of a value that signals compare.

use koios_base::text::{TermKind, Terms};
use xxhash_rust::xxh3::xxh3_64;

/// Only the start of a longer value is cut into words.
const MAX_BYTES: usize = 1000;

/// A code with letters needs this many characters to identify something, and a plain number needs the second count.
const SHORTEST_CODE: usize = 4;
const SHORTEST_SERIAL_NUMBER: usize = 7;

/// Starts the word of a number, which is the same for all its spellings. No other word holds this character.
const NUMBER_PREFIX: char = '\0';

/// A value, cut up.
#[derive(Default)]
pub(super) struct Spelling {
    /// Its words and numbers, in order.
    pub words: Vec<String>,
    /// Its terms with one space between them, and no punctuation.
    pub spaced: String,
    /// The same without what stands in brackets.
    pub head: String,
    /// Hashes of the terms that no typing error explains: numbers, grades and symbols. They ascend.
    pub marks: Vec<u64>,
    /// Model numbers, telephone numbers and the like, without their punctuation, each followed by a space.
    pub codes: String,
    /// Zero if the value has words, and else a hash that all spellings of its number, date or code share.
    pub wordless_key: u64,
}

impl Spelling {
    pub fn of(value: &str) -> Self {
        let (start, rest) = value.split_at(value.floor_char_boundary(MAX_BYTES));
        let terms = Terms::of(start);
        let mut spelling = Self::default();
        for term in terms.iter() {
            let text = terms.text(term);
            let plain = letters(text);
            append_word(&mut spelling.spaced, &plain);
            if !term.is_bracketed {
                append_word(&mut spelling.head, &plain);
            }
            if term.kind != TermKind::Word {
                spelling.marks.push(term.key);
            }
            spelling.words.push(match term.kind {
                TermKind::Number | TermKind::Month => format!("{NUMBER_PREFIX}{:x}", term.key),
                TermKind::Grade | TermKind::Symbol => text.to_owned(),
                TermKind::Word => plain,
            });
        }
        if !rest.is_empty() {
            spelling.marks.push(xxh3_64(rest.as_bytes()));
        }
        spelling.marks.sort_unstable();
        spelling.marks.dedup();

        let whole = letters(start);
        if is_serial_number(&whole) {
            spelling.codes = format!("{whole} ");
        } else {
            for code in start.split(' ').map(letters).filter(|chunk| is_identifying_code(chunk)) {
                spelling.codes.extend([&code, " "]);
            }
        }
        // The "a" of "a-123" is no more a word than that of "a123".
        let is_grouped_code = !start.contains(' ') && is_identifying_code(&whole) && !Terms::of(&whole).has_words();
        if is_grouped_code || !terms.has_words() {
            let is_identifier = is_identifying_code(&whole) && !is_quantity(start);
            let key = if is_identifier { identifier_key(&whole) } else { terms.key_apart_from_number_forms() };
            spelling.wordless_key = key.max(1);
        }
        spelling
    }
}

/// `text` without its spaces and punctuation. The signs of "c++" and "c#" stay.
pub(crate) fn letters(text: &str) -> String {
    let is_kept = |c: &char| !c.is_ascii() || c.is_ascii_alphanumeric() || matches!(c, '+' | '#' | '$' | '<' | '>');
    text.chars().filter(is_kept).collect()
}

pub(super) fn is_number(word: &[u8]) -> bool {
    word.first() == Some(&(NUMBER_PREFIX as u8))
}

/// Hashes of the distinct runs of three characters, with those that mark the start and the end.
pub(super) fn trigrams(text: &str) -> Vec<u64> {
    if text.is_empty() {
        return Vec::new();
    }
    const BITS_PER_CHAR: u32 = 21;
    let mut window = (u64::from(b' ') << BITS_PER_CHAR) | u64::from(b' ');
    let mut grams = Vec::with_capacity(text.len() + 1);
    for c in text.chars().chain([' ']) {
        window = ((window << BITS_PER_CHAR) | u64::from(c)) & (u64::MAX >> 1);
        grams.push(window);
    }
    grams.sort_unstable();
    grams.dedup();
    grams
}

fn append_word(text: &mut String, word: &str) {
    if !text.is_empty() {
        text.push(' ');
    }
    text.push_str(word);
}

fn is_serial_number(chunk: &str) -> bool {
    chunk.len() >= SHORTEST_SERIAL_NUMBER && chunk.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether the punctuation of `value` may be a sign, a decimal point or part of a date, and so changes its meaning.
fn is_quantity(value: &str) -> bool {
    let has_month = Terms::of(value).iter().any(|term| term.kind == TermKind::Month);
    has_month || value.starts_with('-') || value.contains([',', '%', ':']) || value.matches('.').count() == 1
}

/// A telephone or part number is the same however it is grouped. Digits alone get the key of that number.
fn identifier_key(letters: &str) -> u64 {
    Terms::of(letters).key_apart_from_number_forms()
}

/// Whether it is long enough to name one thing, as a serial number or "pslx350h" does.
fn is_identifying_code(chunk: &str) -> bool {
    let has_digit = chunk.bytes().any(|byte| byte.is_ascii_digit());
    let has_letter = chunk.bytes().any(|byte| byte.is_ascii_alphabetic());
    is_serial_number(chunk) || (has_digit && has_letter && chunk.len() >= SHORTEST_CODE)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_is_cut_into_words_marks_and_codes() {
        let spelling = Spelling::of("u.s. turntable ps-lx350h (black)");
        assert_eq!(spelling.spaced, "us turntable ps lx 350 h black");
        assert_eq!(spelling.head, "us turntable ps lx 350 h");
        assert_eq!(spelling.codes, "pslx350h ");
        assert_eq!(spelling.marks, Spelling::of("350").marks);
        assert_eq!(Spelling::of("(310) 246 1501").codes, "3102461501 ");
    }

    #[test]
    fn spellings_of_one_number_are_one_word() {
        assert_eq!(Spelling::of("henry viii").words, Spelling::of("henry 08").words);
        assert_ne!(Spelling::of("-5").words, Spelling::of("5").words);
    }

    #[test]
    fn the_grouping_of_an_identifier_does_not_count_but_that_of_a_quantity_does() {
        let key = |value| Spelling::of(value).wordless_key;
        for (a, b) in [("(310) 246-1501", "3102461501"), ("1,234,567", "1234567"), ("007", "7"), ("a-123", "a123")] {
            assert_eq!(key(a), key(b), "{a}");
        }
        for (a, b) in [("12345.67", "1234567"), ("-1234567", "1234567"), ("2-1", "21"), ("1001", "1002")] {
            assert_ne!(key(a), key(b), "{a}");
        }
    }

    #[test]
    fn long_values_that_differ_only_at_the_end_have_different_marks() {
        let start = "é".repeat(MAX_BYTES);
        assert_ne!(Spelling::of(&format!("x{start}a")).marks, Spelling::of(&format!("x{start}b")).marks);
    }
}
