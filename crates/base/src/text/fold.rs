//! Folding of version 2. It keeps apart what would be glued together: 1½ is not 11/2, and 10² is not 102.

use caseless::Caseless;
use unicode_normalization::UnicodeNormalization;

use super::chars::{self, Category};
use super::{latin_ascii, marks};
use crate::control::Control;

const TATWEEL: char = 'ـ';
const FRACTION_SLASH: char = '⁄';
const TRADE_MARKS: [char; 3] = ['™', '®', '℠'];

/// Invisible tags after this flag say whose flag it is.
const BLACK_FLAG: char = '🏴';
const TAGS: std::ops::RangeInclusive<char> = '\u{e0020}'..='\u{e007f}';

/// The folded form of `value`.
pub(crate) fn fold(value: &str, control: &Control) -> String {
    let mut folded = Folded { text: String::with_capacity(value.len()), base: ' ', line: Line::Base, gap: Gap::None };
    for c in value.nfd() {
        control.tick();
        folded.add(c);
    }
    control.cancellable(folded.text.nfc()).collect()
}

/// Where a digit stands.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Line {
    Base,
    Superscript,
    Subscript,
}

impl Line {
    fn of(c: char) -> Self {
        match c {
            '¹' | '²' | '³' | '⁰' | '⁴'..='⁻' => Self::Superscript,
            '₀'..='₋' => Self::Subscript,
            _ => Self::Base,
        }
    }
}

/// Before what a space is due.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Gap {
    None,
    BeforeDigit,
    BeforeAlphanumeric,
    BeforeAnything,
}

/// The result so far, still decomposed.
struct Folded {
    text: String,
    /// The last character that was no mark.
    base: char,
    /// The line of the last character.
    line: Line,
    gap: Gap,
}

impl Folded {
    fn add(&mut self, c: char) {
        if TAGS.contains(&c) && self.base == BLACK_FLAG {
            return self.text.push(c);
        }
        if chars::is_invisible(c) {
            return;
        }
        self.move_to(Line::of(c));
        if c.is_ascii() || chars::is_mark(c) {
            self.add_simple(c);
        } else if TRADE_MARKS.contains(&c) {
            self.widen_gap(Gap::BeforeAlphanumeric);
        } else if let Some(form) = latin_ascii::correction(c) {
            self.push_ascii(form);
        } else {
            self.add_decomposed(c);
        }
    }

    /// Writes 10² as 10^2. After a letter, as in m² and H₂O, people type the plain digit.
    fn move_to(&mut self, line: Line) {
        if line == self.line {
            return;
        }
        if self.base.is_ascii_digit() && self.gap <= Gap::BeforeDigit {
            match line {
                Line::Superscript => self.push('^'),
                Line::Subscript => self.push('_'),
                Line::Base => self.widen_gap(Gap::BeforeDigit),
            }
        }
        self.line = line;
    }

    /// Adds the compatibility decomposition of `c`, which may be a whole number or word.
    fn add_decomposed(&mut self, c: char) {
        let category = chars::category(c);
        let parts = || std::iter::once(c).nfkd();
        let is_own_number =
            category == Category::OtherNumber && self.line == Line::Base && parts().any(|part| part.is_ascii_digit());
        let is_own_word = category == Category::OtherSymbol && parts().count() > 1 && parts().all(chars::is_letter);
        let is_fraction = is_own_number && parts().any(|part| part == FRACTION_SLASH);
        if (is_own_number && self.base.is_ascii_digit())
            || ((is_own_word || is_fraction) && chars::is_letter(self.base))
        {
            self.widen_gap(Gap::BeforeAnything);
        }
        for part in parts().default_case_fold().nfkd() {
            self.add_simple(part);
        }
        if is_own_number && self.base.is_ascii_digit() {
            self.widen_gap(Gap::BeforeDigit);
        }
    }

    /// Adds a character that does not decompose.
    fn add_simple(&mut self, c: char) {
        if chars::is_space(c) {
            self.widen_gap(Gap::BeforeAnything);
            self.base = ' ';
        } else if c.is_ascii() {
            self.push(c.to_ascii_lowercase());
        } else if chars::is_mark(c) {
            if marks::makes_a_difference(self.base, c) {
                self.text.push(c);
            }
        } else if chars::is_digit(c) {
            self.push(chars::ascii_digit(c));
        } else if let Some(form) = latin_ascii::ascii_form(c) {
            self.push_ascii(form);
        } else if c != TATWEEL {
            self.push(marks::common_arabic_form(c));
        }
    }

    fn widen_gap(&mut self, gap: Gap) {
        self.gap = self.gap.max(gap);
    }

    fn push_ascii(&mut self, form: &str) {
        for c in form.chars() {
            self.push(c.to_ascii_lowercase());
        }
    }

    fn push(&mut self, c: char) {
        let is_space_due = match self.gap {
            Gap::None => false,
            Gap::BeforeDigit => c.is_ascii_digit(),
            Gap::BeforeAlphanumeric => chars::is_alphanumeric(c),
            Gap::BeforeAnything => true,
        };
        if is_space_due && !self.text.is_empty() {
            self.text.push(' ');
        }
        self.text.push(c);
        self.base = c;
        self.gap = Gap::None;
    }
}

#[cfg(test)]
mod tests {
    use xxhash_rust::xxh3::Xxh3;

    use super::*;
    use crate::text::Terms;

    fn folded(value: &str) -> String {
        fold(value, &Control::unlimited())
    }

    #[track_caller]
    fn assert_folds(cases: &[(&str, &str)]) {
        for (raw, expected) in cases {
            assert_eq!(folded(raw), *expected, "{raw:?}");
        }
    }

    fn assigned_chars() -> impl Iterator<Item = char> {
        ('\0'..=char::MAX).filter(|&c| !matches!(chars::category(c), Category::Unassigned | Category::PrivateUse))
    }

    #[test]
    fn invisible_characters_go() {
        assert_folds(&[
            ("\u{feff}Ger\u{ad}many\u{200f}", "germany"),
            ("a\u{200b}b\u{2060}c\u{1}d\u{7f}", "abcd"),
            ("\u{200b} \u{202a}\u{3164}", ""),
            ("a \u{200d} b\tc\u{85}d", "a b c d"),
            ("❤\u{fe0f}", "❤"),
        ]);
    }

    #[test]
    fn letters_quotes_dashes_and_digits_become_ascii() {
        assert_folds(&[
            ("Kırıkkale İzmir", "kirikkale izmir"),
            ("ŁÓDŹ Ærø Þórshöfn Đà Nẵng Straße Œuf Ħamrun Ŋ", "lodz aero thorshofn da nang strasse oeuf hamrun n"),
            ("O’Neil d´or Hawaiʻi “x” 5′ 3″", "o'neil d'or hawai'i \"x\" 5' 3\""),
            ("a–b—c‑d −5", "a-b-c-d -5"),
            ("١٢٣ ۴۵ १२ ๓ ９ 𝟗𝟘 ٣٫٥", "123 45 12 3 9 90 3.5"),
            ("ＡＢＣ ﬁ ㎒", "abc fi mhz"),
        ]);
    }

    #[test]
    fn optional_marks_go() {
        assert_folds(&[
            ("Орёл Москва́", "орел москва"),
            ("ΆΘΗΝΑΣ", "αθηνασ"),
            ("مُحَمَّد محـــمد", "محمد محمد"),
            ("علی کریم أحمد إيران", "علي كريم احمد ايران"),
            ("יְרוּשָׁלַיִם", "ירושלים"),
        ]);
    }

    #[test]
    fn marks_that_make_a_letter_stay() {
        for value in ["йошкар-ола", "україна", "ѓорче", "が", "パン", "서울", "भारत", "ประเทศไทย", "தமிழ்", "سؤال"]
        {
            assert_eq!(folded(value), value);
        }
    }

    #[test]
    fn nothing_is_glued_or_changes_its_meaning() {
        assert_folds(&[
            ("Nutella™, Intel®Core", "nutella, intel core"),
            ("1½ inch, ¾", "1 1/2 inch, 3/4"),
            ("10² 10⁻³ 2¹⁰ 101₂ m² H₂O", "10^2 10^-3 2^10 101_2 m2 h2o"),
            ("①② x²3", "1 2 x2 3"),
            ("Dom№5 5㎏", "dom no5 5kg"),
            ("x ≠ 0 ∉ ≮", "x ≠ 0 ∉ ≮"),
        ]);
        let flag = |region: &str| {
            let tags = region.chars().map(|c| char::from_u32(0xe0000 + c as u32).unwrap());
            folded(&std::iter::once(BLACK_FLAG).chain(tags).collect::<String>())
        };
        assert_ne!(flag("gbeng"), flag("gbsct"));
    }

    #[test]
    fn folding_twice_changes_nothing() {
        for c in assigned_chars() {
            let once = folded(&format!("a{c}1{c}"));
            assert_eq!(folded(&once), once, "U+{:04X}", c as u32);
        }
    }

    /// If this fails, a table has changed. Sets that were stored would no longer be found: keep the old table.
    #[test]
    fn every_character_is_read_as_at_release() {
        let mut checksum = Xxh3::new();
        for c in assigned_chars() {
            let value = folded(&format!("a{c} 1{c}"));
            checksum.update(value.as_bytes());
            for term in Terms::of(&value).iter() {
                checksum.update(&term.key.to_le_bytes());
            }
        }
        assert_eq!(checksum.digest(), 9_198_478_685_869_046_221);
    }
}
