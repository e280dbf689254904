//! How much it says that two columns share a value. The unit is a word, such as a name.
//!
//! Unrelated columns share small numbers, dates and letters all the time, and a UUID never.

use koios_analyser::{Kind, Reading};
use koios_base::text::is_ideograph;

/// Integers below this are counts, ranks, codes and years as often as they are identifiers.
pub const LEAST_TELLING_INTEGER: i64 = 2200;

/// Values that say less than this come in ranges, which overlap by chance. Together they say little more than one does.
const FAINT: f64 = 0.2;
const MOST_OF_FAINT_VALUES: f64 = 2.0;

/// That of several values.
#[derive(Debug, Clone, Copy, Default)]
pub struct Information {
    telling: f64,
    faint: f64,
}

impl Information {
    /// Adds that of one value.
    pub fn add(&mut self, of_value: f64) {
        if of_value < FAINT {
            self.faint += of_value;
        } else {
            self.telling += of_value;
        }
    }

    pub fn total(self) -> f64 {
        self.telling + self.faint.min(MOST_OF_FAINT_VALUES)
    }
}

/// That of one value.
pub fn information(value: &str) -> f64 {
    let letters: usize = value.chars().filter(|c| c.is_alphabetic()).map(width).sum();
    let digits = value.bytes().filter(u8::is_ascii_digit).count();
    match (letters, digits) {
        // A day, and no moment within it.
        (_, 3..=8) if letters + digits < value.len() && Reading::of(value).kind == Kind::Date => 0.05,
        (_, 12..) if letters > 0 => 3.0,
        (0, 6..) => 0.6,
        (0, _) => 0.02,
        (1 | 2, 3..) => 0.8,
        (1, _) => 0.1,
        (2, 0) => 0.6,
        // An ordinal, or a number with its unit.
        (2, _) => 0.15,
        _ => 1.0,
    }
}

/// A character in letters. One of Chinese, Japanese or Korean says as much as a syllable.
pub fn width(c: char) -> usize {
    let is_syllable = is_ideograph(c) || matches!(c, '\u{3040}'..='\u{30ff}' | '\u{ac00}'..='\u{d7a3}');
    if is_syllable { 2 } else { 1 }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_coincides_says_little() {
        for common in ["7", "2019", "2-1", "12.5", "2020-01-05", "5 jan 2020", "25/12/2020", "y", "3rd"] {
            assert!(information(common) <= 0.15, "{common}");
        }
        for telling in ["france", "東京", "c1042", "0b7e6f0a-52c1-4d0e-9a31-7c55e1d0a9f4"] {
            assert!(information(telling) >= 0.8, "{telling}");
        }
    }

    #[test]
    fn a_long_range_says_no_more_than_two_words() {
        let mut of_range = Information::default();
        for number in 0..10_000 {
            of_range.add(information(&number.to_string()));
        }
        assert_eq!(of_range.total(), 2.0);
    }
}
