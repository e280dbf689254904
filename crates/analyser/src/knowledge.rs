//! What everyone knows about words: which mean the same, and which exclude each other.

use std::sync::LazyLock;

use foldhash::HashMap;
use koios_base::{Control, Reservation, Result};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::analysis::Analysis;
use crate::tokens::{self, Token};
use crate::units;

const WORDS: &str = include_str!("../knowledge/words.txt");
const GIVEN_NAMES: &str = include_str!("../knowledge/given_names.txt");
const COUNTRIES: &str = include_str!("../knowledge/countries.txt");

static BUILT_IN: LazyLock<Phrases> = LazyLock::new(Phrases::built_in);

/// Two words of one class that do not mean the same name two things, however alike they look.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[repr(u8)]
pub enum WordClass {
    /// It has no class.
    None,
    /// "the", "of".
    Filler,
    /// "ltd", "inc".
    LegalForm,
    /// "road", "drive".
    StreetType,
    /// "susan", "bob".
    GivenName,
    /// "north", "sw".
    Direction,
    /// "jr", "senior".
    Generation,
    /// "men", "girls".
    Gender,
    /// "red", "black".
    Colour,
    /// "large", "xl".
    Size,
    /// "upper", "left", "old".
    Position,
    /// "june", "friday", "winter".
    Time,
    /// "g", "watt".
    Unit,
}

impl WordClass {
    /// Every class, at the place of its number, with its heading in `words.txt`.
    pub const ALL: [(Self, &str); 13] = [
        (Self::None, "other"),
        (Self::Filler, "filler"),
        (Self::LegalForm, "legal form"),
        (Self::StreetType, "street type"),
        (Self::GivenName, "given name"),
        (Self::Direction, "direction"),
        (Self::Generation, "generation"),
        (Self::Gender, "gender"),
        (Self::Colour, "colour"),
        (Self::Size, "size"),
        (Self::Position, "position"),
        (Self::Time, "time"),
        (Self::Unit, "unit"),
    ];

    /// Whether such a word tells two variants of one thing apart, as "north" and "large" do.
    pub fn marks_a_variant(self) -> bool {
        !matches!(self, Self::None | Self::Filler | Self::LegalForm | Self::StreetType | Self::GivenName)
    }
}

/// Some tokens of a value that have other names.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Sense {
    /// All names of one thing have the same number.
    pub meaning: u32,
    /// The place of the first token.
    pub start: u8,
    /// The number of tokens.
    pub length: u8,
    /// The names are a given name and its nicknames, which several given names may share.
    pub is_given_name: bool,
}

/// The everyday names of a country.
#[derive(Debug, Clone)]
pub struct Country {
    /// Its ISO 3166-1 code of two letters.
    pub code: &'static str,
    /// As they are written.
    pub names: Vec<&'static str>,
}

/// The countries that are commonly called otherwise than in ISO 3166-1.
pub fn countries() -> impl Iterator<Item = Country> {
    let entries = entries(COUNTRIES).filter_map(|line| line.split_once(": "));
    entries.map(|(code, names)| Country { code, names: names.split("; ").collect() })
}

fn entries(file: &'static str) -> impl Iterator<Item = &'static str> {
    file.lines().filter(|line| !line.is_empty() && !line.starts_with('#'))
}

/// A phrase, or the start of one.
#[derive(Default)]
struct Phrase {
    meanings: Vec<u32>,
    class: Option<WordClass>,
}

/// Phrases by the chained hashes of their words, so that a search ends at the first word that no phrase goes on with.
#[derive(Default)]
struct Phrases {
    by_hash: HashMap<u64, Phrase>,
    /// The phrases of each meaning, with a space between their words.
    names: Vec<Vec<String>>,
    /// The meanings below this number are given names.
    given_names: u32,
}

impl Phrases {
    fn built_in() -> Self {
        let mut phrases = Self::default();
        for line in entries(GIVEN_NAMES) {
            phrases.add(line.split(' ').map(String::from).collect(), WordClass::GivenName);
        }
        phrases.given_names = phrases.names.len() as u32;
        let mut class = WordClass::None;
        for line in entries(WORDS) {
            match WordClass::ALL.iter().find(|(_, heading)| line == format!("[{heading}]")) {
                Some(&(new_class, _)) => class = new_class,
                None => phrases.add(line.split(", ").map(String::from).collect(), class),
            }
        }
        for country in countries() {
            let phrase = |name: &&str| spaced(&tokens::cut(&name.to_lowercase()));
            phrases.add(country.names.iter().map(phrase).collect(), WordClass::None);
        }
        phrases
    }

    /// A word keeps the class that it gets first.
    fn add(&mut self, names: Vec<String>, class: WordClass) {
        let meaning = self.names.len() as u32;
        for name in &names {
            let mut hash = 0;
            for word in name.split(' ') {
                hash = xxh3_64_with_seed(word.as_bytes(), hash);
                self.by_hash.entry(hash).or_default();
            }
            let phrase = self.by_hash.entry(hash).or_default();
            phrase.class.get_or_insert(class);
            if names.len() > 1 && !phrase.meanings.contains(&meaning) {
                phrase.meanings.push(meaning);
            }
        }
        self.names.push(names);
    }

    /// `offset` is added to the number of each meaning.
    fn find(&self, tokens: &[Token], offset: u32, senses: &mut Vec<Sense>) {
        for start in 0..tokens.len() {
            let mut hash = 0;
            for (length, token) in (1..).zip(&tokens[start..]) {
                hash = xxh3_64_with_seed(token.text.as_bytes(), hash);
                let Some(phrase) = self.by_hash.get(&hash) else { break };
                senses.extend(phrase.meanings.iter().map(|&meaning| Sense {
                    meaning: offset + meaning,
                    start: start as u8,
                    length,
                    is_given_name: meaning < self.given_names,
                }));
            }
        }
    }
}

fn spaced(tokens: &[Token]) -> String {
    tokens.iter().map(|token| token.text.as_str()).collect::<Vec<_>>().join(" ")
}

/// The built-in knowledge, and a user's own synonyms.
#[derive(Default)]
pub struct Knowledge {
    own: Phrases,
}

impl Knowledge {
    /// Notes that two words or phrases mean the same. That does not pass on: if "st" is both "saint" and "street",
    /// those two stay apart.
    pub fn add_synonyms(&mut self, pair: [&str; 2], memory: &mut Reservation, control: &Control) -> Result<()> {
        let phrase = |spelling| Ok(spaced(&Analysis::of(spelling, control)?.tokens));
        let names: Vec<String> = pair.into_iter().map(phrase).collect::<Result<_>>()?;
        if names.iter().all(|name| !name.is_empty()) {
            let words: usize = names.iter().map(|name| name.split(' ').count()).sum();
            memory.grow(names[0].len() + names[1].len() + 4 * words * size_of::<(u64, Phrase)>())?;
            self.own.add(names, WordClass::None);
        }
        Ok(())
    }

    /// The phrases among `tokens` that have other names.
    pub fn senses(&self, tokens: &[Token]) -> Vec<Sense> {
        let mut senses = Vec::new();
        BUILT_IN.find(tokens, 0, &mut senses);
        if !self.own.names.is_empty() {
            self.own.find(tokens, BUILT_IN.names.len() as u32, &mut senses);
        }
        senses
    }

    /// All names of a [`Sense::meaning`], each as tokens with a space between them.
    pub fn names_of(&self, meaning: u32) -> &[String] {
        let built_in = &BUILT_IN.names;
        built_in.get(meaning as usize).unwrap_or_else(|| &self.own.names[meaning as usize - built_in.len()])
    }

    /// The class of a token's text.
    pub fn class_of(word: &str) -> WordClass {
        if units::is_base_unit(word) && word.len() > 1 {
            return WordClass::Unit;
        }
        let phrase = BUILT_IN.by_hash.get(&xxh3_64_with_seed(word.as_bytes(), 0));
        phrase.and_then(|phrase| phrase.class).unwrap_or(WordClass::None)
    }

    /// The built-in words of a class, in groups that mean the same.
    pub fn words_of(class: WordClass) -> impl Iterator<Item = &'static [String]> {
        BUILT_IN.names.iter().map(Vec::as_slice).filter(move |names| Self::class_of(&names[0]) == class)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn mean_the_same(knowledge: &Knowledge, a: &str, b: &str) -> bool {
        let meanings = |value: &str| {
            let tokens = Analysis::of(value, &Control::unlimited()).unwrap().tokens;
            let is_whole = |sense: &Sense| usize::from(sense.length) == tokens.len();
            knowledge.senses(&tokens).into_iter().filter(is_whole).map(|sense| sense.meaning).collect::<Vec<_>>()
        };
        meanings(a).iter().any(|meaning| meanings(b).contains(meaning))
    }

    #[test]
    fn built_in_names_are_known_and_do_not_pass_on() {
        let knowledge = Knowledge::default();
        for (a, b) in [("Peggy", "Margaret"), ("St.", "Street"), ("St", "Saint"), ("U.A.E.", "United Arab Emirates")] {
            assert!(mean_the_same(&knowledge, a, b), "{a}");
        }
        for (a, b) in [("Saint", "Street"), ("Albert", "Alfred"), ("Jill", "Bill")] {
            assert!(!mean_the_same(&knowledge, a, b), "{a}");
        }
    }

    #[test]
    fn a_user_adds_phrases() {
        let control = Control::unlimited();
        let mut knowledge = Knowledge::default();
        knowledge.add_synonyms(["Big Blue", "IBM"], &mut control.reservation(), &control).unwrap();
        knowledge.add_synonyms(["", "IBM"], &mut control.reservation(), &control).unwrap();
        assert!(mean_the_same(&knowledge, "big-blue", "I.B.M."));
        assert!(!mean_the_same(&knowledge, "big", "IBM"));
    }

    #[test]
    fn each_built_in_phrase_is_written_as_its_own_tokens() {
        for name in BUILT_IN.names.iter().flatten() {
            assert_eq!(&spaced(&tokens::cut(name)), name);
        }
    }

    #[test]
    fn classes_are_at_the_places_of_their_numbers() {
        assert!((0..).zip(WordClass::ALL).all(|(number, (class, _))| class as u8 == number));
        assert_eq!(Knowledge::class_of("sw"), WordClass::Direction);
    }
}
