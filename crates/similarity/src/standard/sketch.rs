//! Vectors made from hashes. Those of different things are nearly orthogonal, to each other and to the model's own.

use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::pieces::STANDARD_DIMS;

const CHAR_BITS: u32 = 21;

/// How many coordinates each gram moves. More would make a chance likeness no rarer.
const COORDINATES_PER_GRAM: usize = 4;

/// Adds `factor` times the sum of the vectors of a word's bigrams and trigrams. The cosine of two such sums is about
/// the share of grams that the words have in common.
pub(super) fn add_letters(sum: &mut [f32], word: &str, factor: f32) {
    let mut window = u64::from(' ');
    for (position, c) in word.chars().filter(|&c| c != '.').chain([' ']).enumerate() {
        window = (window << CHAR_BITS | u64::from(c)) & ((1 << (3 * CHAR_BITS)) - 1);
        add_gram(sum, window & ((1 << (2 * CHAR_BITS)) - 1), factor);
        if position > 0 {
            add_gram(sum, window, factor);
        }
    }
}

fn add_gram(sum: &mut [f32], gram: u64, factor: f32) {
    let hash = xxh3_64(&gram.to_le_bytes()).to_le_bytes();
    for &[coordinate, sign] in &hash.as_chunks().0[..COORDINATES_PER_GRAM] {
        sum[usize::from(coordinate)] += signed(factor, u32::from(sign));
    }
}

/// Adds `factor` times the unit vector of a thing that is like no other, such as a number.
pub(super) fn add_label(sum: &mut [f32], label: u32, factor: f32) {
    let step = factor / (STANDARD_DIMS as f32).sqrt();
    for (seed, coordinates) in (0..).zip(sum.as_chunks_mut::<32>().0) {
        let signs = xxh3_64_with_seed(&label.to_le_bytes(), seed) as u32;
        for (bit, coordinate) in coordinates.iter_mut().enumerate() {
            *coordinate += signed(step, signs >> bit);
        }
    }
}

/// `x` or its negative, by the lowest of `bits`. A branch would be mispredicted half of the time.
fn signed(x: f32, bits: u32) -> f32 {
    f32::from_bits(x.to_bits() ^ (bits << 31))
}
