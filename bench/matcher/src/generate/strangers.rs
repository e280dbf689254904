//! Rows that look like a given one, and name something else: twins, neighbours, namesakes, other sizes.

use fastrand::Rng;
use koios_analyser::{Kind, Reading, WordClass};
use koios_tests::link::{Row, sample};

use super::pick;
use super::words::{any_of_class, any_word, class_of, find, has_digit, mistyped, split, with_other_digit};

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
    let words = split(&row.values[0]);
    if other.values[0] == row.values[0] && (words.len() > 3 || words.iter().any(|word| is_model(word))) {
        return None;
    }
    (other.values.iter().zip(&row.values).any(differs) && !pool.contains(&other)).then_some(other)
}

/// One that shares much with `row`: of its household, a branch of its firm, or another model of its series.
pub fn relative(row: &Row, pool: &[Row], rng: &mut Rng) -> Option<Row> {
    let name = row.values[0].to_lowercase();
    let is_titled = split(&name).len() > 3;
    if row.values.len() == 1 && rng.usize(..4) == 0 {
        return Some(Row::of([format!("{name} ({})", any_word(pool, 0, rng))]));
    }
    if row.values.len() == 1 || (!is_titled && rng.usize(..3) == 0) {
        return stranger(row, pool, rng);
    }
    let mut other = row.clone();
    let donor = &pool[rng.usize(..pool.len())];
    let is_year = |value: &String| value.parse().is_ok_and(|year: u32| (1900..2100).contains(&year));
    // Another edition.
    if let Some(column) = row.values.iter().position(is_year).filter(|_| rng.bool()) {
        other.values[column].clone_from(&donor.values[column]);
        return Some(other);
    }
    let is_one_word = Reading::of(&name).kind == Kind::Words && !name.contains(' ');
    other.values[0] = if is_one_word { donor.values[0].to_lowercase() } else { other_thing(&name, pool, rng)? };
    for (value, donated) in other.values.iter_mut().zip(&donor.values).skip(1) {
        let is_personal = value.contains('@') || (Reading::of(value).kind == Kind::Date && rng.usize(..4) > 0);
        if is_personal || rng.usize(..8) == 0 {
            value.clone_from(donated);
        }
    }
    (other.values[0] != name).then_some(other)
}

/// A row whose name is a part of that of `row`, as a state's is of its university's.
pub fn shorter_namesake(row: &Row, rng: &mut Rng) -> Option<Row> {
    let words = split(&row.values[0]);
    let kept = (words.len() > 2).then(|| rng.usize(1..words.len()))?;
    Some(Row::of([words[..kept].join(" ")].into_iter().chain(row.values[1..].iter().cloned())))
}

/// A row with a short name that is a letter away. In another script, it is hard to tell from `row`.
pub fn sound_alike(row: &Row, rng: &mut Rng) -> Option<Row> {
    let name = &row.values[0];
    (row.values.len() == 1 && !name.contains(' ')).then(|| Row::of([mistyped(name, rng)]))
}

fn is_model(word: &str) -> bool {
    has_digit(word) && word.len() > 5 && Reading::of(word).kind != Kind::Quantity
}

fn other_thing(value: &str, pool: &[Row], rng: &mut Rng) -> Option<String> {
    if let Some((_, rest)) = value.split_once('.').filter(|_| value.contains('@')) {
        return Some(format!("{}.{rest}", any_of_class(WordClass::GivenName, rng)[0]));
    }
    if !Reading::of(value).kind.has_words() {
        return Some(with_other_digit(value, rng));
    }
    let mut words = split(value);
    // A model number names one thing. In a description, only another one is surely another thing.
    if let Some(place) = find(&words, is_model, rng) {
        words[place] = with_other_digit(&words[place], rng);
        if rng.bool() {
            change(&mut words, pool, rng);
        }
        return Some(words.join(" "));
    }
    if words.len() > 6 {
        return None;
    }
    let changed = (0..8).find_map(|_| change(&mut words, pool, rng));
    changed.map(|()| words.join(" "))
}

fn change(words: &mut Vec<String>, pool: &[Row], rng: &mut Rng) -> Option<()> {
    match rng.usize(..10) {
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
        // The surname of one person is the middle name of another.
        7 if words.len() > 1 && class_of(&words[0]) == WordClass::GivenName => {
            words[0].clone_from(&any_of_class(WordClass::GivenName, rng)[0]);
            words.push(split(&pool[rng.usize(..pool.len())].values[0]).pop()?);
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
