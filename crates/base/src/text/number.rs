//! Reads a number and writes it in one form, so that 1,000.50 and 1000.5 are the same.

use std::ops::Range;

use super::chars::{self, Category};

/// These join the numbers of a date, a score, a range, a time, a fraction or a power.
const JOINERS: [char; 5] = ['-', '/', ':', '^', '_'];

/// These stand within one number, before its decimals or between its thousands.
const SEPARATORS: [char; 3] = ['.', ',', '\''];

/// Reads the number whose first digit is at `first_digit`. Returns where it stands, sign included, and replaces `form`
/// with its canonical form.
pub(super) fn read(value: &str, first_digit: usize, form: &mut String) -> Range<usize> {
    form.clear();
    let end = end_of_number(value, skip_spaced_thousands(value, first_digit));
    let mut digits = &value[first_digit..end];
    let rewritten: String;
    if !digits.is_ascii() || digits.contains(' ') {
        let in_ascii = |c: char| if c.is_ascii() { c } else { chars::ascii_digit(c) };
        rewritten = digits.chars().filter(|&c| c != ' ').map(in_ascii).collect();
        digits = &rewritten;
    }

    let mut before = &value[..first_digit];
    match before.strip_suffix('.') {
        Some(before_point) if may_start_number(before_point.strip_suffix('-').unwrap_or(before_point)) => {
            before = before_point;
            write_joined(&format!("0.{digits}"), form);
        }
        _ => write_joined(digits, form),
    }

    // The sign may stand before a currency, which is then a term of its own.
    let before_currency = before.strip_suffix(is_currency);
    let is_negative = before_currency.unwrap_or(before).strip_suffix(['-', '−']).is_some_and(may_start_number);
    if is_negative && form != "0" {
        form.insert(0, '-');
    }
    let before_sign = before.strip_suffix(['-', '−', '+']).filter(|rest| may_start_number(rest));
    before_sign.unwrap_or(before).len()..end
}

fn is_currency(c: char) -> bool {
    chars::category(c) == Category::CurrencySymbol
}

/// Whether a dash or a point after `before` belongs to a number, and is no hyphen or full stop.
fn may_start_number(before: &str) -> bool {
    before.chars().next_back().is_none_or(|c| chars::is_space(c) || "([{=<>~:;,".contains(c) || is_currency(c))
}

/// Where the last group of 1 000 or of 1 234 567 starts. Two groups such as 3 127 may well be two numbers.
fn skip_spaced_thousands(value: &str, first_digit: usize) -> usize {
    let digits_at = |start: usize| value[start..].bytes().take_while(u8::is_ascii_digit).count();
    let first_length = digits_at(first_digit);
    if !(1..=3).contains(&first_length) || value[first_digit..].starts_with('0') {
        return first_digit;
    }
    let mut end = first_digit + first_length;
    let mut groups = 0;
    while value[end..].starts_with(' ') && digits_at(end + 1) == 3 {
        end += 4;
        groups += 1;
    }
    let is_one_number = groups > 1 || (groups == 1 && value[end - 3..].starts_with('0'));
    if is_one_number { end - 3 } else { first_digit }
}

fn end_of_number(value: &str, first_digit: usize) -> usize {
    let mut rest = &value[first_digit..];
    loop {
        rest = rest.trim_start_matches(chars::is_digit);
        let after_punctuation =
            rest.strip_prefix("^-").or(rest.strip_prefix(JOINERS)).or(rest.strip_prefix(SEPARATORS));
        match after_punctuation {
            Some(more) if more.starts_with(chars::is_digit) => rest = more,
            _ => return value.len() - rest.len(),
        }
    }
}

/// 2020/01/05 is 2020-1-5, and 2008/09 is 2008-09. But 1/2, 1:2 and 1-2 are three things.
fn write_joined(digits: &str, form: &mut String) {
    let is_fraction = digits.matches(JOINERS).count() == 1 && digits.split('/').all(|part| part.len() <= 2);
    for part in digits.split_inclusive(JOINERS) {
        let number = part.trim_end_matches(JOINERS);
        if !number.is_empty() {
            write_separated(number, form);
        }
        match &part[number.len()..] {
            "/" if !is_fraction => form.push('-'),
            joiner => form.push_str(joiner),
        }
    }
}

/// Writes digits with separators as a decimal number or, if they are none (1.2.3), as joined numbers.
fn write_separated(digits: &str, form: &mut String) {
    let Some(last_separator) = digits.rfind(SEPARATORS) else { return write_integer(digits, form) };
    let whole = &digits[..last_separator];
    let (separator, decimals) = digits[last_separator..].split_at(1);
    // 1,000 is a thousand, and 1.000 is one.
    let is_only_point = separator == "." && !whole.contains('.');
    if !is_only_point && is_grouped(digits) {
        return write_integer(digits, form);
    }
    let is_decimal =
        separator != "'" && !whole.contains(separator) && (!whole.contains(SEPARATORS) || is_grouped(whole));
    if is_decimal {
        write_integer(whole, form);
        let decimals = decimals.trim_end_matches('0');
        if !decimals.is_empty() {
            form.push('.');
            form.push_str(decimals);
        }
        return;
    }
    for part in digits.split(SEPARATORS) {
        write_integer(part, form);
        form.push('-');
    }
    form.pop();
}

/// Whether one kind of separator cuts `digits` into thousands, or commas cut it in the Indian way (1,00,000).
fn is_grouped(digits: &str) -> bool {
    let Some(separator) = digits.chars().find(|c| SEPARATORS.contains(c)) else { return false };
    let groups: Vec<&str> = digits.split(separator).collect();
    let [first, middle @ .., last] = &groups[..] else { return false };
    let middle_has = |length| middle.iter().all(|group| group.len() == length);
    groups.iter().all(|group| !group.contains(SEPARATORS))
        && first.len() <= 3
        && !first.starts_with('0')
        && last.len() == 3
        && (middle_has(3) || (separator == ',' && middle_has(2)))
}

fn write_integer(digits: &str, form: &mut String) {
    match digits.trim_start_matches('0') {
        "" => form.push('0'),
        significant => form.extend(significant.chars().filter(char::is_ascii_digit)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[track_caller]
    fn assert_forms(cases: &[(&str, &str)]) {
        let mut form = String::new();
        for (value, expected) in cases {
            read(value, value.find(chars::is_digit).unwrap(), &mut form);
            assert_eq!(form, *expected, "{value}");
        }
    }

    #[test]
    fn zeros_and_thousands_do_not_count() {
        assert_forms(&[("007", "7"), ("000", "0"), ("1.50", "1.5"), ("2.0", "2"), ("1.000", "1"), (".5", "0.5")]);
        assert_forms(&[("1,000", "1000"), ("1'000", "1000"), ("1.000.000", "1000000"), ("1,00,000", "100000")]);
        assert_forms(&[("1,000.50", "1000.5"), ("1.000,50", "1000.5"), ("1,5", "1.5"), ("0,125", "0.125")]);
        assert_forms(&[("1,000.500", "1000.5"), ("१२", "12"), ("no.5", "5"), ("5, 6", "5")]);
        assert_forms(&[("1 000", "1000"), ("1 234 567,50", "1234567.5"), ("3 127", "3"), ("1 0000", "1")]);
    }

    #[test]
    fn a_sign_counts_and_a_hyphen_does_not() {
        assert_forms(&[("-5%", "-5"), ("(-5)", "-5"), ("-$5", "-5"), ("$-5", "-5"), ("-.5", "-0.5"), ("+5", "5")]);
        assert_forms(&[("us-66", "66"), ("a - 5", "5"), ("-0.0", "0")]);
    }

    #[test]
    fn joined_digits_are_one_number() {
        assert_forms(&[("2-1", "2-1"), ("2020/01/05", "2020-1-5"), ("05.01.2020", "5-1-2020"), ("2008/09", "2008-9")]);
        assert_forms(&[("1/2", "1/2"), ("10:30", "10:30"), ("10^-3", "10^-3"), ("1,000-2,000", "1000-2000")]);
    }
}
