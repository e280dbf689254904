//! Which rows are returned for a wanted precision.

use koios_base::Control;

/// A guess with this confidence is worth a look.
pub const WORTH_A_LOOK: f64 = 0.3;

/// Withheld guesses are many from so many on, if there is one for so many returned rows.
const FEW_ROWS: usize = 5;

/// A confidence in millionths, so that sums are exact and results show few digits.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Confidence(u32);

impl Confidence {
    /// That of equal values and of decisions.
    pub const CERTAIN: Self = Self(1_000_000);

    /// An estimate, which is never certain.
    pub fn estimated(chance: f32) -> Self {
        Self((f64::from(chance.min(0.9999)) * f64::from(Self::CERTAIN.0)).round() as u32)
    }

    /// From 0 to 1.
    pub fn to_f64(self) -> f64 {
        f64::from(self.0) / f64::from(Self::CERTAIN.0)
    }
}

/// The lowest confidence that is kept: the most rows whose mean reaches `min_precision`, and none that is more likely
/// wrong than right unless that was asked for. Rows of equal confidence stay or go together.
pub fn lowest_kept(mut confidences: Vec<Confidence>, min_precision: f64, control: &Control) -> Confidence {
    control.sort_by(&mut confidences, |a, b| b.cmp(a));
    let mut lowest = Confidence::CERTAIN;
    let mut sum = 0;
    let mut count = 0;
    for equals in control.cancellable(confidences.chunk_by(PartialEq::eq)) {
        sum += u64::from(equals[0].0) * equals.len() as u64;
        count += u64::from(Confidence::CERTAIN.0) * equals.len() as u64;
        let is_likely_wrong = equals[0].to_f64() < 0.5;
        if (sum as f64 / count as f64) < min_precision || (is_likely_wrong && min_precision >= 0.5) {
            break;
        }
        lowest = equals[0];
    }
    lowest
}

/// How many of `confidences` are below `lowest` although they are worth a look, if those are many.
pub(crate) fn withheld(confidences: impl Iterator<Item = Confidence>, lowest: Confidence) -> Option<usize> {
    let mut kept = 0;
    let mut withheld = 0;
    for confidence in confidences {
        kept += usize::from(confidence >= lowest);
        withheld += usize::from(confidence < lowest && confidence.to_f64() >= WORTH_A_LOOK);
    }
    (withheld >= FEW_ROWS && withheld * FEW_ROWS >= kept).then_some(withheld)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn lowest(chances: &[f32], min_precision: f64) -> f64 {
        let confidences = chances.iter().copied().map(Confidence::estimated).collect();
        lowest_kept(confidences, min_precision, &Control::unlimited()).to_f64()
    }

    #[test]
    fn sure_rows_pay_for_doubtful_ones_but_not_for_unlikely_ones() {
        assert_eq!(lowest(&[0.8, 0.95, 0.95, 0.6], 0.9), 0.8);
        assert_eq!(lowest(&[0.99, 0.99, 0.99, 0.4], 0.5), 0.99);
        assert_eq!(lowest(&[0.99, 0.4, 0.0], 0.0), 0.0);
        assert_eq!(lowest(&[0.8], 0.9), 1.0);
    }

    #[test]
    fn equal_confidences_are_not_parted() {
        assert_eq!(lowest(&[0.95, 0.86, 0.86], 0.9), 0.95);
    }
}
