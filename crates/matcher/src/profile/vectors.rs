//! Word vectors in eight bits a coordinate, so that those of two large tables fit in memory.

use koios_similarity::STANDARD_DIMS as DIMS;

/// A coordinate of a unit vector hardly ever passes a half, so that is the largest code.
const SCALE: f32 = 254.0;

/// A unit vector.
pub(crate) type Vector = [i8; DIMS];

/// The sum of vectors, each times its weight.
pub(crate) fn weighted_sum<'a>(terms: impl Iterator<Item = (&'a Vector, f32)>) -> [f32; DIMS] {
    let mut sum = [0.0; DIMS];
    for (vector, weight) in terms {
        let factor = weight / SCALE;
        for (total, &code) in sum.iter_mut().zip(vector) {
            *total += factor * f32::from(code);
        }
    }
    sum
}

pub(crate) fn length(sum: &[f32; DIMS]) -> f32 {
    sum.iter().map(|x| x * x).sum::<f32>().sqrt()
}

pub(crate) fn direction(sum: &[f32; DIMS]) -> Vector {
    let factor = SCALE / length(sum).max(f32::MIN_POSITIVE.sqrt());
    sum.map(|x| (x * factor + 0.5f32.copysign(x)) as i8)
}

pub(crate) fn cosine(a: &Vector, b: &Vector) -> f32 {
    let product: i32 = a.iter().zip(b).map(|(&x, &y)| i32::from(x) * i32::from(y)).sum();
    product as f32 / (SCALE * SCALE)
}
