//! Word vectors in eight bits a coordinate, so that those of two large tables fit in memory.

use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::spelling::{is_number, trigrams};

pub(super) const DIMS: usize = 256;

/// A coordinate of a unit vector hardly ever passes a half, so that is the largest code.
const SCALE: f32 = 254.0;

/// A unit vector.
pub(super) type Vector = [i8; DIMS];

/// What a model knows of a word.
pub struct WordMeaning {
    /// Of length one.
    pub vector: [f32; DIMS],
    /// How much the word says in general: near 0 for "the", and 1 for a rare name.
    pub specificity: f32,
    /// The model has it as a whole word, so it is hardly a typing error.
    pub is_known: bool,
}

/// Looks a word up.
pub(super) type WordMeanings<'a> = &'a dyn Fn(&str) -> Option<WordMeaning>;

impl WordMeaning {
    /// A word without a meaning is placed by its spelling, so it is still close to itself and to its misspellings, and
    /// to nothing else.
    pub(super) fn of(word: &str, meanings: WordMeanings) -> Self {
        let mut vector = [0.0; DIMS];
        if is_number(word.as_bytes()) {
            add_random_signs(&mut vector, xxh3_64(word.as_bytes()));
        } else if let Some(meaning) = meanings(word) {
            return meaning;
        } else {
            for gram in trigrams(word) {
                add_random_signs(&mut vector, gram);
            }
        }
        let length = length(&vector).max(f32::EPSILON);
        Self { vector: vector.map(|x| x / length), specificity: 1.0, is_known: false }
    }
}

fn add_random_signs(sum: &mut [f32; DIMS], key: u64) {
    for (seed, coordinates) in (0..).zip(sum.chunks_mut(64)) {
        let bits = xxh3_64_with_seed(&key.to_le_bytes(), seed);
        for (bit, coordinate) in coordinates.iter_mut().enumerate() {
            *coordinate += if (bits >> bit) & 1 == 1 { 1.0 } else { -1.0 };
        }
    }
}

/// The sum of vectors, each times its weight.
pub(super) fn weighted_sum<'a>(terms: impl Iterator<Item = (&'a Vector, f32)>) -> [f32; DIMS] {
    let mut sum = [0.0; DIMS];
    for (vector, weight) in terms {
        let factor = weight / SCALE;
        for (total, &code) in sum.iter_mut().zip(vector) {
            *total += factor * f32::from(code);
        }
    }
    sum
}

pub(super) fn length(sum: &[f32; DIMS]) -> f32 {
    sum.iter().map(|x| x * x).sum::<f32>().sqrt()
}

pub(super) fn direction(sum: &[f32; DIMS]) -> Vector {
    let factor = SCALE / length(sum).max(f32::MIN_POSITIVE.sqrt());
    sum.map(|x| (x * factor + 0.5f32.copysign(x)) as i8)
}

pub(super) fn cosine(a: &Vector, b: &Vector) -> f32 {
    let product: i32 = a.iter().zip(b).map(|(&x, &y)| i32::from(x) * i32::from(y)).sum();
    product as f32 / (SCALE * SCALE)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_unknown_word_is_close_to_its_misspellings_only() {
        let vector = |word| direction(&WordMeaning::of(word, &|_| None).vector);
        let similarity = |a, b| cosine(&vector(a), &vector(b));
        assert!((similarity("владивосток", "владивосток") - 1.0).abs() < 0.03);
        assert!(similarity("владивосток", "владевосток") > 0.6);
        assert!(similarity("владивосток", "хабаровск").abs() < 0.2);
    }
}
