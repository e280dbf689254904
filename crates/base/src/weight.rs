//! Similarities and their sums on one fixed-point grid.
//!
//! Integers add up the same in any order, so no plan or worker count changes a result. The grid
//! is decimal, so that 0.8 is on it, and coarser than the rounding noise of a float32 cosine.

use bytemuck::{Pod, Zeroable};
use serde::{Deserialize, Serialize};

const UNIT: u32 = 1_000_000;

/// A similarity in [0, 1], in millionths.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable, Serialize, Deserialize)]
#[repr(transparent)]
pub struct Weight(pub u32);

impl Weight {
    /// No similarity.
    pub const ZERO: Self = Self(0);
    /// The similarity of equal values.
    pub const ONE: Self = Self(UNIT);

    /// The nearest grid point in [0, 1].
    pub fn round(similarity: f64) -> Self {
        Self((similarity.clamp(0.0, 1.0) * f64::from(UNIT) + 0.5) as u32)
    }

    /// The threshold for `alpha`. It is never zero, since a pair of similarity zero is no match.
    pub fn threshold(alpha: f64) -> Self {
        Self::round(alpha).max(Self(1))
    }

    /// A number below every raw similarity that rounds to this weight or more.
    pub fn floor(self) -> f64 {
        (f64::from(self.0) - 0.75) / f64::from(UNIT)
    }

    /// As a number in [0, 1].
    pub fn to_f64(self) -> f64 {
        f64::from(self.0) / f64::from(UNIT)
    }

    /// The sum of `count` such weights.
    pub fn times(self, count: u32) -> Overlap {
        Overlap(u64::from(self.0) * u64::from(count))
    }
}

/// A sum of weights.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Overlap(pub u64);

impl Overlap {
    /// The nearest grid point that is not negative.
    pub fn round(overlap: f64) -> Self {
        Self((overlap * f64::from(UNIT)).round() as u64)
    }

    /// As a number.
    pub fn to_f64(self) -> f64 {
        self.0 as f64 / f64::from(UNIT)
    }
}

impl std::ops::Add for Overlap {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }
}

impl std::ops::AddAssign<Weight> for Overlap {
    fn add_assign(&mut self, weight: Weight) {
        self.0 += u64::from(weight.0);
    }
}

impl std::iter::Sum<Weight> for Overlap {
    fn sum<I: Iterator<Item = Weight>>(weights: I) -> Self {
        Self(weights.map(|weight| u64::from(weight.0)).sum())
    }
}

/// A pair of values that is similar enough to count.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable, Serialize, Deserialize)]
#[repr(C)]
pub struct Edge {
    /// The value on the left: in a search, an element of the query.
    pub left: u32,
    /// The value on the right: in a search, a token of the collection.
    pub right: u32,
    /// Their similarity.
    pub weight: Weight,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn float32_noise_does_not_move_a_pair_across_alpha() {
        assert_eq!(Weight::round(f64::from(0.7f32)), Weight::threshold(0.7));
        assert_eq!(Weight::round(4.0 / 5.0), Weight::threshold(0.8));
        assert_eq!(Weight::round(-0.3), Weight::ZERO);
        assert!(Weight::threshold(1e-12) > Weight::ZERO);
    }

    #[test]
    fn nothing_below_the_floor_rounds_up_to_the_weight() {
        for weight in (1..=UNIT).step_by(997).map(Weight) {
            assert!(Weight::round(weight.floor()) < weight);
            assert!(weight.floor() > 0.0);
        }
    }
}
