//! The text whose terms a value of another type has. It is the one that the type's equal values share.

use super::MOST_BYTES;

/// That of a float.
pub fn float(value: impl ToString) -> String {
    value.to_string().replace("inf", "infinity")
}

/// That of a `numeric`, given in the binary form of PostgreSQL's protocol.
pub fn numeric(binary: &[u8]) -> String {
    const NEGATIVE: u16 = 0x4000;
    const NOT_A_NUMBER: u16 = 0xc000;
    let fields: Vec<u16> = binary.as_chunks().0.iter().map(|&pair| u16::from_be_bytes(pair)).collect();
    // A group has four digits, and `weight` groups follow the first before the point.
    let [_, weight, sign, _, ref groups @ ..] = fields[..] else { return String::new() };
    match sign {
        0 | NEGATIVE => {}
        NOT_A_NUMBER => return "nan".to_owned(),
        _ => return "infinity".to_owned(),
    }
    let weight = i32::from(weight as i16);
    let digits_at = |place: i32| {
        let group = usize::try_from(place).ok().and_then(|place| groups.get(place));
        format!("{:04}", group.unwrap_or(&0))
    };
    let whole: String = (0..=weight).take(MOST_BYTES).map(digits_at).collect();
    let decimals: String = (weight + 1..groups.len() as i32).take(MOST_BYTES).map(digits_at).collect();
    let whole = Some(whole.trim_start_matches('0')).filter(|digits| !digits.is_empty()).unwrap_or("0");
    let minus = if sign == NEGATIVE { "-" } else { "" };
    format!("{minus}{whole}.{}", decimals.trim_end_matches('0')).trim_end_matches('.').to_owned()
}

/// That of a day and a time in it. The year before 1 is 0.
pub fn moment([year, month, day]: [i32; 3], microseconds: i64) -> String {
    let (year, era) = if year > 0 { (year, "") } else { (1 - year, " bc") };
    let seconds = microseconds / 1_000_000;
    let mut time = String::new();
    if microseconds > 0 {
        time = format!(" {:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60);
    }
    let fraction = format!(".{:06}", microseconds % 1_000_000);
    let fraction = fraction.trim_end_matches('0').trim_end_matches('.');
    format!("{year:04}-{month:02}-{day:02}{time}{fraction}{era}")
}

/// That of a UUID.
pub fn uuid(bytes: [u8; 16]) -> String {
    let digits = format!("{:032x}", u128::from_be_bytes(bytes));
    [&digits[..8], &digits[8..12], &digits[12..16], &digits[16..20], &digits[20..]].join("-")
}
