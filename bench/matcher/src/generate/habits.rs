//! The ways in which one table spells the things of another.

use fastrand::Rng;
use koios_analyser::{Analysis, Kind, Knowledge, Reading, WordClass};
use koios_base::Control;
use koios_tests::link::Row;

use super::pick;
use super::words::{any_of_class, any_word, class_of, find, has_digit, in_cyrillic, mistyped, split, with_other_digit};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Habit {
    Mistype,
    Reorder,
    Repunctuate,
    OtherName,
    Abbreviate,
    Initial,
    Acronym,
    /// Three letters for a name.
    Code,
    Cyrillic,
    Truncate,
    DropWord,
    AddUsualWords,
    AddAnyWord,
    AddNumber,
    AddRemark,
    ReplaceWord,
    /// Keeps the first word and the codes, and says the rest in other words.
    Paraphrase,
    /// The last three need other columns.
    LeaveOut,
    Drift,
    Unreliable,
}

/// Each is drawn as often as it is listed.
const SLIPS: [Habit; 6] =
    [Habit::Mistype, Habit::Mistype, Habit::Reorder, Habit::Repunctuate, Habit::OtherName, Habit::OtherName];
const ADDITIONS: [Habit; 6] = [
    Habit::AddUsualWords,
    Habit::AddUsualWords,
    Habit::AddAnyWord,
    Habit::AddAnyWord,
    Habit::AddNumber,
    Habit::AddRemark,
];
const OTHERS: [Habit; 9] = [
    Habit::Acronym,
    Habit::Code,
    Habit::Abbreviate,
    Habit::Initial,
    Habit::Acronym,
    Habit::Truncate,
    Habit::DropWord,
    Habit::DropWord,
    Habit::Mistype,
];

/// Those of one column, each with how often it shows.
struct ColumnHabits {
    habits: Vec<(Habit, f64)>,
    /// What `AddUsualWords` picks from, and whether it puts them in front.
    usual_words: Vec<String>,
    adds_in_front: bool,
    /// How far `Drift` goes, from 0 to 1.
    drift: f64,
}

pub struct Habits<'a> {
    pool: &'a [Row],
    columns: Vec<ColumnHabits>,
}

impl<'a> Habits<'a> {
    /// Those of a left table.
    pub fn draw(pool: &'a [Row], rng: &mut Rng) -> Self {
        let has_several = pool[0].values.len() > 1;
        let all = [&SLIPS[..], &SLIPS, &ADDITIONS, &OTHERS].concat();
        let mut habits = Self::among(if rng.usize(..3) == 0 { &SLIPS } else { &all }, pool, rng);
        match rng.usize(..16) {
            // The lines of a bank statement.
            0 | 1 => {
                habits.columns[0].habits = (0..rng.usize(2..5)).map(|_| (pick(&ADDITIONS[..5], rng), 1.0)).collect()
            }
            2 => habits.columns[0].habits = vec![(Habit::Cyrillic, 1.0)],
            3 | 4 => habits.columns[0].habits = vec![(Habit::Acronym, 0.7), (pick(&all, rng), 0.3)],
            _ => {}
        }
        // Two catalogues agree on little but the names.
        let is_catalogue = has_several && pool.iter().take(4).all(|row| split(&row.values[0]).len() > 3);
        if is_catalogue {
            habits.columns[0].habits = vec![(Habit::Paraphrase, pick(&[0.5, 1.0], rng)), (Habit::Repunctuate, 0.5)];
            for own in &mut habits.columns[1..] {
                own.drift = own.drift.sqrt();
                own.habits.push((Habit::LeaveOut, rng.f64()));
            }
        }
        let drifts = rng.usize(..3) == 0;
        for (column, own) in habits.columns.iter_mut().enumerate() {
            let kind = Reading::of(&pool[0].values[column].to_lowercase()).kind;
            let is_amount = kind == Kind::Number && pool.iter().take(5).any(|row| row.values[column].contains('.'));
            if has_several && (is_amount || (kind == Kind::Date && drifts)) && rng.usize(..5) > 0 {
                own.habits.push((Habit::Drift, pick(&[0.6, 1.0], rng)));
            }
            if has_several && rng.usize(..4) == 0 {
                own.habits.push((Habit::LeaveOut, pick(if column == 0 { &[0.0, 0.1] } else { &[0.2, 0.6] }, rng)));
            }
            if pool[0].values.len() > 2 && column > 1 && rng.usize(..8) == 0 {
                own.habits.push((Habit::Unreliable, pick(&[0.1, 0.3, 0.8], rng)));
            }
            let words: usize = pool.iter().take(4).map(|row| split(&row.values[column]).len()).sum();
            if words > 4 * 6 && rng.usize(..4) > 0 {
                own.habits.push((Habit::Paraphrase, 1.0));
            }
            if rng.usize(..12) == 0 {
                own.habits.push((Habit::ReplaceWord, 0.4));
            }
        }
        if habits.columns.len() > 4 && rng.bool() {
            habits.add_dirt(rng);
        }
        habits
    }

    /// Those of one source of a table's rows. No name is lost to a code.
    pub fn draw_for_one_table(pool: &'a [Row], rng: &mut Rng) -> Self {
        let is_catalogue = pool.iter().take(4).all(|row| split(&row.values[0]).len() > 3);
        let mut all = if is_catalogue || rng.bool() { Self::draw(pool, rng) } else { Self::draw_slips(pool, rng) };
        for own in &mut all.columns {
            own.habits.retain(|&(habit, _)| !matches!(habit, Habit::Code | Habit::Cyrillic | Habit::Truncate));
        }
        all.add_dirt(rng);
        all
    }

    /// Any column may have a slip, and among many also a gap or a wrong value.
    fn add_dirt(&mut self, rng: &mut Rng) {
        let has_many = self.columns.len() > 3;
        let dirt = pick(&[0.05, 0.2, 0.4], rng);
        for own in &mut self.columns {
            own.habits.push((Habit::Mistype, dirt * rng.f64()));
            if has_many {
                own.habits.push((Habit::LeaveOut, dirt * rng.f64()));
                own.habits.push((Habit::Unreliable, dirt * rng.f64() / 3.0));
            }
        }
    }

    /// Those of a right table whose names are short forms.
    pub fn draw_short_forms(pool: &'a [Row], rng: &mut Rng) -> Self {
        Self::among(&[Habit::Acronym, Habit::Acronym, Habit::Abbreviate, Habit::Initial], pool, rng)
    }

    /// Those of a right table whose names are longer.
    pub fn draw_additions(pool: &'a [Row], rng: &mut Rng) -> Self {
        Self::among(&ADDITIONS, pool, rng)
    }

    /// Those by which a table comes to have a thing twice.
    pub fn draw_slips(pool: &'a [Row], rng: &mut Rng) -> Self {
        Self::among(&SLIPS, pool, rng)
    }

    fn among(choices: &[Habit], pool: &'a [Row], rng: &mut Rng) -> Self {
        let of_column = |column: usize| {
            let count = if column == 0 { rng.usize(1..=3) } else { rng.usize(0..=1) };
            let phrase = |rng: &mut Rng| match rng.usize(..3) {
                0 => any_of_class(WordClass::LegalForm, rng)[0].clone(),
                1 => any_of_class(WordClass::None, rng)[0].clone(),
                _ => format!("{} {}", any_of_class(WordClass::None, rng)[0], any_of_class(WordClass::Filler, rng)[0]),
            };
            ColumnHabits {
                habits: (0..count).map(|_| (pick(choices, rng), pick(&[0.3, 0.6, 1.0], rng))).collect(),
                usual_words: (0..rng.usize(1..=3)).map(|_| phrase(rng)).collect(),
                adds_in_front: rng.usize(..3) == 0,
                drift: rng.f64(),
            }
        };
        Self { pool, columns: (0..pool[0].values.len()).map(of_column).collect() }
    }

    /// Whether the names are put into another script.
    pub fn transliterates(&self) -> bool {
        self.columns[0].habits.iter().any(|&(habit, _)| habit == Habit::Cyrillic)
    }

    /// Whether each word stays, in some form.
    pub fn keeps_every_word(&self) -> bool {
        let loses = |habit| matches!(habit, Habit::Code | Habit::Truncate | Habit::DropWord | Habit::Paraphrase);
        self.columns.iter().flat_map(|column| &column.habits).all(|&(habit, _)| !loses(habit))
    }

    pub fn apply(&self, row: &Row, rng: &mut Rng) -> Row {
        let mut row = row.clone();
        for (column, value) in row.values.iter_mut().enumerate() {
            for &(habit, share) in &self.columns[column].habits {
                if !value.is_empty() && rng.f64() < share {
                    *value = self.changed(&value.to_lowercase(), column, habit, rng);
                }
            }
        }
        row
    }

    fn changed(&self, value: &str, column: usize, habit: Habit, rng: &mut Rng) -> String {
        let reading = Reading::of(value);
        match habit {
            Habit::LeaveOut => String::new(),
            Habit::Unreliable => self.pool[rng.usize(..self.pool.len())].values[column].clone(),
            Habit::Drift => drifted(value, reading, self.columns[column].drift, rng),
            Habit::Mistype if reading.kind.has_words() => mistyped(value, rng),
            Habit::Mistype if self.columns.len() > 2 && rng.usize(..3) == 0 => with_other_digit(value, rng),
            _ if reading.kind == Kind::Words => {
                let mut words = split(value);
                self.change_words(&mut words, column, habit, rng);
                words.join(" ")
            }
            _ if reading.kind == Kind::Phone && !value.starts_with('+') => format!("+1 {value}"),
            _ if reading.kind == Kind::Code => value.replace(['-', ' '], ""),
            _ if value.bytes().all(|byte| byte.is_ascii_digit()) => format!("0{value}"),
            _ => value.to_owned(),
        }
    }

    /// A habit that does not fit the words leaves them as they are.
    fn change_words(&self, words: &mut Vec<String>, column: usize, habit: Habit, rng: &mut Rng) -> Option<()> {
        let own = &self.columns[column];
        let is_plain = |word: &str| !has_digit(word) && !class_of(word).marks_a_variant();
        let has_several = words.len() > 1;
        let end = if own.adds_in_front { 0 } else { words.len() };
        match habit {
            Habit::Reorder if has_several => {
                words.rotate_right(1);
                words[0].push(',');
            }
            Habit::Repunctuate if find(words, |word| has_digit(word) && word.contains('-'), rng).is_some() => {
                words.iter_mut().for_each(|word| word.retain(|c| c != '-'));
            }
            Habit::Repunctuate if has_several && rng.bool() && is_plain(&words[0]) => {
                words[0] = words.remove(0) + &words[0]
            }
            Habit::Reorder | Habit::Repunctuate => words.last_mut()?.push('.'),
            Habit::OtherName => {
                let knowledge = Knowledge::default();
                let senses = |word: &str| knowledge.senses(&Analysis::of(word, &Control::unlimited()).unwrap().tokens);
                let place = find(words, |word| word.chars().all(char::is_alphabetic) && !senses(word).is_empty(), rng)?;
                let names = knowledge.names_of(senses(&words[place])[0].meaning);
                words[place] =
                    rng.choice(names.iter().filter(|name| **name != words[place]).collect::<Vec<_>>())?.clone();
            }
            Habit::Abbreviate if has_several => {
                let place = find(words, |word| word.chars().count() > 6 && is_plain(word), rng)?;
                words[place] = words[place].chars().take(rng.usize(3..=5)).collect();
            }
            Habit::Initial if words.len() == 3 && words.iter().all(|word| is_plain(word)) && rng.bool() => {
                *words = vec![
                    format!("{},", words[2]),
                    format!("{}.{}.", words[0].chars().next()?, words[1].chars().next()?),
                ];
            }
            Habit::Initial if has_several && is_plain(&words[0]) => words[0] = format!("{}.", words[0].chars().next()?),
            Habit::Acronym if words.len() > 2 && words.iter().all(|word| !has_digit(word)) => {
                let count = rng.usize(words.len().saturating_sub(2).max(2)..=words.len());
                let start = rng.usize(..=words.len() - count);
                let initials = words.drain(start..start + count).filter_map(|word| word.chars().next()).collect();
                words.insert(start, initials);
            }
            Habit::Code if self.columns.len() == 1 && words.len() < 3 && !has_digit(&words.concat()) => {
                let skips_vowels = rng.bool();
                let name = words.concat();
                let is_kept = |(place, c): &(usize, char)| *place == 0 || !(skips_vowels && "aeiou".contains(*c));
                *words = vec![name.char_indices().filter(is_kept).map(|(_, c)| c).take(3).collect()];
            }
            Habit::Paraphrase => {
                let is_code = |word: &str| has_digit(word) && word.len() > 5;
                let mut rest = words.split_off(1);
                rest.retain(|word| rng.f64() < if is_code(word) { 0.85 } else { 0.8 - 0.6 * own.drift });
                let other = split(&self.pool[rng.usize(..self.pool.len())].values[column]);
                rest.extend(other.into_iter().skip(1).filter(|word| !is_code(word) && rng.f64() < 0.5 * own.drift));
                let turn = rng.usize(..=rest.len());
                rest.rotate_left(turn);
                words.extend(rest);
            }
            Habit::Cyrillic => words.iter_mut().for_each(|word| *word = in_cyrillic(word, rng)),
            Habit::Truncate => *words = split(&words.join(" ").chars().take(14 + column).collect::<String>()),
            Habit::DropWord if words.len() > 2 => {
                // The first word that is no number mostly names the thing.
                let first = words.iter().position(|word| !has_digit(word))?;
                words.remove(first + 1 + find(&words[first + 1..], is_plain, rng)?);
            }
            Habit::AddUsualWords
                if words.len() > 1 && class_of(words.last()?) == WordClass::LegalForm && rng.bool() =>
            {
                *words.last_mut()? = any_of_class(WordClass::LegalForm, rng)[0].clone();
            }
            Habit::AddUsualWords => words.insert(end, rng.choice(&own.usual_words)?.clone()),
            Habit::AddAnyWord if class_of(words.first()?) == WordClass::GivenName => {
                words.insert(1, any_of_class(WordClass::GivenName, rng)[0].clone());
            }
            Habit::AddAnyWord => words.push(any_word(self.pool, column, rng)),
            Habit::AddNumber => words.insert(end, format!("#{}", rng.u32(10..30_000))),
            Habit::AddRemark => words.push(format!("({})", any_word(self.pool, column, rng))),
            // A thing that is renamed keeps its rarest word.
            Habit::ReplaceWord if words.len() > 2 => {
                let holders = |word: &str| {
                    self.pool.iter().filter(|row| row.values[column].to_lowercase().contains(word)).count()
                };
                let rarest = words.iter().min_by_key(|word| holders(word))?.clone();
                let place = find(words, |word| is_plain(word) && word != rarest, rng)?;
                words[place] = any_word(self.pool, column, rng);
            }
            _ => {}
        }
        Some(())
    }
}

fn drifted(value: &str, reading: Reading, reach: f64, rng: &mut Rng) -> String {
    let step = (rng.f64() * 2.0 - 1.0) * rng.f64();
    let decimals = value.split_once('.').map_or(0, |(_, decimals)| decimals.len());
    match reading.kind {
        Kind::Date => {
            super::inventor::date(reading.measure as i64 + (step.abs() * (2.0 + 12.0 * reach * reach)).ceil() as i64)
        }
        // A coordinate.
        Kind::Number if decimals > 3 => format!("{:.decimals$}", reading.measure + step * 0.01 * reach * reach),
        Kind::Number => format!("{:.2}", reading.measure * (step * 1.2 * reach.powi(3)).exp()),
        _ => value.to_owned(),
    }
}
