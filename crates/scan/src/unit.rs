//! Full-width arithmetic. The order of every sum is fixed, so all machines get the same bits.

use bytemuck::Pod;

use crate::lanes::{prefetch, with_wide_floats};

const LANES: usize = 16;

/// The inner product, which is the same with the arguments swapped.
pub fn dot(a: &[f32], b: &[f32]) -> f64 {
    with_wide_floats(
        #[inline(always)]
        || dot_in_lanes(a, b),
    )
}

#[inline(always)]
fn dot_in_lanes(a: &[f32], b: &[f32]) -> f64 {
    let (a_chunks, a_rest) = a.as_chunks::<LANES>();
    let (b_chunks, b_rest) = b.as_chunks::<LANES>();
    let mut sums = [0.0f32; LANES];
    for (a, b) in a_chunks.iter().zip(b_chunks) {
        for lane in 0..LANES {
            sums[lane] += a[lane] * b[lane];
        }
    }
    let rest: f64 = a_rest.iter().zip(b_rest).map(|(&a, &b)| f64::from(a) * f64::from(b)).sum();
    sums.into_iter().map(f64::from).sum::<f64>() + rest
}

/// `sum += factor * row`.
pub fn add_scaled(sum: &mut [f32], row: &[f32], factor: f32) {
    with_wide_floats(
        #[inline(always)]
        || sum.iter_mut().zip(row).for_each(|(sum, x)| *sum += factor * x),
    );
}

/// Asks for `row`, which is about to be read. Several rows then arrive together.
#[inline]
pub fn prefetch_row<T: Pod>(row: &[T]) {
    bytemuck::cast_slice(row).iter().step_by(64).for_each(prefetch);
}

/// Scales `vector` to length one. One that has no direction becomes zeros, and gives false.
pub fn normalize(vector: &mut [f32]) -> bool {
    let square = dot(vector, vector);
    if (1e-20..1e20).contains(&square) {
        let factor = square.sqrt().recip() as f32;
        for x in vector {
            *x *= factor;
        }
        return true;
    }
    // The squares may have left the range of f32.
    let length = vector.iter().map(|&x| f64::from(x).powi(2)).sum::<f64>().sqrt();
    let has_direction = length > 0.0 && length.is_finite();
    if !has_direction {
        vector.fill(0.0);
        return false;
    }
    for x in vector {
        *x = (f64::from(*x) / length) as f32;
    }
    true
}

/// Whether `vector` stands for a value that has none.
pub(crate) fn is_zero(vector: &[f32]) -> bool {
    vector.iter().all(|&x| x == 0.0)
}

/// At least the length of the tail that a unit vector has after a head of this squared length.
pub(crate) fn tail_length(head_square: f32, slack: f32) -> f32 {
    (1.0 - head_square + slack).clamp(0.0, 1.0).sqrt()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_magnitude_keeps_its_direction() {
        for scale in [1e-40f32, 1e-25, 1.0, 1e25, 6e37] {
            let mut vector = [0.0; 20];
            vector[0] = 3.0 * scale;
            vector[1] = 4.0 * scale;
            assert!(normalize(&mut vector));
            assert!((vector[0] - 0.6).abs() < 1e-4 && (vector[1] - 0.8).abs() < 1e-4, "{scale}");
        }
        assert!(!normalize(&mut [0.0; 3]));
    }
}
