//! Tokenises each word of many values only once.
//!
//! A tokenizer in the style of SentencePiece, such as that of `english`, runs its merges over a whole value, so its own
//! cache never helps. But if no token spans two words, a value's tokens are just those of its words.

use std::sync::{PoisonError, RwLock};

use foldhash::HashMap;
use koios_base::{Error, Result};
use tokenizers::normalizers::Replace;
use tokenizers::{Model, ModelWrapper, NormalizerWrapper, Tokenizer};

/// What the tokenizer puts at the start of each word.
const MARK: &str = "▁";

const MOST_WORDS: usize = 1 << 17;
const LONGEST_KEPT_WORD: usize = 32;

/// About what a kept word takes, with its tokens.
const BYTES_PER_WORD: usize = 160;

pub(super) struct WordTokens<'a> {
    tokenizer: &'a Tokenizer,
    /// The texts that are cut out of a value before anything else is done to it.
    added_tokens: Vec<&'a str>,
    known: RwLock<HashMap<Box<str>, Box<[u32]>>>,
    most_words: usize,
}

impl<'a> WordTokens<'a> {
    /// For about so many values. `None` unless `tokenizer` is sure to treat each word on its own.
    pub fn of(tokenizer: &'a Tokenizer, values: usize) -> Option<Self> {
        let added = tokenizer.get_added_vocabulary().get_added_tokens_decoder();
        let is_fit = only_marks_words(tokenizer)
            && added.values().all(|token| !token.normalized)
            && merges_within_words(tokenizer.get_model());
        let added_tokens = added.values().map(|token| token.content.as_str()).collect();
        let words = Self { tokenizer, added_tokens, known: RwLock::default(), most_words: values.min(MOST_WORDS) };
        (is_fit && words.agrees_on("a few words")).then_some(words)
    }

    /// A post-processor may do anything, but does the same to every value.
    fn agrees_on(&self, value: &str) -> bool {
        let (Ok(Some(tokens)), Ok(encoding)) = (self.tokens(value), self.tokenizer.encode_fast(value, false)) else {
            return false;
        };
        tokens == encoding.get_ids()
    }

    /// The most memory that it takes.
    pub fn size_in_bytes(&self) -> usize {
        self.most_words * BYTES_PER_WORD
    }

    /// `None` if `value` is not just words with single spaces between them.
    pub fn tokens(&self, value: &str) -> Result<Option<Vec<u32>>> {
        if value.split(' ').any(str::is_empty)
            || value.contains(MARK)
            || self.added_tokens.iter().any(|token| value.contains(token))
        {
            return Ok(None);
        }
        let mut tokens = Vec::with_capacity(value.len());
        for word in value.split(' ') {
            self.add_word(word, &mut tokens)?;
        }
        Ok(Some(tokens))
    }

    fn add_word(&self, word: &str, tokens: &mut Vec<u32>) -> Result<()> {
        if let Some(known) = self.known.read().unwrap_or_else(PoisonError::into_inner).get(word) {
            tokens.extend(known);
            return Ok(());
        }
        let of_word = self.tokenizer.get_model().tokenize(&[MARK, word].concat()).map_err(Error::internal)?;
        let of_word: Box<[u32]> = of_word.iter().map(|token| token.id).collect();
        tokens.extend(&of_word);
        let mut known = self.known.write().unwrap_or_else(PoisonError::into_inner);
        if known.len() < self.most_words && word.len() <= LONGEST_KEPT_WORD {
            known.insert(word.into(), of_word);
        }
        Ok(())
    }
}

/// Whether its model gets the whole value as it is, but with a mark in the place of each space and at the start.
fn only_marks_words(tokenizer: &Tokenizer) -> bool {
    let Some(NormalizerWrapper::Sequence(steps)) = tokenizer.get_normalizer() else { return false };
    let [NormalizerWrapper::Prepend(start), NormalizerWrapper::Replace(spaces)] = steps.as_ref() else { return false };
    start.prepend == MARK
        && Replace::new(" ", MARK).is_ok_and(|expected| *spaces == expected)
        && tokenizer.get_pre_tokenizer().is_none()
        && tokenizer.get_truncation().is_none()
        && tokenizer.get_padding().is_none()
}

/// A merge gives a token, so none joins two words if no token has a mark after anything else.
fn merges_within_words(model: &ModelWrapper) -> bool {
    let ModelWrapper::BPE(bpe) = model else { return false };
    let spans_words = |token: &String| token.trim_start_matches(MARK).contains(MARK);
    bpe.dropout.is_none()
        && bpe.continuing_subword_prefix.is_none()
        && bpe.end_of_word_suffix.is_none()
        && !bpe.ignore_merges
        && bpe.token_to_id(MARK).is_some()
        && !bpe.get_vocab().keys().any(spans_words)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// One with these merges, of letters that lack "c".
    fn tokenizer(merges: &[[&str; 2]]) -> Tokenizer {
        let tokens = ["<unk>", "<s>", MARK, "a", "b"].map(String::from).into_iter();
        let tokens = tokens.chain(merges.iter().map(|merge| merge.concat()));
        let vocabulary: Vec<String> = tokens.enumerate().map(|(id, token)| format!("{token:?}: {id}")).collect();
        let json = format!(
            r#"{{"added_tokens": [{{"id": 1, "content": "<s>", "single_word": false, "lstrip": false, "rstrip": false,
                                   "normalized": false, "special": true}}],
                "normalizer": {{"type": "Sequence", "normalizers": [
                    {{"type": "Prepend", "prepend": "▁"}},
                    {{"type": "Replace", "pattern": {{"String": " "}}, "content": "▁"}}]}},
                "model": {{"type": "BPE", "unk_token": "<unk>", "fuse_unk": true,
                          "vocab": {{{}}}, "merges": {merges:?}}}}}"#,
            vocabulary.join(", ")
        );
        json.parse().unwrap()
    }

    #[test]
    fn the_tokens_are_those_of_the_whole_value() {
        let tokenizer = tokenizer(&[[MARK, MARK], ["a", "b"], [MARK, "a"], ["b", "b"], [MARK, "ab"], ["▁▁", "b"]]);
        let words = WordTokens::of(&tokenizer, 20).unwrap();
        let mut rng = fastrand::Rng::with_seed(1);
        let mut by_words = 0;
        for _ in 0..3000 {
            let part = |_| rng.choice(["a", "b", "ab", "c", " ", " ", " a", "b ", MARK, "<s>"]).unwrap();
            let value: String = (0..5).map(part).collect();
            if let Some(tokens) = words.tokens(&value).unwrap() {
                assert_eq!(tokens, tokenizer.encode_fast(&*value, false).unwrap().get_ids(), "{value:?}");
                by_words += 1;
            }
        }
        assert!(by_words > 200);
    }

    #[test]
    fn a_token_that_spans_two_words_rules_it_out() {
        assert!(WordTokens::of(&tokenizer(&[["b", MARK]]), 20).is_none());
    }
}
