//! Lends the model's index and the host's workers to [`koios_link`].

use koios_base::{Edge, Result, Vocabulary, Weight};
use koios_link::similar::{Backend, Candidate, ShortlistJob, WordMeaning};
use koios_similarity::{Standard, WordVectors};

use crate::host::Context;
use crate::image::read::ImageBytes;
use crate::jobs::description::{Job, JobInputs, JobKind, PairLimit};
use crate::jobs::progress::SharedProgress;
use crate::jobs::run::NO_ESTIMATE;
use crate::join::set_pair::SetPair;

/// Under `standard`, the vector of a rare name is about this long, and that of a common word far shorter.
const LENGTH_OF_RARE_WORD: f32 = 110.0;

/// What a link needs beside its tables.
pub struct LinkBackend<'a> {
    context: Context<'a>,
    words: Option<WordVectors<'a>>,
    relates_distinct_values: bool,
}

impl<'a> LinkBackend<'a> {
    /// `standard` is given if it is the host's model.
    pub fn new(standard: Option<&'a Standard>, context: Context<'a>) -> Result<Self> {
        Ok(Self {
            context,
            words: standard.map(Standard::word_vectors),
            relates_distinct_values: context.host.model()?.relates_distinct_values(),
        })
    }

    /// One for a link that pairs only equal and bridged values, which is far quicker.
    pub fn without_similarity(&self) -> Self {
        Self { context: self.context, words: None, relates_distinct_values: false }
    }
}

impl Backend for LinkBackend<'_> {
    fn knows_words(&self) -> bool {
        self.words.is_some()
    }

    fn word_meaning(&self, word: &str) -> Option<WordMeaning> {
        let words = self.words.as_ref()?;
        let pieces = words.pieces(word);
        // A single letter is an initial or a grade, however common it is as a word.
        let length = pieces.filter(|_| word.len() > 1).map_or(LENGTH_OF_RARE_WORD, |pieces| pieces.length);
        Some(WordMeaning {
            vector: words.unit(word)?,
            specificity: (length / LENGTH_OF_RARE_WORD).min(1.0),
            is_known: pieces.is_some_and(|pieces| pieces.count == 1),
        })
    }

    fn relates_distinct_values(&self) -> bool {
        self.relates_distinct_values
    }

    fn nearest(&self, lefts: &Vocabulary, rights: &Vocabulary, count: usize, alpha: Weight) -> Result<Vec<Edge>> {
        SetPair { left: lefts, right: rights }.ranked_edges(alpha, PairLimit::BestPerLeft(count), self.context)
    }

    fn run(&self, job: ShortlistJob, profile: &[u8]) -> Result<Vec<Candidate>> {
        let inputs = JobInputs::of(ImageBytes::transient(profile));
        let output =
            Job(JobKind::Shortlist(job)).execute(NO_ESTIMATE, &inputs, &SharedProgress::default(), self.context)?;
        Ok(output.candidates)
    }
}
