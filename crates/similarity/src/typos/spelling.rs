//! The letters of a value, and how alike two such spellings are.

use bytemuck::{Pod, Zeroable};
use koios_base::text::{TermKind, Terms, is_ideograph};
use rapidfuzz::distance::osa;
use xxhash_rust::xxh3::xxh3_64_with_seed;

/// The similarity of distinct values that have the same letters and numbers.
const SAME_LETTERS: f64 = 0.99;

/// An error costs this, divided by the length of its word. One in a word of eight letters leaves 0.8.
const ERROR_COST: f64 = 1.6;

/// How many errors a value of so many letters may have.
pub(super) fn allowed_errors(letters: usize) -> usize {
    match letters {
        0..4 => 0,
        4..9 => 1,
        _ => 2,
    }
}

/// No pair with so many errors, of which the longer has so many letters, is more similar than this.
pub(super) fn most_similarity(errors: usize, letters: usize) -> f64 {
    1.0 - ERROR_COST * errors as f64 / letters.max(1) as f64
}

/// Enough about a spelling to rule out most pairs.
#[derive(Clone, Copy, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Outline {
    /// A hash of all that is not a word, in which no error is allowed. It is never zero.
    pub fixed: u64,
    /// One bit for each class of letters, set if there is an odd number of them. An error flips two at most.
    pub parities: u32,
    pub letters: u32,
}

impl Outline {
    /// That of a value which the measure leaves out.
    pub const NONE: Self = Self { fixed: 0, parities: 0, letters: 0 };

    pub fn may_be_like(&self, other: &Self) -> bool {
        let errors = allowed_errors(self.letters.min(other.letters) as usize);
        *self != Self::NONE
            && self.fixed == other.fixed
            && self.letters.abs_diff(other.letters) as usize <= errors
            && self.is_within(errors, other.parities)
    }

    pub fn is_within(&self, errors: usize, other_parities: u32) -> bool {
        (self.parities ^ other_parities).count_ones() as usize <= 2 * errors
    }
}

pub(super) struct Spelling {
    /// The letters of all words, without what separates them.
    pub letters: Vec<char>,
    /// For each letter, the length of its word.
    word_lengths: Vec<usize>,
    pub outline: Outline,
}

impl Spelling {
    pub fn of(terms: &Terms) -> Self {
        if !terms.has_words() {
            let outline = Outline { fixed: terms.key_apart_from_number_forms().max(1), ..Outline::NONE };
            return Self { letters: Vec::new(), word_lengths: Vec::new(), outline };
        }
        let mut letters = Vec::with_capacity(terms.value().len());
        let mut word_lengths = Vec::with_capacity(terms.value().len());
        let mut fixed = 1;
        for term in terms.iter() {
            if term.kind != TermKind::Word {
                fixed = xxh3_64_with_seed(&term.key.to_le_bytes(), fixed).max(1);
                continue;
            }
            let start = letters.len();
            letters.extend(terms.text(term).chars().filter(|&c| c != '.'));
            let word = &letters[start..];
            word_lengths.extend(word.iter().map(|&c| if is_ideograph(c) { 1 } else { word.len() }));
        }
        let parities = letters.iter().fold(0, |bits, &c| bits ^ (1 << (u32::from(c) % u32::BITS)));
        let outline = Outline { fixed, parities, letters: letters.len() as u32 };
        Self { letters, word_lengths, outline }
    }

    /// The similarity to a spelling that [`Outline::may_be_like`] has passed. An error is a letter that was added,
    /// dropped or replaced, or two that were swapped.
    pub fn similarity(&self, other: &Self) -> f64 {
        let errors = osa::distance(self.letters.iter().copied(), other.letters.iter().copied());
        if errors == 0 {
            return SAME_LETTERS;
        }
        if errors > allowed_errors(self.letters.len().min(other.letters.len())) {
            return 0.0;
        }
        let pairs = self.letters.iter().zip(&other.letters);
        let same_at_start = pairs.take_while(|(a, b)| a == b).count();
        let mut cost = ERROR_COST / self.length_of_word(other, |_| same_at_start) as f64;
        if errors == 2 {
            let pairs = self.letters.iter().rev().zip(other.letters.iter().rev());
            let same_at_end = pairs.take_while(|(a, b)| a == b).count();
            cost += ERROR_COST / self.length_of_word(other, |letters| letters - 1 - same_at_end) as f64;
        }
        (1.0 - cost).max(0.0)
    }

    /// The length of the word with an error: in the longer spelling, or else the shorter of the two words. `place`
    /// finds the error in a spelling of the given length.
    fn length_of_word(&self, other: &Self, place: impl Fn(usize) -> usize) -> usize {
        let length_in = |spelling: &Self| spelling.word_lengths[place(spelling.letters.len())];
        match self.letters.len().cmp(&other.letters.len()) {
            std::cmp::Ordering::Greater => length_in(self),
            std::cmp::Ordering::Less => length_in(other),
            std::cmp::Ordering::Equal => length_in(self).min(length_in(other)),
        }
    }
}
