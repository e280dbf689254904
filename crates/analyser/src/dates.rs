//! Reads dates in their usual spellings. A whole column tells the order of day and month.

use std::ops::RangeInclusive;

use jiff::SignedDuration;
use jiff::civil::Date;
use koios_base::text::MONTHS;
use koios_base::{Control, Error, ErrorKind, Result};

const WEEKDAYS: [&str; 7] = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];

/// Words that add nothing to a date: "the 5th of May".
const FILLERS: [&str; 6] = ["the", "of", "st", "nd", "rd", "th"];

const LONGEST_DATE_BYTES: usize = 64;

/// Eight digits are a date only in these years.
const COMPACT_YEARS: RangeInclusive<i16> = 1800..=2199;

/// A year of two digits is in the 1900s from here on, as in PostgreSQL.
const CENTURY_PIVOT: u32 = 70;

/// A spreadsheet counts days from here. Only those from 1927 to 2064 are taken for dates.
const SERIAL_EPOCH: Date = jiff::civil::date(1899, 12, 30);
const SERIAL_DAYS: RangeInclusive<u32> = 10_000..=60_000;

const SECONDS_PER_DAY: f64 = 86_400.0;

/// How to read the dates of one column.
#[derive(Debug, Clone, Copy)]
pub struct DateColumn {
    order: Order,
    holds_serial_days: bool,
}

impl DateColumn {
    /// For the left and the right column, if most of their values are dates. No value is empty.
    pub fn pair<'v>(
        lefts: impl Iterator<Item = &'v str>,
        rights: impl Iterator<Item = &'v str>,
        control: &Control,
    ) -> Result<Option<[Self; 2]>> {
        let left = Survey::of(lefts, control);
        if !left.holds_dates() && !left.holds_serial_days() {
            return Ok(None);
        }
        let right = Survey::of(rights, control);
        let fit =
            |one: &Survey, other: &Survey| one.holds_dates() && (other.holds_dates() || other.holds_serial_days());
        if !fit(&left, &right) && !fit(&right, &left) {
            return Ok(None);
        }
        let column = |own: &Survey, other, side| {
            Ok(Self { order: own.order_beside(other, side)?, holds_serial_days: own.holds_serial_days() })
        };
        Ok(Some([column(&left, &right, "left")?, column(&right, &left, "right")?]))
    }

    /// `value` as an ISO date, if it is a date.
    pub fn iso_form(self, value: &str) -> Option<String> {
        if let Some(date) = serial_day(value).filter(|_| self.holds_serial_days) {
            return Some(date.to_string());
        }
        let moment = Moment::parse(value)?;
        Some(format!("{}{}", moment.day.read_in(self.order), moment.time))
    }
}

/// The days from 1970 to a date, and the part of the last one. Mere digits are a date only in a column of dates.
pub(crate) fn days(value: &str) -> Option<f64> {
    let moment = Moment::parse(value).filter(|_| !value.bytes().all(|byte| byte.is_ascii_digit()))?;
    let since_1970 = moment.day.read_in(Order::DayFirst).duration_since(jiff::civil::date(1970, 1, 1));
    let clock = moment.time.get(1..9).unwrap_or_default().split(':');
    let seconds = clock.fold(0, |sum, part| 60 * sum + small_number(part).unwrap_or(0));
    Some((since_1970.as_secs() as f64 + f64::from(seconds)) / SECONDS_PER_DAY)
}

fn serial_day(value: &str) -> Option<Date> {
    let days = number(value.strip_suffix(".0").unwrap_or(value), 5..=5).filter(|days| SERIAL_DAYS.contains(days))?;
    SERIAL_EPOCH.checked_add(SignedDuration::from_hours(24 * i64::from(days))).ok()
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Order {
    DayFirst,
    MonthFirst,
}

/// What the values of a column of dates say about the order of day and month.
#[derive(Default)]
struct Survey {
    values: usize,
    dates: usize,
    serial_days: usize,
    has_day_first: bool,
    has_month_first: bool,
    /// What separates the parts of the dates that end in their year.
    separator: Option<char>,
    /// A value that can be read both ways.
    ambiguous: Option<String>,
}

impl Survey {
    fn of<'v>(values: impl Iterator<Item = &'v str>, control: &Control) -> Self {
        let mut survey = Self::default();
        for value in values {
            control.spend(32);
            let moment = Moment::parse(value);
            survey.values += 1;
            survey.dates += usize::from(moment.is_some());
            survey.serial_days += usize::from(serial_day(value).is_some());
            if let Some(Moment { day: Day::YearLast { day_first, month_first, separator }, .. }) = moment {
                survey.separator.get_or_insert(separator);
                survey.has_day_first |= month_first.is_none();
                survey.has_month_first |= day_first.is_none();
                if day_first.is_some() && month_first.is_some() && day_first != month_first {
                    survey.ambiguous.get_or_insert_with(|| value.to_owned());
                }
            }
        }
        survey
    }

    fn holds_dates(&self) -> bool {
        2 * self.dates > self.values
    }

    fn holds_serial_days(&self) -> bool {
        2 * self.serial_days > self.values
    }

    fn own_order(&self) -> Option<Order> {
        match (self.has_day_first, self.has_month_first) {
            (true, false) => Some(Order::DayFirst),
            (false, true) => Some(Order::MonthFirst),
            _ => None,
        }
    }

    fn order_beside(&self, other: &Self, side: &str) -> Result<Order> {
        match (self.own_order(), &self.ambiguous) {
            (Some(order), _) => Ok(order),
            (None, None) => Ok(Order::DayFirst),
            // Two columns in one spelling have one order, and which it is does not matter.
            (None, Some(_)) if self.separator == other.separator => Ok(other.own_order().unwrap_or(Order::DayFirst)),
            (None, Some(example)) => Err(self.ambiguity(example, side)),
        }
    }

    fn ambiguity(&self, example: &str, side: &str) -> Error {
        let reason =
            if self.has_day_first { "has dates in both orders" } else { "has no day above 12 to tell them by" };
        ErrorKind::InvalidArgument
            .with(format!("day and month are ambiguous in the {side} column's date {}", Error::excerpt(example)))
            .detail(format!("The column {reason}."))
            .hint("Convert the column in a view, with to_date(value, 'DD/MM/YYYY') or to_date(value, 'MM/DD/YYYY').")
    }
}

fn date(year: u32, month: u32, day: u32) -> Option<Date> {
    Date::new(year.try_into().ok()?, month.try_into().ok()?, day.try_into().ok()?).ok()
}

/// A date as it is spelled.
#[derive(Debug, Clone, Copy)]
enum Day {
    Clear(Date),
    /// Three numbers that are a date in at least one order.
    YearLast {
        day_first: Option<Date>,
        month_first: Option<Date>,
        separator: char,
    },
}

impl Day {
    fn parse(text: &str) -> Option<Self> {
        if text.bytes().any(|byte| byte.is_ascii_alphabetic()) {
            return parse_with_month_name(text).map(Self::Clear);
        }
        let Some(separator) = text.chars().find(|c| matches!(c, '-' | '/' | '.')) else {
            return parse_compact(text).map(Self::Clear);
        };
        let parts: Vec<&str> = text.split(separator).map(str::trim).collect();
        let [first, second, last] = parts[..] else { return None };
        if first.len() == 4 {
            return date(year(first)?, small_number(second)?, small_number(last)?).map(Self::Clear);
        }
        // 1.2.10 and 9-3-11 are more likely a version and a score.
        if last.len() == 2 && separator != '/' && first.len() + second.len() < 4 {
            return None;
        }
        let day_first = date(year(last)?, small_number(second)?, small_number(first)?);
        let month_first = date(year(last)?, small_number(first)?, small_number(second)?);
        day_first.or(month_first).map(|_| Self::YearLast { day_first, month_first, separator })
    }

    fn read_in(self, order: Order) -> Date {
        match self {
            Self::Clear(date) => date,
            Self::YearLast { day_first, month_first, .. } => {
                let preferred = if order == Order::DayFirst { day_first } else { month_first };
                preferred.or(day_first).or(month_first).expect("one order gives a date")
            }
        }
    }
}

/// A date, and its time of day.
struct Moment {
    day: Day,
    /// Empty at midnight, and else in one spelling that starts with a space.
    time: String,
}

impl Moment {
    fn parse(value: &str) -> Option<Self> {
        if value.len() > LONGEST_DATE_BYTES || !value.bytes().any(|byte| byte.is_ascii_digit()) {
            return None;
        }
        let value = value.to_ascii_lowercase();
        let Some(colon) = value.find(':') else {
            return Some(Self { day: Day::parse(&value)?, time: String::new() });
        };
        let before_time = value[..colon].trim_end_matches(|c: char| c.is_ascii_digit());
        let date = before_time.strip_suffix([' ', 't'])?.trim_end_matches(',');
        Some(Self { day: Day::parse(date)?, time: parse_time(&value[before_time.len()..])? })
    }
}

fn parse_time(text: &str) -> Option<String> {
    let suffix = text.trim_start_matches(|c: char| c.is_ascii_digit() || matches!(c, ':' | '.'));
    let clock = &text[..text.len() - suffix.len()];
    let (clock, fraction) = clock.split_once('.').unwrap_or((clock, ""));
    let mut parts = clock.split(':');
    let mut hour = small_number(parts.next()?)?;
    let minute = small_number(parts.next()?)?;
    let second = parts.next().map_or(Some(0), small_number)?;
    let mut zone = suffix.trim();
    for (half, hours) in [("am", 0), ("pm", 12)] {
        if let Some(rest) = zone.strip_prefix(half) {
            hour = hour % 12 + hours;
            zone = rest.trim();
        }
    }
    if matches!(zone, "z" | "utc" | "gmt" | "+00" | "+0000" | "+00:00") {
        zone = "";
    }
    let fraction = fraction.trim_end_matches('0');
    let point = if fraction.is_empty() { "" } else { "." };
    let time = format!(" {hour:02}:{minute:02}:{second:02}{point}{fraction}{}", zone.trim_end_matches(":00"));
    Some(if time == " 00:00:00" { String::new() } else { time })
}

fn parse_compact(text: &str) -> Option<Date> {
    let digits = number(text, 8..=8)?;
    date(digits / 10_000, digits / 100 % 100, digits % 100).filter(|date| COMPACT_YEARS.contains(&date.year()))
}

fn parse_with_month_name(text: &str) -> Option<Date> {
    let mut month = None;
    let mut numbers = Vec::new();
    for word in text.split([' ', ',', '.', '-', '/']) {
        for run in word.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit()) {
            let run = std::str::from_utf8(run).ok()?;
            let is_short_for = |name: &&str| run.len() >= 3 && name.starts_with(run);
            if run.starts_with(|c: char| c.is_ascii_digit()) {
                numbers.push(run);
            } else if let Some(index) = MONTHS.iter().position(is_short_for).filter(|_| month.is_none()) {
                month = Some(index as u32 + 1);
            } else if !FILLERS.contains(&run) && !WEEKDAYS.iter().any(is_short_for) {
                return None;
            }
        }
    }
    match numbers[..] {
        [first, day] if first.len() == 4 => date(year(first)?, month?, small_number(day)?),
        [day, last] => date(year(last)?, month?, small_number(day)?),
        _ => None,
    }
}

fn year(text: &str) -> Option<u32> {
    match number(text, 2..=2) {
        Some(short) => Some(short + if short < CENTURY_PIVOT { 2000 } else { 1900 }),
        None => number(text, 4..=4),
    }
}

fn small_number(text: &str) -> Option<u32> {
    number(text, 1..=2)
}

fn number(text: &str, digits: RangeInclusive<usize>) -> Option<u32> {
    let is_number = digits.contains(&text.len()) && text.bytes().all(|byte| byte.is_ascii_digit());
    text.parse().ok().filter(|_| is_number)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The left column after it has met `right`.
    fn unified(left: &[&str], right: &[&str]) -> Result<Vec<String>> {
        let columns = DateColumn::pair(left.iter().copied(), right.iter().copied(), &Control::unlimited())?;
        let form = |value: &&str| columns.and_then(|[left, _]| left.iso_form(value)).unwrap_or(value.to_string());
        Ok(left.iter().map(form).collect())
    }

    #[test]
    fn a_spreadsheets_count_of_days_is_a_date_beside_dates() {
        assert_eq!(unified(&["44260", "36526.0"], &["2020-01-01"]).unwrap(), ["2021-03-05", "2000-01-01"]);
        assert_eq!(unified(&["44260"], &["44261"]).unwrap(), ["44260"]);
    }

    #[test]
    fn clear_spellings_become_iso_dates() {
        for spelling in [
            "2021-3-5",
            "2021/03/05",
            "20210305",
            "5 march 2021",
            "March 5th, 2021",
            "fri, 05-mar-21",
            "the 5th of mar. 2021",
            "05mar2021",
            "2021-03-05t00:00:00.000z",
            "mar 5, 2021 12:00 am",
        ] {
            assert_eq!(unified(&[spelling], &["2020-01-01"]).unwrap(), ["2021-03-05"], "{spelling}");
        }
        assert_eq!(unified(&["5 mar 2021 2:30 pm"], &["2020-01-01"]).unwrap(), ["2021-03-05 14:30:00"]);
    }

    #[test]
    fn one_day_above_twelve_decides_for_the_whole_column() {
        let iso = ["2020-01-01"];
        assert_eq!(unified(&["03/04/2021", "25/12/99"], &iso).unwrap(), ["2021-04-03", "1999-12-25"]);
        assert_eq!(unified(&["03/04/2021", "12/25/99"], &iso).unwrap(), ["2021-03-04", "1999-12-25"]);
    }

    #[test]
    fn an_order_that_matters_and_is_unknown_is_an_error() {
        for column in [&["03/04/2021"][..], &["03/04/2021", "25/12/2021", "12/25/2021"]] {
            assert!(unified(column, &["2020-01-01"]).unwrap_err().message.contains("ambiguous"));
        }
        assert_eq!(unified(&["04/04/2021"], &["2020-01-01"]).unwrap(), ["2021-04-04"]);
        assert_eq!(unified(&["03/04/2021"], &["3/4/2021", "1/31/2021"]).unwrap(), ["2021-03-04"]);
    }

    #[test]
    fn other_columns_stay_as_they_are() {
        assert_eq!(unified(&["03/04/2021"], &["paris"]).unwrap(), ["03/04/2021"]);
        for value in ["1.2.10", "31 february 2021", "may 2021", "12345678", "10:30", "é1:é", "5 mayor 2021"] {
            assert_eq!(unified(&[value], &["2020-01-01"]).unwrap(), [value]);
        }
    }
}
