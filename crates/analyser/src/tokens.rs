//! Cuts a folded value into words and numbers, each in one spelling.

use koios_base::text::{MONTHS, Term, TermKind, Terms};
use xxhash_rust::xxh3::xxh3_64;

use crate::{numerals, units};

/// Only the start of a longer value is cut up. One more token stands for the rest.
const MAX_BYTES: usize = 1000;
const MAX_TOKENS: usize = 63;

const ORDINAL_ENDINGS: [&str; 4] = ["st", "nd", "rd", "th"];

/// What a token is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum TokenKind {
    /// Two letters or more.
    Word,
    /// An initial, or a letter of a code or a house number.
    Letter,
    /// A number, or anything else that no typing error explains: a grade such as "c++", or a picture.
    Number,
}

/// A part of a value.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Token {
    /// In ASCII and lower case.
    pub text: String,
    /// A word of another script, before it was transliterated.
    pub original: Option<String>,
    /// What it is.
    pub kind: TokenKind,
    /// Whether it stands between brackets.
    pub is_bracketed: bool,
    /// No space parts it from the token before.
    pub is_attached: bool,
}

impl Token {
    /// What tells it from other tokens.
    pub fn identity(&self) -> &str {
        self.original.as_deref().unwrap_or(&self.text)
    }
}

/// `text` without its spaces and punctuation. The signs of "c++" and "c#" stay.
pub fn letters(text: &str) -> String {
    let is_kept = |c: &char| !c.is_ascii() || c.is_ascii_alphanumeric() || matches!(c, '+' | '#' | '$' | '<' | '>');
    text.chars().filter(is_kept).collect()
}

/// The letters and digits of `text`, in ASCII and lower case.
pub(crate) fn transliterated(text: &str) -> String {
    let keep = |text: &str| text.chars().filter(char::is_ascii_alphanumeric).map(|c| c.to_ascii_lowercase()).collect();
    if text.is_ascii() { keep(text) } else { keep(&any_ascii::any_ascii(text)) }
}

/// The tokens of a folded value. There are at most 64.
pub(crate) fn cut(value: &str) -> Vec<Token> {
    let start = without_inner_apostrophes(&value[..value.floor_char_boundary(MAX_BYTES)]);
    let terms = Terms::of(&start);
    let list: Vec<&Term> = terms.iter().collect();
    let texts: Vec<&str> = list.iter().map(|term| terms.text(term)).collect();
    let mut cutter = Cutter { terms: &terms, list: &list, texts: &texts, tokens: Vec::with_capacity(list.len()) };
    let mut place = 0;
    while place < list.len() {
        place += cutter.add_from(place);
    }

    let mut tokens = cutter.tokens;
    if tokens.len() > MAX_TOKENS || value.len() > MAX_BYTES {
        tokens.truncate(MAX_TOKENS);
        let text = format!("{:x}", xxh3_64(value.as_bytes()));
        tokens.push(Token { text, original: None, kind: TokenKind::Number, is_bracketed: false, is_attached: false });
    }
    tokens
}

/// The "s" of "mary's" is no initial.
fn without_inner_apostrophes(value: &str) -> String {
    let mut text = String::with_capacity(value.len());
    for c in value.chars() {
        if !(matches!(c, '\'' | '`') && text.ends_with(char::is_alphabetic)) {
            text.push(c);
        }
    }
    text
}

struct Cutter<'a> {
    terms: &'a Terms<'a>,
    list: &'a [&'a Term],
    texts: &'a [&'a str],
    tokens: Vec<Token>,
}

impl Cutter<'_> {
    /// Adds the tokens that start at the term `place`, and says how many terms they take.
    fn add_from(&mut self, place: usize) -> usize {
        let text = self.texts[place];
        match self.list[place].kind {
            TermKind::Number => return self.add_number(place),
            TermKind::Month => {
                let month = MONTHS.into_iter().find(|month| month.starts_with(text)).unwrap_or(text);
                self.add_word(place, month);
            }
            // After a longer word, a dash is only punctuation.
            TermKind::Grade if text.len() > 2 && text.ends_with('-') => self.add_word(place, text),
            TermKind::Grade => self.add(place, TokenKind::Number, text.to_owned()),
            TermKind::Symbol if is_currency(text) => {}
            TermKind::Symbol => self.add(place, TokenKind::Number, text.escape_default().to_string()),
            TermKind::Word => match numerals::read(&self.texts[place..]) {
                Some(numeral) => {
                    self.add(place, TokenKind::Number, numeral.value.to_string());
                    return numeral.words;
                }
                None => self.add_word(place, text),
            },
        }
        1
    }

    fn add_number(&mut self, place: usize) -> usize {
        let form = self.terms.number_form(self.list[place]);
        let next = self.texts.get(place + 1).copied().unwrap_or_default();
        // In "x100m2", the letters are no unit.
        let stands_alone = !self.touches_previous(place) && !self.touches_previous(place + 2);
        if let Some((amount, unit)) = units::in_base_unit(&form, next).filter(|_| stands_alone) {
            self.add(place, TokenKind::Number, amount);
            self.add(place + 1, TokenKind::Word, unit.to_owned());
            return 2;
        }
        // The parts of a range, a date or a score are numbers of their own. A sign stays with the first.
        let mut start = 0;
        for (end, _) in form.match_indices(['-', '/', ':', '_']).filter(|&(end, _)| end > 0).chain([(form.len(), "")]) {
            self.add(place, TokenKind::Number, form[start..end].to_owned());
            self.tokens.last_mut().expect("one was added").is_attached |= start > 0;
            start = end + 1;
        }
        1 + usize::from(ORDINAL_ENDINGS.contains(&next) && self.touches_previous(place + 1))
    }

    fn add_word(&mut self, place: usize, word: &str) {
        let mut text = transliterated(word);
        if text.is_empty() {
            text = format!("{:x}", xxh3_64(word.as_bytes()));
        }
        self.add(place, if text.len() == 1 { TokenKind::Letter } else { TokenKind::Word }, text);
        if !word.is_ascii() {
            self.tokens.last_mut().expect("one was added").original = Some(word.to_owned());
        }
    }

    fn add(&mut self, place: usize, kind: TokenKind, text: String) {
        let is_attached = self.gap_before(place).is_some_and(|gap| !gap.contains(' '));
        self.tokens.push(Token {
            text,
            original: None,
            kind,
            is_bracketed: self.list[place].is_bracketed,
            is_attached,
        });
    }

    fn gap_before(&self, place: usize) -> Option<&str> {
        let previous = self.list.get(place.checked_sub(1)?)?;
        Some(&self.terms.value()[previous.span.end..self.list.get(place)?.span.start])
    }

    fn touches_previous(&self, place: usize) -> bool {
        self.gap_before(place) == Some("")
    }
}

pub(crate) fn is_currency(symbol: &str) -> bool {
    symbol.starts_with(|c| matches!(c, '$' | '¢'..='¥' | '\u{20a0}'..='\u{20c0}'))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn texts(value: &str) -> String {
        cut(value).iter().map(|token| token.text.as_str()).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn each_token_has_one_spelling() {
        for (value, expected) in [
            ("u.s. turntable ps-lx350h (black)", "us turntable ps lx 350 h black"),
            ("henry viii", "henry 8"),
            ("9 thirty-third st", "9 33 st"),
            ("9 33rd st", "9 33 st"),
            ("oats 1,5kg", "oats 1500 g"),
            ("drops 20 mcg", "drops 0.00002 g"),
            ("lens x100m", "lens x 100 m"),
            ("mary's 2008/09 -5 c++", "marys 2008 9 -5 c++"),
            ("5 sep 2024", "5 september 2024"),
            ("нижний новгород", "nizhniy novgorod"),
        ] {
            assert_eq!(texts(value), expected);
        }
    }

    #[test]
    fn long_values_that_differ_only_at_the_end_have_different_tokens() {
        for start in ["é".repeat(MAX_BYTES), "ab ".repeat(100)] {
            assert_ne!(texts(&format!("x{start}a")), texts(&format!("x{start}b")));
            assert!(cut(&start).len() <= 64);
        }
    }
}
