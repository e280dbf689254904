//! Rows that look like a given one, and name something else: twins, neighbours, namesakes, other sizes.

use fastrand::Rng;
use koios_analyser::{Reading, WordClass};
use koios_tests::link::{Row, sample};

use super::pick;
use super::words::{any_of_class, any_word, class_of, find, has_digit, split, with_other_digit};

/// Nothing if the attempt gave the same row.
pub fn stranger(row: &Row, pool: &[Row], rng: &mut Rng) -> Option<Row> {
    let mut other = row.clone();
    let columns = row.values.len();
    let donor = &pool[rng.usize(..pool.len())];
    let mut replaced = columns.saturating_sub(3) / 2;
    if columns == 1 || rng.bool() {
        other.values[0] = other_thing(&row.values[0].to_lowercase(), pool, rng)?;
    } else {
        replaced = rng.usize(columns / 2..columns);
    }
    for column in sample(0..columns, replaced, rng) {
        other.values[column] = donor.values[column].clone();
    }
    let differs = |(a, b): (&String, &String)| !a.is_empty() && !b.is_empty() && a.to_lowercase() != b.to_lowercase();
    // Another price or town alone does not make another thing of what a long name describes.
    if other.values[0] == row.values[0] && split(&row.values[0]).len() > 3 {
        return None;
    }
    (other.values.iter().zip(&row.values).any(differs) && !pool.contains(&other)).then_some(other)
}

/// A row whose name is a part of that of `row`, as a state's is of its university's.
pub fn shorter_namesake(row: &Row, rng: &mut Rng) -> Option<Row> {
    let words = split(&row.values[0]);
    let kept = (words.len() > 2).then(|| rng.usize(1..words.len()))?;
    Some(Row::of([words[..kept].join(" ")].into_iter().chain(row.values[1..].iter().cloned())))
}

fn other_thing(value: &str, pool: &[Row], rng: &mut Rng) -> Option<String> {
    if let Some((_, rest)) = value.split_once('.').filter(|_| value.contains('@')) {
        return Some(format!("{}.{rest}", any_of_class(WordClass::GivenName, rng)[0]));
    }
    if !Reading::of(value).kind.has_words() {
        return Some(with_other_digit(value, rng));
    }
    let mut words = split(value);
    // In a description, only another model is surely another thing.
    if words.len() > 6 {
        let place = find(&words, |word| has_digit(word) && word.len() > 3, rng)?;
        words[place] = with_other_digit(&words[place], rng);
        return Some(words.join(" "));
    }
    let changed = (0..8).find_map(|_| change(&mut words, pool, rng));
    changed.map(|()| words.join(" "))
}

fn change(words: &mut Vec<String>, pool: &[Row], rng: &mut Rng) -> Option<()> {
    match rng.usize(..9) {
        0 | 1 => {
            let place = find(words, has_digit, rng)?;
            let word = &mut words[place];
            if word.ends_with(['a', 'b']) {
                word.pop();
                word.push(pick(&['c', 'd', 'f'], rng));
            } else {
                *word = with_other_digit(word, rng);
            }
        }
        2..=4 => {
            let tells_apart = |word: &str| class_of(word).marks_a_variant() || class_of(word) == WordClass::GivenName;
            let place = find(words, tells_apart, rng)?;
            let names = any_of_class(class_of(&words[place]), rng);
            if names.iter().any(|name| name == words[place].trim_matches(['.', ','])) {
                return None;
            }
            let is_other_initial = rng.usize(..4) == 0 && names[0][..1] != words[place][..1];
            words[place] = if is_other_initial { names[0][..1].to_owned() } else { rng.choice(names)?.clone() };
        }
        5 if rng.bool() => {
            let class =
                pick(&[WordClass::Direction, WordClass::Gender, WordClass::Generation, WordClass::Position], rng);
            words.insert(pick(&[0, words.len()], rng), any_of_class(class, rng)[0].clone());
        }
        5 => {
            let place = find(words, |word| class_of(word) == WordClass::StreetType, rng)?;
            let names = any_of_class(WordClass::StreetType, rng);
            words[place] = (!names.contains(&words[place])).then(|| names[0].clone())?;
        }
        6 => {
            let place = find(words, |word| word.len() > 3 && word.chars().all(char::is_alphabetic), rng)?;
            if words[place].len() > 6 && words[place].is_ascii() {
                words[place].truncate(5);
            }
            words[place] += pick(&["son", "ville", "ton", "ia", "land", "berg"], rng);
        }
        _ if words.len() > 1 => {
            let place =
                find(words, |word| word.len() > 3 && !has_digit(word) && class_of(word) == WordClass::None, rng)?;
            words[place] = any_word(pool, 0, rng);
        }
        _ => return None,
    }
    Some(())
}
