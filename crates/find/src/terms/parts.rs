//! Cuts a value into what gets a term.

use jiff::civil::Date;
use koios_analyser::repair;
use koios_base::{Control, Folding, TextRules};

use super::MOST_BYTES;

/// A long text is found by its start.
const MOST_WORDS: usize = 64;
const MOST_TRIGRAMS: usize = 160;

const SHORTEST_REAL_WORD: usize = 3;
const MOST_INITIALS: usize = 7;

/// These words have no letter in an acronym.
const WITHOUT_INITIAL: [&str; 18] = [
    "ag", "and", "co", "corp", "de", "der", "du", "et", "for", "gmbh", "inc", "la", "llc", "ltd", "of", "plc", "the",
    "und",
];

/// So many last digits of a telephone number are the same with any prefix.
const LOCAL_DIGITS: usize = 7;

const DAYS_PER_CELL: i64 = 8;

/// Without so many bits of a float, four of its fraction are left. So a cell is 3 to 6 percent wide.
const BITS_WITHIN_CELL: u32 = 48;

/// What near values lie on.
#[derive(Clone, Copy)]
pub(crate) enum Scale {
    Amounts,
    Days,
}

/// A value in ASCII and lower case.
pub(crate) struct Parts {
    /// Its letters and digits. If it has none, it is the folded value.
    pub whole: String,
    /// It has several parts with spaces between them, and a real word. A telephone number or a postcode has none.
    pub is_phrase: bool,
    /// Its runs of letters and of digits, each with a space after it. A date has none.
    runs: String,
    /// Runs that only punctuation parts, joined, and the end of a long number.
    codes: Vec<String>,
    /// Where it lies, if it is a plain number or an ISO date.
    pub cell: Option<(Scale, i64)>,
}

impl Parts {
    /// Nothing for a blank value.
    pub fn of(value: &str) -> Option<Self> {
        let repaired = repair(&value[..value.floor_char_boundary(MOST_BYTES)]);
        let folded = Folding::On(TextRules::V2).apply(&repaired, &Control::unlimited()).ok()?;
        let mut ascii = if folded.is_ascii() { folded.to_string() } else { any_ascii::any_ascii(&folded) };
        ascii.make_ascii_lowercase();
        ascii.retain(|c| !matches!(c, '\'' | '`'));

        let mut parts =
            Self { whole: alphanumeric(&ascii), is_phrase: false, runs: String::new(), codes: Vec::new(), cell: None };
        if parts.whole.is_empty() {
            parts.whole = folded.into_owned();
        } else if let Some(day) = day_of(&ascii) {
            parts.codes.push(alphanumeric(&ascii[..ISO_DATE.len()]));
            parts.cell = Some((Scale::Days, day.div_euclid(DAYS_PER_CELL)));
        } else if has_shape(&ascii, UUID) && ascii.len() == UUID.len() {
            parts.codes = ascii.split('-').map(String::from).collect();
        } else {
            parts.cut(&ascii);
            parts.cell =
                amount_of(&ascii).map(|amount| (Scale::Amounts, (amount.to_bits() >> BITS_WITHIN_CELL) as i64));
        }
        (!parts.whole.is_empty()).then_some(parts)
    }

    fn cut(&mut self, ascii: &str) {
        let mut words = 0;
        let mut chunks = 0;
        for chunk in ascii.split(' ') {
            let words_before = words;
            for run in runs_of(chunk).take(MOST_WORDS - words) {
                self.runs.extend([without_leading_zeros(run), " "]);
                words += 1;
            }
            chunks += usize::from(words > words_before);
            if words > words_before + 1 {
                self.codes.push(alphanumeric(chunk));
            }
        }
        let is_real_word = |run: &str| run.len() >= SHORTEST_REAL_WORD && run.starts_with(char::is_alphabetic);
        self.is_phrase = chunks > 1 && self.runs.split(' ').any(is_real_word);
        if self.whole.len() > LOCAL_DIGITS && self.whole.bytes().all(|byte| byte.is_ascii_digit()) {
            self.codes.push(self.whole[self.whole.len() - LOCAL_DIGITS..].to_owned());
        }
    }

    /// Its runs and its codes.
    pub fn words(&self) -> impl Iterator<Item = &str> {
        self.runs.split_terminator(' ').chain(self.codes.iter().map(String::as_str))
    }

    /// Its acronym, if it could have one.
    pub fn initials(&self) -> Option<String> {
        let counted = self.runs.split_terminator(' ').filter(|run| !WITHOUT_INITIAL.contains(run));
        let initials: String = counted.filter_map(|run| run.chars().next()).filter(char::is_ascii_alphabetic).collect();
        (2..=MOST_INITIALS).contains(&initials.len()).then_some(initials)
    }

    /// Those of its runs, with two spaces before the first. Some may come twice.
    pub fn trigrams(&self) -> impl Iterator<Item = [u8; 3]> {
        self.runs.bytes().take(MOST_TRIGRAMS).scan(*b"   ", |window, byte| {
            *window = [window[1], window[2], byte];
            Some(*window)
        })
    }
}

fn alphanumeric(text: &str) -> String {
    text.chars().filter(char::is_ascii_alphanumeric).collect()
}

fn runs_of(chunk: &str) -> impl Iterator<Item = &str> {
    let mut rest = chunk;
    std::iter::from_fn(move || {
        rest = rest.trim_start_matches(|c: char| !c.is_ascii_alphanumeric());
        let is_number = rest.chars().next()?.is_ascii_digit();
        let ends_run = |c: char| if is_number { !c.is_ascii_digit() } else { !c.is_ascii_alphabetic() };
        let run;
        (run, rest) = rest.split_at(rest.find(ends_run).unwrap_or(rest.len()));
        Some(run)
    })
}

fn without_leading_zeros(run: &str) -> &str {
    let trimmed = run.trim_start_matches('0');
    if trimmed.is_empty() { "0" } else { trimmed }
}

const ISO_DATE: &str = "9999-99-99";
const UUID: &str = "ffffffff-ffff-ffff-ffff-ffffffffffff";

/// Whether `text` starts as `shape` does, in which 9 is any digit and f any hexadecimal one.
fn has_shape(text: &str, shape: &str) -> bool {
    let fits = |(byte, wanted): (u8, u8)| match wanted {
        b'9' => byte.is_ascii_digit(),
        b'f' => byte.is_ascii_hexdigit(),
        _ => byte == wanted,
    };
    text.len() >= shape.len() && text.bytes().zip(shape.bytes()).all(fits)
}

/// The days since the year 0 of an ISO date, which only a time of day may follow.
fn day_of(text: &str) -> Option<i64> {
    let is_of_time = |byte: u8| byte.is_ascii_digit() || b" t:.+-z".contains(&byte);
    if !has_shape(text, ISO_DATE) || !text.bytes().all(is_of_time) {
        return None;
    }
    let date = Date::new(text[..4].parse().ok()?, text[5..7].parse().ok()?, text[8..10].parse().ok()?).ok()?;
    Some(date.duration_since(Date::ZERO).as_hours() / 24)
}

/// The size of a plain number, which may have a sign, a dollar sign and commas between its thousands.
fn amount_of(text: &str) -> Option<f64> {
    let digits = text.trim_start_matches(['-', '$']);
    let is_plain = digits.bytes().all(|byte| byte.is_ascii_digit() || matches!(byte, b'.' | b','));
    is_plain.then(|| digits.replace(',', "").parse().ok()).flatten()
}
