//! Pairs the words of two records one to one, the most alike first.

use rapidfuzz::distance::{indel, osa};

use super::field::Field;
use super::spelling::is_number;
use super::vectors;

/// Of the words that have no equal, only so many of the rarest look for a similar one, since all pairs are compared.
const MAX_UNEQUAL_WORDS: usize = 6;

/// Unrelated words reach about this cosine.
const CHANCE_COSINE: f32 = 0.2;

/// How far a word is found when the other record holds it with a space more or less: "ratsnake" in "rat snake".
const FOUND_INSIDE: f32 = 0.8;

/// How far each word of one record is found in the other, from 0 to 1, in the order of its words.
#[derive(Default)]
pub(super) struct Coverage {
    pub found: Vec<f32>,
    /// The places of the words that have no equal.
    unequal: Vec<usize>,
}

impl Coverage {
    fn find_equal_words(&mut self, field: &Field, own: u32, other: u32) {
        let words = field.words.of_record.get(own);
        let other_words = field.words.of_record.get(other);
        let other_letters = field.letters.text(other);
        self.found.clear();
        self.unequal.clear();
        for (place, &word) in words.iter().enumerate() {
            if other_words.contains(&word) {
                self.found.push(1.0);
                continue;
            }
            let text = field.word_texts.text(word);
            let is_inside = text.len() > 3 && other_letters.contains(text);
            self.found.push(if is_inside { FOUND_INSIDE } else { 0.0 });
            if !is_number(text.as_bytes()) {
                self.unequal.push(place);
            }
        }
        if self.unequal.len() > MAX_UNEQUAL_WORDS {
            self.unequal.sort_by(|&a, &b| field.words.weight(words[b]).total_cmp(&field.words.weight(words[a])));
            self.unequal.truncate(MAX_UNEQUAL_WORDS);
        }
    }
}

struct WordPair {
    likeness: f32,
    left_place: usize,
    right_place: usize,
}

/// The outcome for one pair of records. It is reused, to spare allocations.
#[derive(Default)]
pub(super) struct Alignment {
    pub left: Coverage,
    pub right: Coverage,
    /// The greatest likeness in a pair whose left word is a real one, and no other form of the right one.
    pub real_word_replaced: f32,
    pairs: Vec<WordPair>,
}

impl Alignment {
    pub fn align(&mut self, field: &Field, left: u32, right: u32) {
        self.left.find_equal_words(field, left, right);
        self.right.find_equal_words(field, right, left);
        let left_words = field.words.of_record.get(left);
        let right_words = field.words.of_record.get(right);
        self.pairs.clear();
        for &left_place in &self.left.unequal {
            for &right_place in &self.right.unequal {
                let likeness = likeness(field, left_words[left_place], right_words[right_place]);
                if likeness > 0.0 {
                    self.pairs.push(WordPair { likeness, left_place, right_place });
                }
            }
        }
        self.pairs.sort_by(|a, b| a.likeness.total_cmp(&b.likeness));
        self.real_word_replaced = 0.0;
        while let Some(best) = self.pairs.pop() {
            if is_other_real_word(field, left_words[best.left_place], right_words[best.right_place]) {
                self.real_word_replaced = self.real_word_replaced.max(best.likeness);
            }
            self.left.found[best.left_place] = best.likeness.max(self.left.found[best.left_place]);
            self.right.found[best.right_place] = best.likeness.max(self.right.found[best.right_place]);
            self.pairs.retain(|pair| pair.left_place != best.left_place && pair.right_place != best.right_place);
        }
    }
}

/// A plural or an abbreviation is the same word.
fn is_other_real_word(field: &Field, left: u32, right: u32) -> bool {
    let left_text = field.word_texts.get(left);
    let right_text = field.word_texts.get(right);
    field.is_real_word(left) && !left_text.starts_with(right_text) && !right_text.starts_with(left_text)
}

/// How alike two different words are, by meaning or by spelling. It is at most 1, and not above 0 for unrelated words.
fn likeness(field: &Field, a: u32, b: u32) -> f32 {
    let cosine = vectors::cosine(field.word_vector(a), field.word_vector(b)).min(1.0);
    let by_meaning = (cosine - CHANCE_COSINE) / (1.0 - CHANCE_COSINE);
    by_meaning.max(spelling_likeness(field.word_texts.text(a), field.word_texts.text(b)))
}

fn spelling_likeness(a: &str, b: &str) -> f32 {
    let lengths = [a.chars().count(), b.chars().count()];
    let shorter = lengths[0].min(lengths[1]);
    let longer = lengths[0].max(lengths[1]);
    let in_common = 2.0 * indel::normalized_similarity(a.chars(), b.chars()) as f32 - 1.0;
    if a.starts_with(b) || b.starts_with(a) {
        // An abbreviation, or only an initial.
        return in_common.max(if shorter > 2 { 0.7 } else { 0.5 });
    }
    // Swapped letters cost the measure above twice.
    if shorter > 3 && in_common > 0.4 && osa::distance(a.chars(), b.chars()) == 1 {
        return in_common.max(1.0 - 1.2 / longer as f32);
    }
    in_common
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn typing_errors_and_abbreviations_are_alike() {
        assert!(spelling_likeness("recieve", "receive") > 0.8);
        assert!(spelling_likeness("corp", "corporation") >= 0.7);
        assert!(spelling_likeness("north", "baker") <= 0.0);
    }
}
