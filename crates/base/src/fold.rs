//! Folding: the spelling differences that never count.

use std::borrow::Cow;

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

use crate::{Control, ErrorKind, Result};

/// The longest value that is read at all.
pub const MAX_VALUE_BYTES: usize = 16 << 20;

/// Whether a model folds its values.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Folding(pub bool);

impl Folding {
    /// The form of `value` that sets hold and models compare. An empty result is no value.
    pub fn apply<'a>(self, value: &'a str, control: &Control) -> Result<Cow<'a, str>> {
        if value.len() > MAX_VALUE_BYTES {
            return Err(ErrorKind::LimitExceeded
                .with(format!("a value is longer than {} MB", MAX_VALUE_BYTES >> 20))
                .hint("Leave this column out, or shorten its values in a view."));
        }
        control.spend(1 + value.len() / 16);
        Ok(match self.0 {
            false => Cow::Borrowed(value),
            true if is_tidy_ascii(value.as_bytes()) => {
                if value.bytes().any(|byte| byte.is_ascii_uppercase()) {
                    value.to_ascii_lowercase().into()
                } else {
                    value.into()
                }
            }
            true if value.is_ascii() => Cow::Owned(collapse(value.chars().map(|c| c.to_ascii_lowercase()))),
            true => Cow::Owned(fold_unicode(value, control)),
        })
    }
}

/// Printable ASCII with single spaces between words. The loops do not branch, so they are vectorised.
fn is_tidy_ascii(bytes: &[u8]) -> bool {
    let is_printable = bytes.iter().fold(true, |all, byte| all & (b' '..0x7f).contains(byte));
    let repeats_space =
        bytes.iter().zip(bytes.iter().skip(1)).fold(false, |any, (&a, &b)| any | ((a == b' ') & (b == b' ')));
    is_printable && !repeats_space && bytes.first() != Some(&b' ') && bytes.last() != Some(&b' ')
}

fn fold_unicode(value: &str, control: &Control) -> String {
    use caseless::Caseless;
    // From U+0400 up a mark often makes another letter: й is not и.
    let mut drops_marks = false;
    let kept = value.nfkd().default_case_fold().nfkd().filter(|&c| {
        control.tick();
        if !is_combining_mark(c) {
            drops_marks = c < '\u{400}';
        }
        !(drops_marks && ('\u{300}'..='\u{36f}').contains(&c))
    });
    collapse(kept.nfc())
}

fn collapse(chars: impl Iterator<Item = char>) -> String {
    let mut out = String::with_capacity(chars.size_hint().1.unwrap_or(32));
    let mut gap = false;
    for c in chars {
        if c.is_whitespace() {
            gap = !out.is_empty();
            continue;
        }
        if std::mem::take(&mut gap) {
            out.push(' ');
        }
        out.push(c);
    }
    out
}

#[cfg(test)]
mod tests {
    use super::*;

    fn fold(value: &str) -> String {
        Folding(true).apply(value, &Control::unlimited()).unwrap().into_owned()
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
    fn folding_can_be_off() {
        assert_eq!(Folding(false).apply(" É ", &Control::unlimited()).unwrap(), " É ");
    }
}
