//! What sort of thing a value is.

use std::ops::RangeInclusive;

use koios_base::text::{TermKind, Terms};

use crate::tokens::is_currency;
use crate::{dates, units};

/// With its country code or without.
const PHONE_DIGITS: RangeInclusive<usize> = 7..=15;

/// Without a plus sign, a number must be this long before one with more digits in front is the same.
const SHORTEST_NATIONAL_NUMBER: usize = 9;

/// What sort of thing a value is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[repr(u8)]
pub enum Kind {
    /// Anything else: a name, an address, a title.
    Words,
    /// One of e-mail.
    Mail,
    /// One on the web.
    Web,
    /// One number, perhaps with a currency or a percent sign.
    Number,
    /// A number with its unit of measure.
    Quantity,
    /// A day, perhaps with a time.
    Date,
    /// A latitude and a longitude.
    Point,
    /// Digits in groups, or after a plus sign.
    Phone,
    /// Digits with a few letters, a hash, or mere signs.
    Code,
}

impl Kind {
    /// Every kind, at the place of its number.
    pub const ALL: [Self; 9] = [
        Self::Words,
        Self::Mail,
        Self::Web,
        Self::Number,
        Self::Quantity,
        Self::Date,
        Self::Point,
        Self::Phone,
        Self::Code,
    ];

    /// Whether such a value is compared word by word.
    pub fn has_words(self) -> bool {
        matches!(self, Self::Words | Self::Mail | Self::Web)
    }
}

/// The kind of a value, and where it lies on a scale.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Reading {
    /// What it is.
    pub kind: Kind,
    /// A number, a quantity in its base unit, a date in days, or a point's latitude. Else zero.
    pub measure: f64,
    /// A point's longitude.
    pub longitude: f64,
}

impl Reading {
    /// Reads a folded value.
    pub fn of(value: &str) -> Self {
        let plain = |kind| Self { kind, measure: 0.0, longitude: 0.0 };
        if let Some(kind) = address_kind(value) {
            return plain(kind);
        }
        if !value.bytes().any(|byte| byte.is_ascii_digit()) && value.contains(char::is_alphabetic) {
            return plain(Kind::Words);
        }
        if let Some(measure) = dates::days(value) {
            return Self { measure, ..plain(Kind::Date) };
        }
        if let Some(point) = point(value) {
            return point;
        }
        let terms = Terms::of(value);
        let is_international = value.starts_with('+') && !value.contains(['.', ',']);
        match amount(&terms) {
            Some(_) if is_international && is_phone_number(value) => plain(Kind::Phone),
            Some(amount) => amount,
            None if is_phone_number(value) => plain(Kind::Phone),
            None if !terms.has_words() || is_code(&terms) => plain(Kind::Code),
            None => plain(Kind::Words),
        }
    }
}

fn address_kind(value: &str) -> Option<Kind> {
    if value.contains(' ') {
        return None;
    }
    if ["http://", "https://", "www."].iter().any(|start| value.starts_with(start)) {
        return Some(Kind::Web);
    }
    let (person, host) = value.split_once('@')?;
    (!person.is_empty() && host.contains('.')).then_some(Kind::Mail)
}

/// An address of mail or web without what all of them may have in front.
pub(crate) fn bare_address(value: &str) -> &str {
    ["mailto:", "http://", "https://", "www."]
        .iter()
        .fold(value, |rest, start| rest.strip_prefix(start).unwrap_or(rest))
}

fn point(value: &str) -> Option<Reading> {
    let (first, second) = value.trim_matches(['(', ')']).split_once([',', ';', ' '])?;
    let degrees = |text: &str, most: f64| {
        let is_precise = text.split_once('.')?.1.trim().len() > 2;
        text.trim().parse::<f64>().ok().filter(|degrees| is_precise && degrees.abs() <= most)
    };
    Some(Reading { kind: Kind::Point, measure: degrees(first, 180.0)?, longitude: degrees(second, 180.0)? })
}

fn amount(terms: &Terms) -> Option<Reading> {
    let mut rest = terms.iter().filter(|term| !(term.kind == TermKind::Symbol && is_currency(terms.text(term))));
    let form = terms.number_form(rest.next().filter(|term| term.kind == TermKind::Number)?);
    let (kind, form) = match rest.next() {
        Some(unit) => (Kind::Quantity, units::in_base_unit(&form, terms.text(unit))?.0),
        None => (Kind::Number, form),
    };
    let measure = form.parse::<f64>().ok().filter(|measure| measure.is_finite() && rest.next().is_none())?;
    // Accounts show a loss in brackets.
    let value = terms.value();
    let is_loss = value.starts_with('(') && value.ends_with(')') && value.contains(['.', ',']);
    Some(Reading { kind, measure: if is_loss { -measure } else { measure }, longitude: 0.0 })
}

fn is_phone_number(value: &str) -> bool {
    let digits = value.strip_prefix('+').unwrap_or(value);
    digits.bytes().all(|byte| byte.is_ascii_digit() || b" ()-./+".contains(&byte))
        && PHONE_DIGITS.contains(&digits.bytes().filter(u8::is_ascii_digit).count())
}

/// The digits of a telephone number as they are dialled. An international one starts with a plus sign.
pub(crate) fn dialled(value: &str) -> String {
    let is_international = value.trim_start_matches('(').starts_with('+');
    let sign = if is_international { "+" } else { "" };
    let value = if is_international { value.replace("(0)", "") } else { value.to_owned() };
    sign.chars().chain(value.chars().filter(char::is_ascii_digit)).collect()
}

/// Whether two strings of digits are one telephone number, with its country code and without. `is_known_as_phone` says
/// that one of them was written as such a number.
pub fn are_same_phone_number(a: &str, b: &str, is_known_as_phone: bool) -> bool {
    let is_full_form_of = |full: &str, short: &str| {
        let international = full.strip_prefix('+').or(full.strip_prefix("00").filter(|_| is_known_as_phone));
        let national = short.trim_start_matches(['+', '0']);
        let Some(country) = international.unwrap_or(full).strip_suffix(national) else { return false };
        if country.is_empty() || short.starts_with('+') {
            return country.trim_start_matches('0').is_empty() && national.len() >= *PHONE_DIGITS.start();
        }
        // Seven digits after three more are a local number and its area, and may be in any area.
        let is_plausible = match international {
            Some(_) => national.len() >= *PHONE_DIGITS.start(),
            None => (is_known_as_phone || short.starts_with('0')) && national.len() >= SHORTEST_NATIONAL_NUMBER,
        };
        is_plausible && country.len() <= 3
    };
    is_full_form_of(a, b) || is_full_form_of(b, a)
}

/// "tr-8857-f" and "ec1 4ab" are codes, and "12 elm st" is not.
fn is_code(terms: &Terms) -> bool {
    let longest_run = if terms.value().contains(' ') { 2 } else { 3 };
    let mut words = terms.iter().filter(|term| term.kind != TermKind::Number);
    terms.value().is_ascii() && words.all(|term| term.span.len() <= longest_run)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_kind_is_recognised() {
        for (kind, values) in [
            (Kind::Words, &["paris", "12 elm st", "may", "store 7", "東京", "c++"][..]),
            (Kind::Mail, &["ann@example.org"]),
            (Kind::Web, &["https://example.org/7", "www.example.org"]),
            (Kind::Number, &["7", "-1,000.50", "$12", "5%", "+5", "20210305", "4155550100"]),
            (Kind::Quantity, &["1.5kg", "330 ml"]),
            (Kind::Date, &["2021-03-05", "5 march 2021", "25/12/2021", "2021-03-05t10:00:00z"]),
            (Kind::Point, &["52.3702, 4.8952", "(-33.868,151.209)"]),
            (Kind::Phone, &["(415) 555-0100", "+14155550100", "+44 (0)20 7946 0958", "555-0100"]),
            (Kind::Code, &["qx-2210-b", "ec1 4ab", "2-1", "123e4567-face-12d3-abcd-426614174000", "?!"]),
        ] {
            for value in values {
                assert_eq!(Reading::of(value).kind, kind, "{value}");
            }
        }
    }

    #[test]
    fn amounts_have_their_measure() {
        for (value, measure) in [("1.234,50 €", 1234.5), ("(12.50)", -12.5), ("0.75 l", 750.0), ("1970-01-03", 2.0)] {
            assert_eq!(Reading::of(value).measure, measure, "{value}");
        }
    }

    #[test]
    fn a_phone_number_is_the_same_with_its_country_code() {
        let are_same = |a, b| are_same_phone_number(&dialled(a), &dialled(b), true);
        for (a, b) in [
            ("+1 212 555 0100", "(212) 555-0100"),
            ("1-212-555-0100", "212.555.0100"),
            ("+44 (0)20 7946 0958", "020 7946 0958"),
            ("0049 30 901820", "+49 30 901820"),
            ("030 901820", "+4930901820"),
            ("442079460958", "+44 20 7946 0958"),
        ] {
            assert!(are_same(a, b) && are_same(b, a), "{a}");
        }
        for (a, b) in [("+1 212 555 0100", "+44 212 555 0100"), ("212 555 0100", "555 0100"), ("+12125550100", "0100")]
        {
            assert!(!are_same(a, b), "{a}");
        }
        assert!(!are_same_phone_number("12125550100", "2125550100", false));
    }
}
