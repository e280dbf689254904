//! Undoes what exports and spreadsheets do to a value.
//!
//! Users' indexes hold what `koios.terms` makes of the result, so that may never change. Further repairs go into a
//! function of their own.

use std::borrow::Cow;

use encoding_rs::{WINDOWS_1251, WINDOWS_1252};

/// Text is often escaped or decoded wrongly twice, and hardly ever more often.
const MOST_LAYERS: usize = 3;

/// A spreadsheet keeps no more digits than this.
const MOST_DIGITS: usize = 15;

/// `value` as it was before it was escaped, decoded wrongly or passed through a spreadsheet. It must not be folded yet.
pub fn repair(value: &str) -> Cow<'_, str> {
    let mut text = Cow::Borrowed(without_spreadsheet_quotes(value.trim()));
    for _ in 0..MOST_LAYERS {
        let Some(better) = unescaped(&text).or_else(|| decoded_again(&text)) else { break };
        text = Cow::Owned(better);
    }
    without_exponent(&text).map_or(text, Cow::Owned)
}

/// A spreadsheet is told to keep a number as text by `'007` or `="007"`.
fn without_spreadsheet_quotes(value: &str) -> &str {
    if let Some(inner) = value.strip_prefix("=\"").and_then(|rest| rest.strip_suffix('"')) {
        return inner;
    }
    let is_number = |rest: &&str| rest.starts_with(|c: char| c.is_ascii_digit() || matches!(c, '+' | '-'));
    value.strip_prefix('\'').filter(is_number).unwrap_or(value)
}

fn unescaped(text: &str) -> Option<String> {
    if !text.contains('&') {
        return None;
    }
    // Text that was put in capitals after it was escaped has these.
    let known_case = text.replace("&AMP;", "&amp;").replace("&NBSP;", "&nbsp;").replace("&APOS;", "&apos;");
    let decoded = html_escape::decode_html_entities(&known_case);
    (decoded != text).then(|| decoded.into_owned())
}

/// UTF-8 that was read as a code page. Real text of a code page is hardly ever valid UTF-8 as well.
fn decoded_again(text: &str) -> Option<String> {
    if text.is_ascii() {
        return None;
    }
    let as_latin1: Option<Vec<u8>> = text.chars().map(|c| u8::try_from(c).ok()).collect();
    let as_windows = [WINDOWS_1252, WINDOWS_1251].into_iter().filter_map(|encoding| {
        let (bytes, _, has_other_characters) = encoding.encode(text);
        // Two Cyrillic letters may be valid UTF-8 by chance.
        let is_long_enough = encoding == WINDOWS_1252 || bytes.iter().filter(|byte| !byte.is_ascii()).count() > 4;
        (!has_other_characters && is_long_enough).then(|| bytes.into_owned())
    });
    as_latin1.into_iter().chain(as_windows).find_map(|bytes| String::from_utf8(bytes).ok())
}

/// 3.47514E+05 is 347514. Without a point or a sign, as in 12E4, it is more likely a code.
fn without_exponent(text: &str) -> Option<String> {
    let (mantissa, exponent) = text.split_once(['e', 'E'])?;
    let (whole, decimals) = mantissa.split_once(['.', ',']).unwrap_or((mantissa, ""));
    let is_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    let first_digit = whole.strip_prefix('-').unwrap_or(whole);
    let is_marked = !decimals.is_empty() || exponent.starts_with('+');
    if first_digit.len() != 1 || !is_digits(first_digit) || !is_digits(decimals) || !is_marked {
        return None;
    }
    let exponent =
        exponent.parse::<i8>().ok().filter(|exponent| usize::from(exponent.unsigned_abs()) <= MOST_DIGITS)?;
    let number: f64 = format!("{whole}.{decimals}0e{exponent}").parse().ok()?;
    (decimals.len() < MOST_DIGITS).then(|| number.to_string())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn damage_is_undone() {
        for (damaged, whole) in [
            ("MÃ¼nchen", "München"),
            ("MÃƒÂ¼nchen", "München"),
            ("Oâ€™Neill", "O’Neill"),
            ("Ã\u{9f}", "ß"),
            ("РњРѕСЃРєРІР°", "Москва"),
            ("Marks &amp;amp; Co", "Marks & Co"),
            ("MARKS &AMP; CO", "MARKS & CO"),
            ("Cr&egrave;me br&#251;l&#xe9;e", "Crème brûlée"),
            ("'00420", "00420"),
            ("=\"00420\"", "00420"),
            ("8.1205E+04", "81205"),
            ("1,5E+03", "1500"),
            ("2E+06", "2000000"),
            ("2.5E-03", "0.0025"),
        ] {
            assert_eq!(repair(damaged), whole);
        }
    }

    #[test]
    fn whole_values_stay() {
        for value in
            ["São Tomé", "Âme", "Москва", "Сі", "R&D", "AT&T; Bell", "'t Hooft", "12E4", "1e5", "5.0e+400", "e"]
        {
            assert_eq!(repair(value), value);
        }
    }
}
