//! What matching asks of the engine.

use koios_base::{Edge, Result, Vocabulary, Weight};

use super::shortlist::{Candidate, ShortlistJob};
use super::vectors::WordMeaning;

/// A model, and processes to work in.
pub trait Backend {
    /// Whether the model gives words their meanings. Any other is known only by its similarity of whole values.
    fn knows_words(&self) -> bool;

    /// What the model knows of a folded word.
    fn word_meaning(&self, word: &str) -> Option<WordMeaning>;

    /// False if only equal values match under the model.
    fn relates_distinct_values(&self) -> bool;

    /// For each left value, its best `count` right values that reach `alpha` under the model, by left and then best first.
    fn nearest(&self, lefts: &Vocabulary, rights: &Vocabulary, count: usize, alpha: Weight) -> Result<Vec<Edge>>;

    /// Runs every task of `job` on `profile`, here or in other processes. The outputs may come in any order.
    fn run(&self, job: ShortlistJob, profile: &[u8]) -> Result<Vec<Candidate>>;
}
