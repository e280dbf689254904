//! Static embedding models: a tokenizer, and a row for each token.

use std::sync::OnceLock;

use koios_base::{Control, Error, Result, Vocabulary, Writer};
use koios_scan::Purpose;
use serde::{Deserialize, Serialize};
use tokenizers::Tokenizer;

use super::cosine::{Cosine, Embedded, Table};
use crate::measure::{Pairing, Prepared};
use crate::{Measure, ModelBytes, open_model};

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

/// A larger `tokenizer.json` takes too long to parse for a cancel to wait.
const QUICK_TOKENIZER_BYTES: usize = 4 << 20;

/// The tokenizer that `json` describes, or what is wrong with it.
pub fn parse_tokenizer(json: &[u8], control: &Control) -> Result<tokenizers::Result<Tokenizer>> {
    if json.len() <= QUICK_TOKENIZER_BYTES {
        return Ok(Tokenizer::from_bytes(json));
    }
    let json = json.to_vec();
    control.detached(move || Tokenizer::from_bytes(json))
}

/// The mean of the rows of a value's tokens.
///
/// Its archive holds `dims`, `rows`, `tokenizer` (JSON), `rules`, and optionally a `mapping` to rows
/// and `weights`, both by token.
pub struct TokenModel {
    bytes: ModelBytes,
    /// Parsing takes long, and a query of stored values never needs it.
    tokenizer: OnceLock<Result<Tokenizer>>,
}

impl TokenModel {
    /// The model in this archive.
    pub fn new(bytes: ModelBytes) -> Self {
        Self { bytes, tokenizer: OnceLock::new() }
    }
}

impl Measure for TokenModel {
    fn prepare(
        &self,
        values: &Vocabulary,
        purpose: Option<Purpose>,
        out: &mut Writer,
        control: &Control,
    ) -> Result<()> {
        let archive = open_model(&self.bytes)?;
        let parse = || parse_tokenizer(archive.slice("tokenizer")?, control)?.map_err(Error::internal);
        let tokenizer = self.tokenizer.get_or_init(parse).as_ref().map_err(Clone::clone)?;
        let rules: TokenRules = archive.value("rules")?;
        let tokenize = |_, value: &str| {
            let end =
                rules.max_chars.and_then(|limit| value.char_indices().nth(limit)).map_or(value.len(), |(at, _)| at);
            let encoding = tokenizer.encode_fast(&value[..end], false).map_err(Error::internal)?;
            let kept = encoding.get_ids().iter().copied().take(rules.max_tokens.unwrap_or(usize::MAX));
            Ok(kept.filter(|&token| Some(token) != rules.unknown).collect())
        };
        Embedded::new(Table::open(&archive)?, values, tokenize, control)?.write(purpose, out, control)
    }

    fn pairing<'a>(&'a self, left: Prepared<'a>, right: Prepared<'a>) -> Result<Box<dyn Pairing + 'a>> {
        Cosine::boxed([Table::open(&open_model(&self.bytes)?)?; 2], &left, &right)
    }
}
