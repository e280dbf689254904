//! Folding: the spelling differences that never count. Version 1 is here, and version 2 in [`crate::text`].

use std::borrow::Cow;

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

use crate::control::Control;
use crate::error::{ErrorKind, Result};
use crate::text;
use crate::text_rules::TextRules;

/// The longest value that is read at all.
pub const MAX_VALUE_BYTES: usize = 16 << 20;

/// Whether a model folds its values.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Folding {
    /// Values are compared as they are spelled.
    Off,
    /// Case, accents, width and spacing do not count.
    On(TextRules),
}

impl Folding {
    /// What a model's argument `fold` asks for.
    pub fn from_flag(fold: bool, rules: TextRules) -> Self {
        if fold { Self::On(rules) } else { Self::Off }
    }

    /// The form of `value` that sets hold and models compare. An empty result is no value.
    pub fn apply<'a>(self, value: &'a str, control: &Control) -> Result<Cow<'a, str>> {
        if value.len() > MAX_VALUE_BYTES {
            return Err(ErrorKind::LimitExceeded
                .with(format!("a value is longer than {} MB", MAX_VALUE_BYTES >> 20))
                .hint("Leave this column out, or shorten its values in a view."));
        }
        control.spend(1 + value.len() / 16);
        Ok(match self {
            Self::Off => Cow::Borrowed(value),
            Self::On(rules) => fold(value, rules, control),
        })
    }
}

/// Takes the cheapest way that is right for `value`.
fn fold<'a>(value: &'a str, rules: TextRules, control: &Control) -> Cow<'a, str> {
    if is_tidy_ascii(value.as_bytes()) {
        let has_capitals = value.bytes().any(|byte| byte.is_ascii_uppercase());
        if has_capitals { Cow::Owned(value.to_ascii_lowercase()) } else { Cow::Borrowed(value) }
    } else if rules == TextRules::V2 {
        Cow::Owned(text::fold(value, control))
    } else if value.is_ascii() {
        Cow::Owned(collapse_spaces(value.chars().map(|c| c.to_ascii_lowercase())))
    } else {
        Cow::Owned(fold_unicode(value, control))
    }
}

/// Printable ASCII with single spaces between words. The loops do not branch, so they are vectorised.
fn is_tidy_ascii(bytes: &[u8]) -> bool {
    let mut is_printable = true;
    for byte in bytes {
        is_printable &= (b' '..0x7f).contains(byte);
    }
    let mut repeats_space = false;
    for (&byte, &next) in bytes.iter().zip(bytes.iter().skip(1)) {
        repeats_space |= (byte == b' ') & (next == b' ');
    }
    is_printable && !repeats_space && bytes.first() != Some(&b' ') && bytes.last() != Some(&b' ')
}

fn fold_unicode(value: &str, control: &Control) -> String {
    use caseless::Caseless;
    let decomposed = value.nfkd().default_case_fold().nfkd();
    // From U+0400 up a mark often makes another letter: й is not и.
    let mut drops_marks = false;
    let kept = control.cancellable(decomposed).filter(|&c| {
        if !is_combining_mark(c) {
            drops_marks = c < '\u{400}';
        }
        let is_accent = ('\u{300}'..='\u{36f}').contains(&c);
        !(drops_marks && is_accent)
    });
    collapse_spaces(kept.nfc())
}

/// Leaves one space between words, and none at the ends.
fn collapse_spaces(chars: impl Iterator<Item = char>) -> String {
    let (_, most_chars) = chars.size_hint();
    let mut out = String::with_capacity(most_chars.unwrap_or(32));
    let mut owes_space = false;
    for c in chars {
        if c.is_whitespace() {
            owes_space = !out.is_empty();
            continue;
        }
        if owes_space {
            out.push(' ');
            owes_space = false;
        }
        out.push(c);
    }
    out
}

#[cfg(test)]
mod tests {
    use super::*;

    fn fold(value: &str) -> String {
        Folding::On(TextRules::V1).apply(value, &Control::unlimited()).unwrap().into_owned()
    }

    #[test]
    fn case_accents_width_and_spaces_do_not_count() {
        for (raw, folded) in [
            ("  São\u{a0}\tPAULO\n", "sao paulo"),
            ("Straße", "strasse"),
            ("İstanbul", "istanbul"),
            ("ＡＢＣ ﬁ ㎒", "abc fi mhz"),
            ("ΆΘΗΝΑΣ", "αθηνασ"),
            ("µ", "μ"),
            ("d´or", "d or"),
            (" \u{3000} ", ""),
        ] {
            assert_eq!(fold(raw), folded);
        }
    }

    #[test]
    fn marks_stay_where_they_make_a_letter() {
        assert_eq!(fold("Йошкар-Ола"), "йошкар-ола");
        assert_eq!(fold("か\u{3099}"), "が");
        assert_eq!(fold("서울"), "서울");
    }

    #[test]
    fn the_ascii_shortcuts_agree_with_the_full_rule() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..5000 {
            let value: String =
                (0..rng.usize(..6)).map(|_| char::from(*rng.choice(b"aZ \t\x0b\x1f\x7f-").unwrap())).collect();
            assert_eq!(fold(&value), fold_unicode(&value, &Control::unlimited()), "{value:?}");
        }
    }

    #[test]
    fn without_folding_a_value_stays_as_it_is() {
        assert_eq!(Folding::Off.apply(" É ", &Control::unlimited()).unwrap(), " É ");
    }
}
