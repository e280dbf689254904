//! The similarity of just two values. Where the measures can score them as they are, nothing is prepared.

use koios_base::{Archive, Control, Folding, Format, Result, Vocabulary, Weight};

use crate::comparison::Comparison;
use crate::measure::{LoneValue, MAX_COMPARED_BYTES};
use crate::model::Model;
use crate::number_filter;
use crate::prepared::PreparedValues;

impl Model {
    /// The similarity of two raw values. One that folds to nothing matches nothing.
    pub fn similarity(&self, a: &str, b: &str, control: &Control) -> Result<Weight> {
        let a = self.folding().apply(a, control)?;
        let b = self.folding().apply(b, control)?;
        self.similarity_of_folded(&a, &b, control)
    }

    /// The similarity of two folded values.
    pub fn similarity_of_folded(&self, a: &str, b: &str, control: &Control) -> Result<Weight> {
        if a.is_empty() || b.is_empty() {
            return Ok(Weight::ZERO);
        }
        if a == b {
            return Ok(Weight::ONE);
        }
        if a.len().max(b.len()) > MAX_COMPARED_BYTES {
            return Ok(Weight::ZERO);
        }
        match self.score_unprepared(&LoneValue::new(a), &LoneValue::new(b)) {
            Some(weight) => Ok(weight),
            None => self.prepare_and_score(a, b, control),
        }
    }

    fn score_unprepared(&self, a: &LoneValue, b: &LoneValue) -> Option<Weight> {
        let mut sum = 0.0;
        for (_, part) in self.parts_that_score() {
            if number_filter::allows_pair(part, self.text_rules(), a, b) {
                sum += part.share * part.measure.score_pair(a, b)?.clamp(0.0, 1.0);
            }
        }
        Some(Weight::round(sum))
    }

    fn prepare_and_score(&self, a: &str, b: &str, control: &Control) -> Result<Weight> {
        // One list of both values serves as both sides.
        let values = Vocabulary::of([a, b], Folding::Off, control)?;
        let bytes = self.prepare_in_memory(&values, None, control)?;
        let both = PreparedValues::open(&Archive::open(&bytes, Format::INNER)?)?;
        let weights = Comparison::new(self, &both, &both)?.score(0, &[1], Weight::ZERO, control)?;
        Ok(weights[0])
    }
}
