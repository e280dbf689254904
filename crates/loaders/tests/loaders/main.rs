//! The loaders, on small files that the tests write.

mod folder;
mod standard;
mod word_vectors;

use std::path::Path;
use std::sync::Arc;

use koios_base::{Buffer, Control, Folding, Result, TextRules};
use koios_loaders::{Kind, Loaded, load};
use koios_similarity::{MODEL_FORMAT, Measure, Model, ModelRules, NumbersRule, TokenModel, WordModel};

struct Outcome {
    loaded: Loaded,
    archive: Arc<Buffer>,
}

fn load_path(path: &Path, max_words: Option<u64>) -> Result<Outcome> {
    let control = Control::unlimited();
    let mut loaded = None;
    let archive = Buffer::build(MODEL_FORMAT, &control, |out| {
        loaded = Some(load(path, max_words, Folding::On(TextRules::V1), out, &control)?);
        Ok(())
    })?;
    Ok(Outcome { loaded: loaded.unwrap(), archive: Arc::new(archive) })
}

impl Outcome {
    fn similarity(&self, a: &str, b: &str) -> f64 {
        let measure: Arc<dyn Measure> = match self.loaded.kind {
            Kind::Folder => Arc::new(TokenModel::new(self.archive.clone())),
            Kind::WordVectors => Arc::new(WordModel(self.archive.clone())),
        };
        let rules = ModelRules { text_rules: TextRules::V1, fold: true, numbers_rule: NumbersRule::Off };
        Model::new(measure, rules).similarity(a, b, &Control::unlimited()).unwrap().to_f64()
    }
}
