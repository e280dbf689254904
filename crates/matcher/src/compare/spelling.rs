//! How two different words, or two whole values, relate by their letters.

use rapidfuzz::distance::{indel, osa};

use crate::profile::Word;

/// With no more letters than this for each error, the text is simply another word.
const LETTERS_PER_ERROR: usize = 3;
const MOST_TYPING_ERRORS: usize = 2;

/// Longer texts are not compared letter by letter.
const MOST_LETTERS: usize = 64;

/// A word with up to so many more letters is another form of it.
const LONGEST_ENDING: usize = 2;

/// The longest word that is taken for a contraction, such as "mgmt".
const LONGEST_CONTRACTION: usize = 6;

/// How a token is found in the other value. The weakest is first.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Relation {
    #[default]
    Missing,
    /// A word there looks or means somewhat alike.
    Similar,
    /// It is in another column.
    Moved,
    /// As an initial, in an acronym, or as a word that starts a longer one.
    Guessed,
    /// As an abbreviation or a nickname.
    Shortened,
    Mistyped,
    /// As itself, as a synonym, or with a space more or less.
    Same,
}

/// A relation, and how far it goes, from 0 to 1.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Likeness {
    pub relation: Relation,
    pub degree: f32,
}

impl Likeness {
    pub const SAME: Self = Self { relation: Relation::Same, degree: 1.0 };
    pub const NICKNAME: Self = Self { relation: Relation::Shortened, degree: 0.9 };
    pub const ACRONYM: Self = Self { relation: Relation::Guessed, degree: 0.8 };
    pub const MOVED: Self = Self { relation: Relation::Moved, degree: 0.8 };
    const ABBREVIATION: Self = Self { relation: Relation::Shortened, degree: 0.8 };
    const STEM: Self = Self { relation: Relation::Guessed, degree: 0.7 };
    pub const INITIAL: Self = Self { relation: Relation::Guessed, degree: 0.6 };

    pub fn similar(degree: f32) -> Self {
        if degree > 0.0 { Self { relation: Relation::Similar, degree: degree.min(1.0) } } else { Self::default() }
    }
}

/// A word with its letters.
#[derive(Clone, Copy)]
pub(super) struct Spelled<'a> {
    pub word: &'a Word,
    pub text: &'a [u8],
}

/// How alike two different words or letters are by their spelling.
pub(super) fn likeness(a: Spelled, b: Spelled) -> Likeness {
    let [short, long] = if a.text.len() <= b.text.len() { [a, b] } else { [b, a] };
    let is_across_scripts = a.word.is_transliterated() != b.word.is_transliterated();
    if a.text == b.text {
        // Two spellings in one script may sound the same.
        return if is_across_scripts { Likeness::SAME } else { Likeness::similar(Likeness::INITIAL.degree) };
    }
    if short.word.is_letter() {
        return if long.text.starts_with(short.text) { Likeness::INITIAL } else { Likeness::default() };
    }
    if is_across_scripts && long.text.len() > LETTERS_PER_ERROR && sounds(a.text) == sounds(b.text) {
        return Likeness { relation: Relation::Mistyped, degree: Likeness::ACRONYM.degree };
    }
    // Most pairs have nothing to do with each other, which their sets of letters show.
    let shared_letters = (a.word.letter_set & b.word.letter_set).count_ones();
    if 2 * shared_letters <= short.word.letter_set.count_ones() {
        return Likeness::default();
    }
    // Across scripts, another consonant is another sound and no slip.
    let may_be_mistyped = !is_across_scripts || consonants(a.text) == consonants(b.text);
    let has_same_letters = (a.word.letter_set ^ b.word.letter_set).count_ones() <= 4;
    if long.text.len() > LETTERS_PER_ERROR && may_be_mistyped && has_same_letters {
        let errors = typing_errors(a.text, b.text).filter(|errors| errors * (LETTERS_PER_ERROR + 1) <= long.text.len());
        if let Some(errors) = errors {
            return Likeness { relation: Relation::Mistyped, degree: 1.0 - errors as f32 / long.text.len() as f32 };
        }
    }
    if long.text.starts_with(short.text) {
        // "Donald" is no abbreviation of "Donaldson".
        let is_word_itself = short.word.is_real() && short.text.len() > LETTERS_PER_ERROR + 1;
        return match is_word_itself {
            true if long.text.len() - short.text.len() > LONGEST_ENDING => Likeness::similar(Likeness::INITIAL.degree),
            false if short.text.len() > 2 => Likeness::ABBREVIATION,
            _ => Likeness::STEM,
        };
    }
    if is_contraction(short.text, long.text) {
        return Likeness::STEM;
    }
    Likeness::similar(2.0 * shared_share(a.text, b.text) - 1.0)
}

fn is_contraction(short: &[u8], long: &[u8]) -> bool {
    let vowels = short[1..].iter().filter(|letter| b"aeiou".contains(letter)).count();
    let mut rest = long.iter();
    short.len() <= LONGEST_CONTRACTION
        && short[0] == long[0]
        && (LETTERS_PER_ERROR * vowels < short.len() - 1 || (short.len() == 3 && long.len() > 5 && vowels == 1))
        && short.iter().all(|letter| rest.any(|other| other == letter))
}

/// How many typing errors part two texts, if they are few.
pub(super) fn typing_errors(a: &[u8], b: &[u8]) -> Option<usize> {
    if a.len().abs_diff(b.len()) > MOST_TYPING_ERRORS {
        return None;
    }
    osa::distance_with_args(
        a.iter().copied(),
        b.iter().copied(),
        &osa::Args::default().score_cutoff(MOST_TYPING_ERRORS),
    )
}

/// From 0 to 1, how well typing errors explain the difference.
pub(super) fn typing_error(a: &[u8], b: &[u8]) -> f32 {
    let letters = a.len().max(b.len()).max(1) as f32;
    typing_errors(a, b).map_or(0.0, |errors| (1.0 - (LETTERS_PER_ERROR * errors) as f32 / letters).max(0.0))
}

/// The share of the first letters of two texts that they have in the same order.
pub(super) fn shared_share(a: &[u8], b: &[u8]) -> f32 {
    indel::normalized_similarity(a.iter().take(MOST_LETTERS).copied(), b.iter().take(MOST_LETTERS).copied()) as f32
}

/// What systems of transliteration agree on: one letter for each group of like sounds, and none twice in a row.
pub(super) fn sounds(text: &[u8]) -> Vec<u8> {
    let sound = |letter: &u8| match letter {
        b'h' => None,
        b'c' | b'q' | b'g' => Some(b'k'),
        b'z' | b'x' => Some(b's'),
        b'w' | b'f' => Some(b'v'),
        b'y' | b'j' | b'e' => Some(b'i'),
        b'o' => Some(b'u'),
        _ => Some(*letter),
    };
    let mut sounds: Vec<u8> = text.iter().filter_map(sound).collect();
    sounds.dedup();
    sounds
}

/// The [`sounds`] that are no vowels.
pub(super) fn consonants(text: &[u8]) -> Vec<u8> {
    let mut consonants = sounds(text);
    consonants.retain(|sound| !b"aiuv".contains(sound));
    consonants
}

/// Whether it takes more than leaving out or swapping letters to make one text of the other.
pub(super) fn has_replaced_letter(a: &[u8], b: &[u8]) -> bool {
    let mut surplus = [0i8; 32];
    for (text, step) in [(a, 1), (b, -1)] {
        for letter in text.iter().take(MOST_LETTERS) {
            surplus[usize::from(letter % 32)] += step;
        }
    }
    surplus.iter().any(|&count| count > 0) && surplus.iter().any(|&count| count < 0)
}

/// Whether one word is the other with a short ending.
pub(super) fn is_inflection(a: &[u8], b: &[u8]) -> bool {
    let has_stem = a.len().min(b.len()) > LETTERS_PER_ERROR && (a.starts_with(b) || b.starts_with(a));
    has_stem && a.len().abs_diff(b.len()) <= LONGEST_ENDING
}

/// Whether `text` holds `part`.
pub(super) fn holds(text: &[u8], part: &[u8]) -> bool {
    !part.is_empty() && text.windows(part.len()).any(|window| window[0] == part[0] && window == part)
}
