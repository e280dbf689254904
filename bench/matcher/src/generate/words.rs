//! Changes to the words of a value.

use std::sync::LazyLock;

use fastrand::Rng;
use koios_analyser::{Knowledge, WordClass};
use koios_tests::link::Row;

use super::pick;

pub fn split(value: &str) -> Vec<String> {
    value.split(' ').filter(|word| !word.is_empty()).map(str::to_lowercase).collect()
}

pub fn has_digit(word: &str) -> bool {
    word.contains(|c: char| c.is_ascii_digit())
}

pub fn class_of(word: &str) -> WordClass {
    Knowledge::class_of(word.trim_matches(['.', ',']))
}

/// The place of a random word that `fits`.
pub fn find(words: &[String], fits: impl Fn(&str) -> bool, rng: &mut Rng) -> Option<usize> {
    rng.choice((0..words.len()).filter(|&place| fits(&words[place])).collect::<Vec<_>>())
}

/// A word of the column, without digits if it has such a one.
pub fn any_word(pool: &[Row], column: usize, rng: &mut Rng) -> String {
    let words = split(&pool[rng.usize(..pool.len())].values[column]);
    find(&words, |word| !has_digit(word), rng).map_or("other".into(), |place| words[place].clone())
}

/// The names of a random thing of a class.
pub fn any_of_class(class: WordClass, rng: &mut Rng) -> &'static [String] {
    static BY_CLASS: LazyLock<[Vec<&[String]>; WordClass::ALL.len()]> =
        LazyLock::new(|| WordClass::ALL.map(|(class, _)| Knowledge::words_of(class).collect()));
    pick(&BY_CLASS[class as usize], rng)
}

/// With one letter wrong, and no digit.
pub fn mistyped(value: &str, rng: &mut Rng) -> String {
    let mut chars: Vec<char> = value.chars().collect();
    let is_in_word = |place: &usize| chars[place - 1..=place + 1].iter().all(|c| c.is_alphabetic());
    let places: Vec<usize> = (1..chars.len().saturating_sub(1)).filter(is_in_word).collect();
    let Some(place) = rng.choice(places).filter(|_| chars.len() > 3) else { return value.to_owned() };
    match rng.usize(..5) {
        0 => drop(chars.remove(place)),
        1 => chars.insert(place, rng.lowercase()),
        2 => chars.insert(place, chars[place]),
        3 => chars[place] = rng.lowercase(),
        _ => chars.swap(place, place + 1),
    }
    chars.into_iter().collect()
}

/// With one digit another.
pub fn with_other_digit(value: &str, rng: &mut Rng) -> String {
    let mut bytes = value.as_bytes().to_vec();
    let digits: Vec<usize> = (0..bytes.len()).filter(|&place| bytes[place].is_ascii_digit()).collect();
    if let Some(place) = rng.choice(digits) {
        bytes[place] = b'0' + (bytes[place] - b'0' + rng.u8(1..10)) % 10;
    }
    String::from_utf8(bytes).expect("a digit took the place of a digit")
}

/// Roughly as it sounds.
pub fn in_cyrillic(word: &str, rng: &mut Rng) -> String {
    const LETTERS: [&str; 26] = [
        "а", "б", "кс", "д", "еэ", "ф", "г", "х", "и", "жйх", "к", "л", "м", "н", "о", "п", "к", "р", "с", "т", "у",
        "в", "ву", "ш", "ий", "з",
    ];
    let respelled = word.replace("sh", "x").replace("ph", "f").replace("ll", "l").replace("ou", "u");
    let letter = |c: char| {
        if c.is_ascii_lowercase() { rng.choice(LETTERS[c as usize - 97].chars().collect::<Vec<_>>()) } else { Some(c) }
    };
    respelled.chars().filter_map(letter).collect()
}
