//! Which scripts a tokenizer can read. It spells the others letter by letter, and the mean of a few dozen letters'
//! vectors is much the same for any text.

use std::collections::BTreeMap;

use koios_base::Control;
use koios_base::text::{TermKind, Terms, is_ideograph, script_of_letter};
use serde::{Deserialize, Serialize};
use tokenizers::Tokenizer;

/// A script is read if the vocabulary has this many words or syllables of it, or a tenth as many as of its main script.
const ENOUGH_TOKENS: usize = 1000;
const SHARE_OF_MAIN_SCRIPT: usize = 10;

/// The names of the scripts that a model reads.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct ReadableScripts(Vec<String>);

impl ReadableScripts {
    /// Counts, by script, the tokens that are more than a letter.
    pub fn of(tokenizer: &Tokenizer, control: &Control) -> Self {
        let mut counts: BTreeMap<&str, usize> = BTreeMap::new();
        for id in 0..tokenizer.get_vocab_size(true) as u32 {
            control.spend(64);
            // Only the decoder knows the text of a token that is stored as bytes.
            let text = tokenizer.decode(&[id], true).unwrap_or_default();
            if let Some(script) = script_of_word(&text) {
                *counts.entry(script).or_default() += 1;
            }
        }
        let most = counts.values().copied().max().unwrap_or(0);
        counts.retain(|_, count| *count >= ENOUGH_TOKENS.min(most.div_ceil(SHARE_OF_MAIN_SCRIPT)));
        Self(counts.into_keys().map(String::from).collect())
    }

    /// The names, in order. There are none for a model of single letters, which is taken at its word.
    pub fn names(&self) -> &[String] {
        &self.0
    }

    /// Whether a value has words, and all in scripts that are read. A lone letter, as in "α-helix", is no obstacle.
    pub(super) fn can_read(&self, terms: &Terms) -> bool {
        let is_read = |script: &str| self.0.is_empty() || self.0.iter().any(|name| name == script);
        let words = terms.iter().filter(|term| term.kind == TermKind::Word);
        terms.has_words() && words.filter_map(|word| script_of_word(terms.text(word))).all(is_read)
    }
}

/// The script that `text` starts in, if it is more than one letter.
fn script_of_word(text: &str) -> Option<&'static str> {
    let mut scripts = text.chars().filter_map(script_of_letter);
    let first = scripts.next()?;
    (scripts.next().is_some() || text.chars().any(is_ideograph)).then_some(first)
}
