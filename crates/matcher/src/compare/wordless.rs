//! Compares values that have no words: amounts, dates and points by their nearness, and codes by their characters.

use koios_analyser::{Kind, are_same_phone_number};

use super::signals::Signals;
use super::spelling;
use super::verdict::Verdict;
use crate::profile::{Profile, Value};

/// The verdicts of two amounts by their relative difference, of two dates by days, and of two points by kilometres.
const NEAR_AMOUNTS: [(f64, Verdict); 4] = [
    (1e-4, Verdict::WithinATenThousandth),
    (0.01, Verdict::WithinAPercent),
    (0.04, Verdict::WithinFourPercent),
    (0.25, Verdict::WithinAQuarter),
];
const EARLIER_DATES: [(f64, Verdict); 3] =
    [(1.0 / 24.0, Verdict::WithinAnHour), (3.0, Verdict::DaysEarlier), (14.0, Verdict::WeeksEarlier)];
const LATER_DATES: [(f64, Verdict); 3] =
    [(1.0 / 24.0, Verdict::WithinAnHour), (3.0, Verdict::DaysLater), (14.0, Verdict::WeeksLater)];
const NEAR_POINTS: [(f64, Verdict); 2] = [(0.1, Verdict::WithinAHundredMetres), (2.0, Verdict::WithinTwoKilometres)];

const DAYS_PER_YEAR: f64 = 366.0;
const KILOMETRES_PER_DEGREE: f64 = 111.2;

/// In a shorter number or code, one other character is no typing error, and a part says nothing.
const SHORTEST_CODE: usize = 5;

/// How far apart two values of one scale are, in the unit of their verdicts.
fn distance(a: &Value, b: &Value) -> Option<f64> {
    let difference = (a.measure - b.measure).abs();
    match (a.kind(), b.kind()) {
        (Kind::Date, Kind::Date) => Some(difference),
        (Kind::Number, Kind::Number) | (Kind::Quantity, Kind::Quantity) => {
            Some(difference / a.measure.abs().max(b.measure.abs()).max(f64::MIN_POSITIVE))
        }
        (Kind::Point, Kind::Point) => {
            let across = f64::from(a.longitude - b.longitude) * a.measure.to_radians().cos();
            Some(difference.hypot(across) * KILOMETRES_PER_DEGREE)
        }
        _ => None,
    }
}

/// From 0 to 1, how near two values are, if they lie on one scale. It falls with the logarithm of their distance.
pub(crate) fn nearness(a: &Value, b: &Value) -> Option<f32> {
    let [near, far] = match a.kind() {
        Kind::Date => [1.0, DAYS_PER_YEAR],
        Kind::Point => [NEAR_POINTS[0].0 / 2.0, KILOMETRES_PER_DEGREE],
        _ => [NEAR_AMOUNTS[0].0, 1.0],
    };
    Some((1.0 - ((distance(a, b)? / near) as f32).ln_1p() / ((far / near) as f32).ln_1p()).max(0.0))
}

/// Two values without words.
pub(super) struct Wordless<'a> {
    pub profile: &'a Profile<'a>,
    pub values: [u32; 2],
}

impl Wordless<'_> {
    /// Whether they are two spellings of one number, date or code.
    pub fn are_same(&self) -> bool {
        let profile = self.profile;
        let [a, b] = self.values.map(|value| profile.value(value));
        let [a_letters, b_letters] = self.values.map(|value| profile.letters.text(value));
        let [a_words, b_words] = self.values.map(|value| profile.tokens.get(value).iter().map(|token| token.word()));
        let has_same_words = a_words.eq(b_words);
        // An amount may leave its currency unsaid, but 5% is not 5.
        let is_percentage = |value: &Value| value.sign == u16::from(b'%');
        let signs_fit = a.sign == b.sign || (a.sign.min(b.sign) == 0 && !is_percentage(a) && !is_percentage(b));
        match (a.kind(), b.kind()) {
            (Kind::Date, Kind::Date) => a.measure == b.measure,
            (Kind::Number, Kind::Number) if has_same_words => signs_fit && a.measure == b.measure,
            (Kind::Phone | Kind::Number, Kind::Phone | Kind::Number) => {
                let is_known_as_phone = a.kind() == Kind::Phone || b.kind() == Kind::Phone;
                self.both_identify() && are_same_phone_number(a_letters, b_letters, is_known_as_phone)
            }
            _ => has_same_words || (a_letters == b_letters && self.identifies_either()),
        }
    }

    /// Only such a value is the same however it is grouped: 2-1 is not 21.
    fn identifies(&self, value: u32) -> bool {
        !self.profile.codes.get(value).is_empty()
    }

    fn both_identify(&self) -> bool {
        self.values.iter().all(|&value| self.identifies(value))
    }

    fn identifies_either(&self) -> bool {
        self.values.iter().any(|&value| self.identifies(value))
    }

    /// If they lie on one scale, and are not the same.
    pub fn by_nearness(&self, column: usize) -> Option<(Signals, Verdict)> {
        let profile = self.profile;
        let [left, right] = self.values.map(|value| profile.value(value));
        let distance = distance(left, right)?;
        let steps: &[(f64, Verdict)] = match left.kind() {
            Kind::Date if left.measure < right.measure => &EARLIER_DATES,
            Kind::Date => &LATER_DATES,
            Kind::Point => &NEAR_POINTS,
            _ => &NEAR_AMOUNTS,
        };
        let near = steps.iter().find(|(most, _)| distance <= *most).map(|&(_, verdict)| verdict);
        let within_a_year = (left.kind() == Kind::Date && distance <= DAYS_PER_YEAR).then_some(Verdict::WithinAYear);
        let by_characters = self.by_characters();
        let verdict = near.or(by_characters).or(within_a_year).unwrap_or(Verdict::Differs);

        // The right values that are as near as this one are those that would agree as well.
        let measures = profile.measures.get(column as u32);
        let reach = (left.measure - right.measure).abs();
        let as_near = measures.partition_point(|&measure| measure <= left.measure + reach)
            - measures.partition_point(|&measure| measure < left.measure - reach);
        let nearness = nearness(left, right)?;
        let signals = Signals {
            rare_agreement: if nearness > 0.0 { profile.rarity(as_near) * nearness.sqrt() } else { 0.0 },
            near_date: if left.kind() == Kind::Date { nearness } else { 0.0 },
            near_amount: if left.kind() == Kind::Date { 0.0 } else { nearness },
            typing_error: f32::from(by_characters == Some(Verdict::TypingError)) / 2.0,
            shared_code: f32::from(by_characters == Some(Verdict::ShortForm)),
            brevity: 1.0,
            ..Signals::default()
        };
        Some((signals, verdict))
    }

    /// Whether one character differs, or one is a part of the other, as a number without its area code is.
    pub fn by_characters(&self) -> Option<Verdict> {
        let mut letters = self.values.map(|value| self.profile.letters.get(value));
        letters.sort_by_key(|letters| letters.len());
        let [short, long] = letters;
        if short.len() < SHORTEST_CODE {
            return None;
        }
        if spelling::typing_errors(short, long) == Some(1) {
            return Some(Verdict::TypingError);
        }
        (long.starts_with(short) || long.ends_with(short)).then_some(Verdict::ShortForm)
    }
}
