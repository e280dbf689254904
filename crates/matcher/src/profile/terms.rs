//! The terms by which records find each other: trigrams, and *keys*, each of which stands for a whole word or more.

use koios_analyser::{Analysis, Kind, Knowledge, Sense, Token, TokenKind, WordClass};
use xxhash_rust::xxh3::xxh3_64_with_seed;

/// So many last digits of a telephone number are the same with any prefix.
const LOCAL_DIGITS: usize = 7;

/// The longest acronym.
pub(crate) const MOST_INITIALS: usize = 7;

/// Near values share a cell of a grid with this width: for amounts as a ratio, in days, and in degrees.
const AMOUNT_CELL: f64 = 0.06;
const DATE_CELL: f64 = 8.0;
const POINT_CELL: f64 = 0.02;

/// Keeps the keys of different things apart.
#[derive(Clone, Copy)]
enum Seed {
    Word = 1,
    Meaning,
    Code,
    Cell,
}

fn key(bytes: &[u8], seed: Seed) -> u64 {
    xxh3_64_with_seed(bytes, seed as u64)
}

/// From 0 to 1, how rare something is that so many of `records` hold.
pub fn rarity(holders: usize, records: usize) -> f32 {
    let records = records.max(1) as f32;
    (records / holders.max(1) as f32).ln_1p() / records.ln_1p()
}

/// The runs of three characters of the tokens with spaces around them. Some may come twice. Signs other than a
/// point and a minus count as one, so that there are fewer trigrams than a `u16` has numbers.
pub(super) fn trigrams<'a>(tokens: impl Iterator<Item = &'a Token>) -> Vec<u64> {
    let mut window = u64::from(u16::from_be_bytes(*b"  "));
    let bytes = tokens.flat_map(|token| token.text.bytes().chain(*b" "));
    bytes
        .map(|byte| {
            let byte = if matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b' ' | b'.' | b'-') { byte } else { b'?' };
            window = ((window << 8) | u64::from(byte)) & 0xff_ffff;
            window
        })
        .collect()
}

pub(super) fn characters_of(trigram: u64) -> [u8; 3] {
    let [.., a, b, c] = trigram.to_be_bytes();
    [a, b, c]
}

pub(super) fn word_key(text: &str) -> u64 {
    key(text.as_bytes(), Seed::Word)
}

/// Those of a value's words, of their other names, of its acronym, of its codes, and of its neighbourhood.
pub(super) fn keys(analysis: &Analysis, senses: &[Sense]) -> Vec<u64> {
    let mut keys: Vec<u64> = analysis.tokens.iter().map(|token| word_key(&token.text)).collect();
    keys.extend(senses.iter().map(|sense| key(&sense.meaning.to_le_bytes(), Seed::Meaning)));
    keys.extend(acronym(&analysis.tokens).map(|acronym| word_key(&acronym)));
    for code in &analysis.codes {
        let is_number = code.bytes().all(|byte| byte.is_ascii_digit());
        let start = if is_number { code.len().saturating_sub(LOCAL_DIGITS) } else { 0 };
        keys.push(key(&code.as_bytes()[start..], Seed::Code));
    }

    let reading = analysis.reading;
    let place = match reading.kind {
        Kind::Number | Kind::Quantity => [reading.measure.abs().ln_1p() / AMOUNT_CELL, 0.0],
        Kind::Date => [reading.measure / DATE_CELL, -1.0],
        Kind::Point => [reading.measure / POINT_CELL, reading.longitude / POINT_CELL],
        _ => return keys,
    };
    keys.push(key(&reading.measure.to_le_bytes(), Seed::Cell));
    // Two grids, half a cell apart, so that a border does not part neighbours.
    for shift in [0.0, 0.5] {
        let cell = place.map(|coordinate| (coordinate + shift).floor() - shift);
        keys.push(key(bytemuck::bytes_of(&cell), Seed::Cell));
    }
    keys
}

fn acronym(tokens: &[Token]) -> Option<String> {
    let counts = |token: &&Token| {
        let is_noise = matches!(Knowledge::class_of(&token.text), WordClass::Filler | WordClass::LegalForm);
        token.kind != TokenKind::Number && !token.is_bracketed && !is_noise
    };
    let initials: String = tokens.iter().filter(counts).map(|token| &token.text[..1]).collect();
    (2..=MOST_INITIALS).contains(&initials.len()).then_some(initials)
}
