//! What matching asks of the process that it runs in.

use koios_base::{Edge, Result, Vocabulary, Weight};
use koios_jobs::{Leader, SharedProgress, Workers};
use koios_similarity::WordVectors;

use crate::shortlist::{ShortlistJob, Shortlists};

/// For each left value, its best so many right values that reach a threshold, by left and then best first.
pub type Nearest<'a> = &'a dyn Fn(&Vocabulary, &Vocabulary, usize, Weight) -> Result<Vec<Edge>>;

/// What the call's model knows beside spelling.
#[derive(Clone, Copy)]
pub enum Meanings<'a> {
    /// Nothing.
    None,
    /// It is `standard`, which has a vector for each word.
    OfWords(&'a WordVectors<'a>),
    /// Any other model is known only by its similarity of whole values.
    OfValues(Nearest<'a>),
}

/// A model, and processes to work in.
#[derive(Clone, Copy)]
pub struct Backend<'a> {
    /// What the model knows.
    pub meanings: Meanings<'a>,
    /// They make shortlists.
    pub workers: &'a dyn for<'j> Workers<ShortlistJob<'j>>,
}

/// No other processes.
pub struct Alone;

impl Workers<ShortlistJob<'_>> for Alone {
    fn count_for(&self, _: f64) -> usize {
        0
    }

    fn share(
        &self,
        _: usize,
        _: &ShortlistJob,
        progress: &SharedProgress,
        leader: Leader<Shortlists>,
    ) -> Result<Vec<Shortlists>> {
        Ok(vec![leader(progress)?])
    }
}
