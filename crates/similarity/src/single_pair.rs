//! The similarity of just two values, by the same routine that scores every other pair.

use koios_base::{Archive, Control, Folding, Format, Result, Vocabulary, Weight};

use crate::comparison::Comparison;
use crate::model::Model;
use crate::prepared::PreparedValues;

impl Model {
    /// The similarity of two raw values. One that folds to nothing matches nothing.
    pub fn similarity(&self, a: &str, b: &str, control: &Control) -> Result<Weight> {
        let a = self.folding().apply(a, control)?;
        let b = self.folding().apply(b, control)?;
        if a.is_empty() || b.is_empty() {
            return Ok(Weight::ZERO);
        }
        if a == b {
            return Ok(Weight::ONE);
        }
        // One list of both values serves as both sides.
        let values = Vocabulary::of([a, b], Folding::Off, control)?;
        let bytes = self.prepare_in_memory(&values, None, control)?;
        let both = PreparedValues::open(&Archive::open(&bytes, Format::INNER)?)?;
        let weights = Comparison::new(self, &both, &both)?.score(0, &[1], Weight::ZERO, control)?;
        Ok(weights[0])
    }
}
