//! The built-in model `standard`: the greater of two values' likeness in meaning and in spelling.
//!
//! Indexes hold its scores, so nothing under this module, nor [`Typos`], may change a score after a release.

mod meaning;
mod pieces;
mod sketch;
mod summand_lists;
mod summands;

use std::sync::Arc;

use koios_base::text::Terms;
use koios_base::{Control, Result, TextRules, Writer};
use xxhash_rust::xxh3::Xxh3;

use self::meaning::Meaning;
pub use self::pieces::STANDARD_DIMS;
use self::pieces::{OwnedPieces, Pieces};
use crate::best_of::BestOf;
use crate::measure::MAX_COMPARED_BYTES;
use crate::model::{Model, ModelRules, NumbersRule};
use crate::model_archive::{ModelBytes, open_model};
use crate::typos::Typos;

/// The XXH3 of the file that is installed with the extension.
pub const STANDARD_FINGERPRINT: u64 = 0xa354_e4be_8841_6837;

/// The data of `standard`, read in place.
#[derive(Clone)]
pub struct Standard(Arc<OwnedPieces>);

impl Standard {
    /// Writes the model's archive, given the tokens of a WordPiece vocabulary with their vectors.
    pub fn write(tokens: &[(&str, &[f32; STANDARD_DIMS])], out: &mut Writer, control: &Control) -> Result<()> {
        Pieces::write(tokens, out, control)
    }

    /// The fingerprint of an archive. Only the one with [`STANDARD_FINGERPRINT`] is the released model.
    pub fn fingerprint(bytes: &[u8], control: &Control) -> u64 {
        let mut hash = Xxh3::new();
        for piece in bytes.chunks(1 << 20) {
            control.check();
            hash.update(piece);
        }
        hash.digest()
    }

    /// The model in an archive that [`Standard::write`] wrote.
    pub fn new(bytes: ModelBytes) -> Result<Self> {
        Ok(Self(Arc::new(OwnedPieces::try_new(bytes, |bytes| Pieces::open(&open_model(bytes)?))?)))
    }

    /// How values compare under it.
    pub fn model(&self) -> Model {
        let measure = BestOf(Typos(|_: &Terms| true), Meaning(self.0.clone()));
        let rules = ModelRules { text_rules: TextRules::V2, fold: true, numbers_rule: NumbersRule::MustAgree };
        Model::new(Arc::new(measure), rules)
    }

    /// The vectors of single words.
    pub fn word_vectors(&self) -> WordVectors<'_> {
        WordVectors(self.0.borrow_dependent())
    }
}

/// The vectors that `standard` gives to words.
pub struct WordVectors<'a>(&'a Pieces<'a>);

/// How the vocabulary holds a word.
#[derive(Debug, Clone, Copy)]
pub struct WordPieces {
    /// The number of its tokens.
    pub count: usize,
    /// The length of the sum of their vectors, which grows with the word's rarity.
    pub length: f32,
}

impl WordVectors<'_> {
    /// The pieces of a word of the letters a to z.
    pub fn pieces(&self, word: &str) -> Option<WordPieces> {
        let rows = self.0.cut(word)?;
        Some(WordPieces { count: rows.len(), length: summands::length_of_rows(&rows, self.0) })
    }

    /// The unit vector of a folded word: from its meaning as far as that is known, and else from its letters. A number
    /// has one too, which is like no other. There is none for mere punctuation, or a word too long to compare.
    pub fn unit(&self, word: &str) -> Option<[f32; STANDARD_DIMS]> {
        if word.len() > MAX_COMPARED_BYTES {
            return None;
        }
        let summands = summands::of(&Terms::of(word), self.0);
        let mut vector = [0.0; STANDARD_DIMS];
        summands::unit_sum(summands.iter().copied(), word, self.0, 1.0, &mut vector).then_some(vector)
    }

    /// The tokens into which a word of the letters a to z is cut.
    pub fn tokens(&self, word: &str) -> Option<Vec<String>> {
        Some(self.0.cut(word)?.into_iter().map(|row| self.0.token(row)).collect())
    }
}
