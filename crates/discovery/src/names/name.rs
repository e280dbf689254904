//! A name as its letters, and the places where its words begin.

use std::ops::Range;

use koios_base::{Control, Folding, Result, TextRules};

use crate::information::width;

#[derive(Debug, Clone, Default)]
pub(super) struct Name {
    /// Folded, and without separators.
    pub letters: Vec<char>,
    /// Ascending, and from 0 unless there are no letters.
    pub word_starts: Vec<usize>,
}

impl Name {
    /// Words end at punctuation, and where lower case turns to upper.
    pub fn of(raw: &str, control: &Control) -> Result<Self> {
        let mut spaced = String::new();
        let mut after_lower_case = false;
        for c in raw.chars() {
            if after_lower_case && c.is_uppercase() {
                spaced.push(' ');
            }
            spaced.push(c);
            after_lower_case = c.is_lowercase();
        }

        let folded = Folding::On(TextRules::V2).apply(&spaced, control)?;
        let words = folded.split(|c: char| c.is_ascii_punctuation() || c.is_whitespace());
        let mut name = Self::default();
        for word in words.filter(|word| !word.is_empty()) {
            name.word_starts.push(name.letters.len());
            name.letters.extend(word.chars());
        }
        Ok(name)
    }

    pub fn len(&self) -> usize {
        self.letters.len()
    }

    /// The end of the word that holds the letter at `place`.
    pub fn word_end(&self, place: usize) -> usize {
        self.word_starts.iter().copied().find(|&start| start > place).unwrap_or(self.len())
    }

    pub fn first_word(&self) -> &[char] {
        &self.letters[..self.word_end(0)]
    }

    pub fn last_word(&self) -> &[char] {
        &self.letters[self.word_starts.last().copied().unwrap_or(0)..]
    }

    pub fn has_several_words(&self) -> bool {
        self.word_starts.len() > 1
    }

    pub fn without_first_word(&self) -> Self {
        let cut = self.word_end(0);
        Self {
            letters: self.letters[cut..].to_vec(),
            word_starts: self.word_starts.iter().skip(1).map(|start| start - cut).collect(),
        }
    }

    pub fn words(&self) -> impl Iterator<Item = &[char]> {
        self.word_starts.iter().map(|&start| &self.letters[start..self.word_end(start)])
    }

    /// Whether `short` could stand for `long`, as `ps` does for `partsupp`.
    pub fn abbreviates(short: &[char], long: &[char]) -> bool {
        let mut rest = long.iter();
        short.first() == long.first() && short.iter().all(|letter| rest.any(|own| own == letter))
    }

    /// Whether `span` ends within a number, as `t1` does in `t17`, or has only run on into a letter or two of a word.
    pub fn is_cut_badly(&self, span: &Range<usize>) -> bool {
        if self.word_end(span.end - 1) == span.end {
            return false;
        }
        let is_in_number = self.letters[span.end - 1].is_ascii_digit() && self.letters[span.end].is_ascii_digit();
        is_in_number
            || self.word_starts.iter().any(|&start| start > span.start && start < span.end && span.end - start < 3)
    }

    /// A bit for each pair of neighbouring letters. Names that share no bit have no two letters in common.
    pub fn pair_bits(&self) -> u128 {
        let bit = |pair: &[char]| 1u128 << ((u32::from(pair[0]) * 37 + u32::from(pair[1])) % 127);
        self.letters.windows(2).map(bit).fold(0, |bits, bit| bits | bit)
    }
}

/// The length of some letters, with a syllable counting as two.
pub(super) fn length(letters: &[char]) -> usize {
    letters.iter().copied().map(width).sum()
}

pub(super) fn common_prefix(a: &[char], b: &[char]) -> usize {
    a.iter().zip(b).take_while(|(a, b)| a == b).count()
}

pub(super) fn common_suffix(a: &[char], b: &[char]) -> usize {
    a.iter().rev().zip(b.iter().rev()).take_while(|(a, b)| a == b).count()
}
