//! Static embedding models: a tokenizer, and a row for each token.

use std::sync::{Arc, OnceLock};

use koios_base::text::Terms;
use koios_base::{Archive, Control, Error, Folding, Result, TextRules, Vocabulary, Writer, headroom};
use koios_scan::IndexPurpose;
use serde::{Deserialize, Serialize};
use tokenizers::Tokenizer;

use super::cosine::{Cosine, Embedded, Table};
use super::scripts::ReadableScripts;
use super::word_tokens::WordTokens;
use crate::best_of::BestOf;
use crate::measure::{Measure, Pairing};
use crate::model_archive::{ModelBytes, open_model};
use crate::prepared::PreparedPart;
use crate::typos::Typos;

/// Which of a value's tokens count, in the order in which Model2Vec applies these rules.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct TokenRules {
    /// Only this many characters are read.
    pub max_chars: Option<usize>,
    /// Only this many tokens are kept.
    pub max_tokens: Option<usize>,
    /// This token is dropped.
    pub unknown: Option<u32>,
}

impl TokenRules {
    fn tokens(&self, tokenizer: &Tokenizer, words: Option<&WordTokens>, value: &str) -> Result<Vec<u32>> {
        let first_unread = self.max_chars.and_then(|limit| value.char_indices().nth(limit));
        let end = first_unread.map_or(value.len(), |(at, _)| at);
        let mut tokens = match words.map(|words| words.tokens(&value[..end])).transpose()?.flatten() {
            Some(tokens) => tokens,
            None => tokenizer.encode_fast(&value[..end], false).map_err(Error::internal)?.get_ids().to_vec(),
        };
        tokens.truncate(self.max_tokens.unwrap_or(usize::MAX));
        tokens.retain(|&token| Some(token) != self.unknown);
        Ok(tokens)
    }
}

/// So many values repay the look through all tokens that tokenising by words takes.
const MANY_VALUES: usize = 2048;

/// A larger `tokenizer.json` takes too long to parse for a cancel to wait.
const QUICK_TOKENIZER_BYTES: usize = 4 << 20;

/// The most memory that parsing `json` takes. The library cannot survive a failed allocation.
fn memory_to_parse(json: &[u8]) -> usize {
    const FIXED_BYTES: usize = 2 << 20;
    const UNIGRAM: &[u8] = b"\"Unigram\"";
    // A Unigram model also builds a trie, with a hash table in each node.
    let has_trie = json.windows(UNIGRAM.len()).any(|window| window == UNIGRAM);
    let bytes_per_byte = if has_trie { 160 } else { 64 };
    FIXED_BYTES + bytes_per_byte * json.len()
}

/// The tokenizer that `json` describes, or what is wrong with it.
pub fn parse_tokenizer(json: &[u8], control: &Control) -> Result<tokenizers::Result<Tokenizer>> {
    headroom::require(memory_to_parse(json))?;
    if json.len() <= QUICK_TOKENIZER_BYTES {
        return Ok(parse(json));
    }
    let json = json.to_vec();
    control.detached(move || parse(&json))
}

/// `Tokenizer::from_bytes` is generic, and compiling its parser here once more would add half a minute to a build.
fn parse(json: &[u8]) -> tokenizers::Result<Tokenizer> {
    str::from_utf8(json)?.parse()
}

/// The mean of the rows of a value's tokens.
///
/// Its archive holds `dims`, `rows`, `tokenizer` (JSON), `rules`, and optionally a `mapping` to rows
/// and `weights`, both by token. One that folds by the text rules of version 2 also holds `scripts`.
pub struct TokenModel {
    bytes: ModelBytes,
    /// If given, only the values that it can read get a vector.
    scripts: Option<ReadableScripts>,
    /// Parsing takes long, and a query of stored values never needs it.
    tokenizer: OnceLock<Tokenizer>,
}

impl TokenModel {
    /// The model in this archive, which gives every value a vector.
    pub fn new(bytes: ModelBytes) -> Self {
        Self { bytes, scripts: None, tokenizer: OnceLock::new() }
    }

    /// The measure of a model that folds in this way. Under version 2, a value without words has no vector, and one
    /// in a script that the tokenizer cannot read is compared by its characters.
    pub fn measure(bytes: ModelBytes, folding: Folding) -> Result<Arc<dyn Measure>> {
        if folding != Folding::On(TextRules::V2) {
            return Ok(Arc::new(Self::new(bytes)));
        }
        let scripts: ReadableScripts = open_model(&bytes)?.value("scripts")?;
        let vectors = Self { scripts: Some(scripts.clone()), ..Self::new(bytes) };
        let characters = Typos(move |terms: &Terms| terms.has_words() && !scripts.can_read(terms));
        Ok(Arc::new(BestOf(characters, vectors)))
    }

    /// A failure is not remembered, since a later call may find the memory that this one lacked.
    fn tokenizer(&self, archive: &Archive, control: &Control) -> Result<&Tokenizer> {
        if let Some(tokenizer) = self.tokenizer.get() {
            return Ok(tokenizer);
        }
        let parsed = parse_tokenizer(archive.slice("tokenizer")?, control)?.map_err(Error::internal)?;
        Ok(self.tokenizer.get_or_init(|| parsed))
    }
}

impl Measure for TokenModel {
    fn prepare(
        &self,
        values: &Vocabulary,
        purpose: Option<IndexPurpose>,
        out: &mut Writer,
        control: &Control,
    ) -> Result<()> {
        let archive = open_model(&self.bytes)?;
        let tokenizer = self.tokenizer(&archive, control)?;
        let rules: TokenRules = archive.value("rules")?;
        let count = values.len() as usize;
        let words = if count >= MANY_VALUES { WordTokens::of(tokenizer, count) } else { None };
        let mut memory = control.reservation();
        // It only saves time, so it is no reason to fail.
        let words = words.filter(|words| memory.grow(words.size_in_bytes()).is_ok());
        let tokenize = |_, value: &str| match &self.scripts {
            Some(scripts) if !scripts.can_read(&Terms::of(value)) => Ok(Vec::new()),
            _ => rules.tokens(tokenizer, words.as_ref(), value),
        };
        let embedded = Embedded::new(Table::open(&archive)?, values, tokenize, control)?;
        drop((words, memory));
        match self.scripts {
            Some(_) => embedded.write_compact(purpose, out, control),
            None => embedded.write(purpose, out, control),
        }
    }

    fn needs_words(&self) -> bool {
        self.scripts.is_some()
    }

    fn pairing<'a>(&'a self, left: PreparedPart<'a>, right: PreparedPart<'a>) -> Result<Box<dyn Pairing + 'a>> {
        Cosine::with_shared_table(Table::open(&open_model(&self.bytes)?)?, &left, &right)
    }
}
