//! Cuts a value into its words, numbers and signs. Spaces and punctuation only separate them.

use std::ops::Range;

use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::chars::{self, Category};
use super::number;
use super::roman::WordInValue;

/// In English, folded.
pub const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];

/// A longer word keeps its meaning when a sign follows it.
const LONGEST_GRADE: usize = 3;

/// So many hexadecimal digits are a UUID or a hash, even if a group of them spells a word.
const SHORTEST_HASH: usize = 16;

/// What a term is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum TermKind {
    /// A run of letters, or initials with their dots: "u.s.a".
    Word,
    /// A number with its sign, digits joined by punctuation, or a Roman numeral.
    Number,
    /// The English name of a month, beside a number.
    Month,
    /// A short word whose sign is part of it: "a-", "c++".
    Grade,
    /// A currency, a relation such as < or ≠, or a picture.
    Symbol,
}

/// A part of a value.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Term {
    /// What it is.
    pub kind: TermKind,
    /// Its bytes in the value.
    pub span: Range<usize>,
    /// A hash that all spellings of one number or month share. For other terms, that of the text.
    pub key: u64,
    /// Whether it stands between brackets.
    pub is_bracketed: bool,
}

/// The terms of a value, in order.
pub struct Terms<'a> {
    value: &'a str,
    list: Vec<Term>,
}

impl<'a> Terms<'a> {
    /// Cuts `value`, which need not be folded.
    pub fn of(value: &'a str) -> Self {
        let mut terms = Self { value, list: Vec::new() };
        let mut number_form = String::new();
        let mut open_brackets = 0usize;
        let mut position = 0;
        while let Some(c) = value[position..].chars().next() {
            let is_bracketed = open_brackets > 0;
            let term = if chars::is_digit(c) {
                let span = number::read(value, position, &mut number_form);
                Term { kind: TermKind::Number, span, key: xxh3_64(number_form.as_bytes()), is_bracketed }
            } else if chars::is_letter(c) {
                terms.word_at(position, is_bracketed)
            } else if terms.is_symbol(c, position) {
                terms.plain_term(TermKind::Symbol, position..position + c.len_utf8(), is_bracketed)
            } else {
                match c {
                    '(' | '[' => open_brackets += 1,
                    ')' | ']' => open_brackets = open_brackets.saturating_sub(1),
                    _ => {}
                }
                position += c.len_utf8();
                continue;
            };
            position = term.span.end;
            terms.list.push(term);
        }
        terms.find_months();
        terms
    }

    /// Every term.
    pub fn iter(&self) -> impl Iterator<Item = &Term> + Clone {
        self.list.iter()
    }

    /// The whole value.
    pub fn value(&self) -> &'a str {
        self.value
    }

    /// How `term` is spelled.
    pub fn text(&self, term: &Term) -> &'a str {
        &self.value[term.span.clone()]
    }

    /// The form that all spellings of a number share: "1000.5" for "1,000.50", and "8" for "viii".
    pub fn number_form(&self, term: &Term) -> String {
        let text = self.text(term);
        let mut form = String::new();
        if let Some(first_digit) = text.find(chars::is_digit) {
            number::read(self.value, term.span.start + first_digit, &mut form);
            return form;
        }
        let word =
            WordInValue { before: &self.value[..term.span.start], word: text, after: &self.value[term.span.end..] };
        word.numeral().map_or(form, |number| number.to_string())
    }

    /// The keys of the distinct numbers, ascending.
    pub fn numbers(&self) -> Vec<u64> {
        let mut keys: Vec<u64> =
            self.iter().filter(|term| term.kind == TermKind::Number).map(|term| term.key).collect();
        keys.sort_unstable();
        keys.dedup();
        keys
    }

    /// False for a number, a date, a UUID, a hash, a code such as "a4", and emoji.
    pub fn has_words(&self) -> bool {
        let mut looked_at = 0;
        for term in self.iter().filter(|term| matches!(term.kind, TermKind::Word | TermKind::Grade)) {
            if term.span.start < looked_at {
                continue;
            }
            let chunk = self.widen(&term.span, |c| c != ' ');
            if is_hash(&self.value[chunk.clone()]) {
                looked_at = chunk.end;
                continue;
            }
            let run = self.widen(&term.span, chars::is_alphanumeric);
            if !is_wordless_code(&self.value[run.clone()]) {
                return true;
            }
            looked_at = run.end;
        }
        false
    }

    /// A hash that values share if they differ only in how their numbers are written, or are the same named date.
    pub fn key_apart_from_number_forms(&self) -> u64 {
        if is_hash(self.value) {
            return xxh3_64(self.value.as_bytes());
        }
        if self.iter().any(|term| term.kind == TermKind::Month) {
            // The name tells the month from the day, so their order does not matter.
            return self.iter().fold(0, |sum, term| sum.wrapping_add(term.key));
        }
        let mut key = 0;
        let mut position = 0;
        for number in self.iter().filter(|term| term.kind == TermKind::Number) {
            key = xxh3_64_with_seed(&self.value.as_bytes()[position..number.span.start], key);
            key = xxh3_64_with_seed(&number.key.to_le_bytes(), key);
            position = number.span.end;
        }
        xxh3_64_with_seed(&self.value.as_bytes()[position..], key)
    }

    fn plain_term(&self, kind: TermKind, span: Range<usize>, is_bracketed: bool) -> Term {
        Term { kind, key: xxh3_64(self.value[span.clone()].as_bytes()), span, is_bracketed }
    }

    fn word_at(&self, start: usize, is_bracketed: bool) -> Term {
        let end = start + word_length(&self.value[start..]);
        let word =
            WordInValue { before: &self.value[..start], word: &self.value[start..end], after: &self.value[end..] };
        let after_signs = word.after.trim_start_matches(['+', '#', '-']);
        let has_signs = after_signs.len() < word.after.len() && !after_signs.starts_with(chars::is_alphanumeric);
        if has_signs && word.word.len() <= LONGEST_GRADE && word.word.is_ascii() {
            return self.plain_term(TermKind::Grade, start..self.value.len() - after_signs.len(), is_bracketed);
        }
        match word.numeral() {
            Some(number) => {
                let key = xxh3_64(number.to_string().as_bytes());
                Term { kind: TermKind::Number, span: start..end, key, is_bracketed }
            }
            None => self.plain_term(TermKind::Word, start..end, is_bracketed),
        }
    }

    fn is_symbol(&self, c: char, position: usize) -> bool {
        match c {
            // Doubled, they are quotes.
            '<' | '>' => !self.value[..position].ends_with(c) && !self.value[position + 1..].starts_with(c),
            '$' => true,
            // A number's sign, a degree, and what stands for a character that was lost.
            '−' | '°' | '\u{fffd}' => false,
            _ if c.is_ascii() => false,
            _ => matches!(chars::category(c), Category::MathSymbol | Category::CurrencySymbol | Category::OtherSymbol),
        }
    }

    fn find_months(&mut self) {
        for index in 0..self.list.len() {
            let neighbors = &self.list[index.saturating_sub(1)..self.list.len().min(index + 2)];
            if self.list[index].kind != TermKind::Word || neighbors.iter().all(|term| term.kind != TermKind::Number) {
                continue;
            }
            let word = self.text(&self.list[index]);
            let is_named = |month: &str| word.eq_ignore_ascii_case(month) || word.eq_ignore_ascii_case(&month[..3]);
            if let Some(month) = MONTHS.into_iter().find(|month| is_named(month)) {
                self.list[index].kind = TermKind::Month;
                self.list[index].key = xxh3_64(month.as_bytes());
            }
        }
    }

    /// `span` with the characters on both sides that `belongs` accepts.
    fn widen(&self, span: &Range<usize>, belongs: impl Fn(char) -> bool + Copy) -> Range<usize> {
        let start = self.value[..span.start].trim_end_matches(belongs).len();
        start..self.value.len() - self.value[span.end..].trim_start_matches(belongs).len()
    }
}

/// The length in bytes of the word that `text` starts with.
fn word_length(text: &str) -> usize {
    let mut length = letter_run_length(text);
    if length == 1 {
        while text[length..].strip_prefix('.').is_some_and(|rest| letter_run_length(rest) == 1) {
            length += 2;
        }
    }
    length
}

/// Scripts without spaces run up against Latin words, so a run also ends where the two meet.
fn letter_run_length(text: &str) -> usize {
    let is_caseless = |c: char| !c.is_ascii() && chars::category(c) == Category::OtherLetter;
    let starts_caseless = text.starts_with(is_caseless);
    let continues = |c: char| chars::is_in_word(c) && if starts_caseless { !c.is_ascii() } else { !is_caseless(c) };
    text.len() - text.trim_start_matches(continues).len()
}

fn is_hash(chunk: &str) -> bool {
    chunk.bytes().all(|byte| byte.is_ascii_hexdigit() || byte.is_ascii_punctuation())
        && chunk.bytes().filter(u8::is_ascii_hexdigit).count() >= SHORTEST_HASH
        && chunk.bytes().any(|byte| byte.is_ascii_alphabetic())
        && chunk.bytes().any(|byte| byte.is_ascii_digit())
}

/// Whether a run of letters and digits is a code ("a4", "9f86d08", "x7k2p9") rather than a word with a number ("10kg").
fn is_wordless_code(run: &str) -> bool {
    if !run.is_ascii() || !run.bytes().any(|byte| byte.is_ascii_digit()) {
        return false;
    }
    let stretches = || run.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
    let most_letters = stretches().filter(|stretch| !stretch[0].is_ascii_digit()).map(<[u8]>::len).max().unwrap_or(0);
    let is_hexadecimal = run.len() >= 6 && run.bytes().all(|byte| byte.is_ascii_hexdigit());
    let is_jumbled = stretches().count() > 3 && (most_letters < 4 || run.len() >= SHORTEST_HASH);
    most_letters < 2 || is_hexadecimal || is_jumbled
}

#[cfg(test)]
mod tests {
    use super::*;

    fn numbers(value: &str) -> Vec<u64> {
        Terms::of(value).numbers()
    }

    #[test]
    fn a_value_is_cut_into_words_numbers_and_signs() {
        let terms = Terms::of("u.s.a. c++ (b52, -1.5%) <<iphone手机>> < $3 may");
        let found: Vec<_> = terms.iter().map(|term| (terms.text(term), term.kind, term.is_bracketed)).collect();
        let expected = [
            ("u.s.a", TermKind::Word, false),
            ("c++", TermKind::Grade, false),
            ("b", TermKind::Word, true),
            ("52", TermKind::Number, true),
            ("-1.5", TermKind::Number, true),
            ("iphone", TermKind::Word, false),
            ("手机", TermKind::Word, false),
            ("<", TermKind::Symbol, false),
            ("$", TermKind::Symbol, false),
            ("3", TermKind::Number, false),
            ("may", TermKind::Month, false),
        ];
        assert_eq!(found, expected);
    }

    #[test]
    fn roman_numerals_count_where_they_clearly_are() {
        for (value, number) in [
            ("henry viii", "8"),
            ("Henry VI", "6"),
            ("elizabeth i", "1"),
            ("charles v of spain", "5"),
            ("ii corps", "2"),
            ("super bowl xlv", "45"),
            ("mcmxciv", "1994"),
        ] {
            assert_eq!(numbers(value), numbers(number), "{value}");
        }
        for value in ["xi jinping", "roe v wade", "i robot", "cake mix", "size xl", "washington dc", "jet li", "vi"] {
            assert_eq!(numbers(value), [0; 0], "{value}");
        }
    }

    #[test]
    fn numbers_dates_hashes_and_pictures_have_no_words() {
        for value in [
            "-1,000.5",
            "2024-03-05t10:00:00z",
            "5 march 2024",
            "123e4567-face-12d3-abcd-426614174000",
            "9f86d08",
            "agvsbg8x9qzhsk2lmq",
            "a4",
            "🇸🇪",
            "?!",
        ] {
            assert!(!Terms::of(value).has_words(), "{value}");
        }
        for value in ["a", "may", "10kg", "store 7", "face", "cafe-2020", "c++", "東京", "order 9f86d08"] {
            assert!(Terms::of(value).has_words(), "{value}");
        }
    }

    #[test]
    fn only_the_form_of_numbers_is_left_out_of_the_key() {
        let key = |value| Terms::of(value).key_apart_from_number_forms();
        for (a, b) in [("01001", "1001"), ("$1,000.00", "$1000"), ("+5", "5"), ("5 mar 2024", "march 5, 2024")] {
            assert_eq!(key(a), key(b), "{a}");
        }
        for (a, b) in [("5%", "5"), ("-5", "5"), ("1.5", "1-5"), ("1 2", "2 1"), ("5 june 2024", "5 july 2024")] {
            assert_ne!(key(a), key(b), "{a}");
        }
    }

    #[test]
    fn terms_never_overlap_whatever_the_value() {
        let alphabet: Vec<char> = "0019..,,'-−+/:^_$€ ()aixé१語\u{301}".chars().collect();
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..50_000 {
            let value: String = (0..rng.usize(..10)).map(|_| alphabet[rng.usize(..alphabet.len())]).collect();
            let terms = Terms::of(&value);
            assert!(terms.list.windows(2).all(|pair| pair[0].span.end <= pair[1].span.start), "{value:?}");
            terms.has_words();
            terms.key_apart_from_number_forms();
        }
    }
}
