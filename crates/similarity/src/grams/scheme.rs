//! What the gram index needs to know about a measure.

use super::gram::Gram;

/// One value of a pair, as far as a bound on their similarity can see it.
#[derive(Debug, Clone, Copy)]
pub(super) struct GramWeights {
    /// The weight of all of the value's grams.
    pub size: f32,
    /// The weight of those that it may share with the other value.
    pub shareable: f32,
}

/// How a measure cuts a value into grams, and what shared grams say about the similarity.
///
/// Each gram has a weight. The *overlap* of two values is the weight of their shared grams, and the
/// *size* of a value is the weight of all of its grams.
pub(super) trait GramScheme: Sync {
    /// Replaces `out` with the value's distinct grams, ascending.
    fn grams(&self, value: &str, out: &mut Vec<Gram>);

    fn weight(&self, _gram: Gram) -> f32 {
        1.0
    }

    /// The most similarity that two such values can have. It must not fall as more is shareable.
    fn bound(&self, a: GramWeights, b: GramWeights) -> f32;

    /// The largest [`GramScheme::bound`] over all values on the other side.
    fn bound_for_any(&self, value: GramWeights) -> f32;
}
