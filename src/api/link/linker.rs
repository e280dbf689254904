//! What every link of one call shares: the model, the knowledge, the placeholders and the workers.

use koios_analyser::{Knowledge, Placeholders};
use koios_base::{Control, Result, Vocabulary, Weight};
use koios_engine::{Context, Host, SetPair};
use koios_link::Matcher;
use koios_matcher::{Backend, Constants, Meanings};

use crate::catalog::models::ModelInfo;
use crate::index::{MatcherWorkers, ServerHost};
use crate::session::Session;
use crate::{models, settings};

/// Shows `work` the matcher under `model`.
pub fn with_matcher<T>(
    session: &Session,
    model: &ModelInfo,
    knowledge: &Knowledge,
    control: &Control,
    work: impl FnOnce(Matcher) -> Result<T>,
) -> Result<T> {
    let host = ServerHost::new(session, model);
    let standard = model.is_standard().then(|| models::standard(control)).transpose()?;
    let word_vectors = standard.as_ref().map(|standard| standard.word_vectors());
    let nearest = |left: &Vocabulary, right: &Vocabulary, count: usize, alpha: Weight| {
        SetPair { left, right }.best_edges(count, alpha, Context { host: &host, control })
    };
    let meanings = word_vectors.as_ref().map_or(Meanings::OfValues(&nearest), Meanings::OfWords);
    work(Matcher {
        folding: model.folding(),
        placeholders: &Placeholders::new(&settings::placeholders(), model.folding(), control)?,
        knowledge,
        constants: Constants::fitted(),
        backend: Backend { meanings, workers: &MatcherWorkers(&host) },
        relates_distinct_values: host.model()?.relates_distinct_values(),
    })
}
