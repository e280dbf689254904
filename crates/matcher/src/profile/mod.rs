//! All that comparing needs to know of the two sides, in one archive that workers can share.
//!
//! Records are numbered with the right ones first. A word or a term weighs the more, the fewer right records hold it.

mod build;
mod columns;
mod index;
mod proposals;
mod terms;
pub(crate) mod vectors;
mod words;

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use koios_analyser::Kind;
use koios_base::{Archive, Format, Lists, Result};
use serde::{Deserialize, Serialize};

pub(crate) use self::columns::Column;
pub(crate) use self::index::{Index, KEY_BUDGET, Number, TRIGRAM_BUDGET};
pub(crate) use self::proposals::{MOST_PROPOSALS, Proposal};
pub(crate) use self::terms::MOST_INITIALS;
pub use self::terms::rarity;
use self::vectors::Vector;
pub(crate) use self::words::Word;
use crate::records::MISSING;

/// However small the right table is, a left record could mean so many more things.
const UNSEEN_RIGHTS: f32 = 100.0;

/// In a text of more tokens, another number or colour is less and less likely to be the one that tells things apart.
const LONGEST_NAME: f32 = 8.0;

/// What is known of a value beside its lists.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Value {
    pub measure: f64,
    pub longitude: f32,
    /// The lengths of the vectors of its trigrams' weights, of those of its head, and of the sum of its word vectors.
    pub trigram_length: f32,
    pub head_length: f32,
    pub vector_length: f32,
    /// How many right records hold it.
    pub holders: u32,
    /// The low bits of a number's currency or percent sign, or zero.
    pub sign: u16,
    kind: u16,
}

impl Value {
    pub fn kind(&self) -> Kind {
        Kind::ALL[usize::from(self.kind)]
    }
}

/// A word in a value.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Token(u32);

impl Token {
    const BRACKETED: u32 = 1 << 31;
    const ATTACHED: u32 = 1 << 30;

    fn new(word: u32, token: &koios_analyser::Token) -> Self {
        Self(word | (Self::BRACKETED * u32::from(token.is_bracketed)) | (Self::ATTACHED * u32::from(token.is_attached)))
    }

    pub fn word(self) -> u32 {
        self.0 & (Self::ATTACHED - 1)
    }

    pub fn is_bracketed(self) -> bool {
        self.0 & Self::BRACKETED != 0
    }

    pub fn is_attached(self) -> bool {
        self.0 & Self::ATTACHED != 0
    }
}

/// A [`koios_analyser::Sense`], as it is stored.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Sense {
    pub meaning: u32,
    start: u8,
    length: u8,
    pub is_given_name: u16,
}

impl Sense {
    pub fn places(self) -> Range<usize> {
        usize::from(self.start)..usize::from(self.start + self.length)
    }
}

/// What is known of a right record beside its values.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct RightInfo {
    pub entity: u32,
    pub is_taken: u32,
}

/// What holds for the whole problem.
#[derive(Serialize, Deserialize)]
pub(crate) struct Facts {
    pub columns: Vec<Column>,
    /// How many right records there are, with those of the population.
    pub all_rights: usize,
    /// How many the population has in the block, or zero.
    pub rights_in_block: usize,
    pub settled: usize,
    pub is_one_to_one: bool,
    pub is_one_table: bool,
    pub knows_words: bool,
}

/// The archive, read in place.
pub struct Profile<'a> {
    pub(crate) facts: Facts,
    /// The values of each record.
    cells: &'a [u32],
    pub(crate) rights: &'a [RightInfo],
    /// For each left record, the first right one of its block and the end.
    blocks: &'a [[u32; 2]],
    /// For each column, the measures of its right values, ascending.
    pub(crate) measures: Lists<'a, f64>,
    /// For each left record, the right ones that a model without word vectors finds similar, best first.
    pub(crate) proposals: Lists<'a, Proposal>,

    pub(crate) values: &'a [Value],
    pub(crate) tokens: Lists<'a, Token>,
    pub(crate) letters: Lists<'a, u8>,
    /// Each code is followed by a space.
    pub(crate) codes: Lists<'a, u8>,
    pub(crate) senses: Lists<'a, Sense>,
    /// A value's head is what is not in brackets, and is empty if that is all.
    head_trigrams: Lists<'a, u16>,

    pub(crate) trigrams: Index<'a, u16>,
    pub(crate) keys: Index<'a, u32>,
    /// For each right record, one over the length of the vector of its trigrams' weights.
    pub(crate) right_scales: &'a [f32],
    /// For each right record, if there are few, the direction of its meaning.
    pub(crate) right_vectors: &'a [Vector],

    pub(crate) words: &'a [Word],
    pub(crate) word_texts: Lists<'a, u8>,
    pub(crate) word_vectors: &'a [Vector],
}

impl<'a> Profile<'a> {
    /// Reads what [`Profile::build`] made.
    pub fn open(bytes: &'a [u8]) -> Result<Self> {
        let archive = Archive::open(bytes, Format::INNER)?;
        Ok(Self {
            facts: archive.value("facts")?,
            cells: archive.slice("cells")?,
            rights: archive.slice("rights")?,
            blocks: archive.slice("blocks")?,
            measures: Lists::open(&archive, "measures")?,
            proposals: Lists::open(&archive, "proposals")?,
            values: archive.slice("values")?,
            tokens: Lists::open(&archive, "tokens")?,
            letters: Lists::open(&archive, "letters")?,
            codes: Lists::open(&archive, "codes")?,
            senses: Lists::open(&archive, "senses")?,
            head_trigrams: Lists::open(&archive, "head_trigrams")?,
            trigrams: Index::open(&archive, "trigrams")?,
            keys: Index::open(&archive, "keys")?,
            right_scales: archive.slice("right_scales")?,
            right_vectors: archive.slice("right_vectors")?,
            words: archive.slice("words")?,
            word_texts: Lists::open(&archive, "word_texts")?,
            word_vectors: archive.slice("word_vectors")?,
        })
    }

    /// The number of left records.
    pub fn lefts(&self) -> u32 {
        self.blocks.len() as u32
    }

    /// The number of columns.
    pub fn columns(&self) -> usize {
        self.facts.columns.len()
    }

    /// What a column holds.
    pub fn kind_of(&self, column: usize) -> crate::ColumnKind {
        self.facts.columns[column].kind
    }

    /// The values of a record.
    pub(crate) fn record(&self, record: u32) -> &'a [u32] {
        &self.cells[record as usize * self.columns()..][..self.columns()]
    }

    /// Those that are not missing.
    pub(crate) fn present_values(&self, record: u32) -> impl Iterator<Item = u32> + use<'a> {
        self.record(record).iter().copied().filter(|&value| value != MISSING)
    }

    /// The number that a left record has among all.
    pub(crate) fn record_of_left(&self, left: u32) -> u32 {
        self.rights.len() as u32 + left
    }

    pub(crate) fn block_of_left(&self, left: u32) -> Range<u32> {
        let [start, end] = self.blocks[left as usize];
        start..end
    }

    /// Whether all words of a left record were in another script.
    pub(crate) fn is_transliterated(&self, left: u32) -> bool {
        let mut tokens = self.present_values(self.record_of_left(left)).flat_map(|value| self.tokens.get(value));
        tokens.all(|&token| self.word(token).is_transliterated())
    }

    /// The log-odds of a left record with one right record, before any column is heard.
    pub fn starting_odds(&self, left: u32) -> f32 {
        -(self.whole_block(self.block_of_left(left).len()) + UNSEEN_RIGHTS).ln()
    }

    /// How many right records a block has, given how many of them are in the problem.
    pub(crate) fn whole_block(&self, own: usize) -> f32 {
        own.max(self.facts.rights_in_block) as f32
    }

    pub(crate) fn value(&self, value: u32) -> &'a Value {
        &self.values[value as usize]
    }

    /// From 0 to 1, how far two values are names rather than descriptions.
    pub(crate) fn focus(&self, values: [u32; 2]) -> f32 {
        let [a, b] = values.map(|value| self.tokens.get(value).len());
        (LONGEST_NAME / a.max(b) as f32).min(1.0).powi(2)
    }

    pub(crate) fn word(&self, token: Token) -> &'a Word {
        &self.words[token.word() as usize]
    }

    pub(crate) fn text(&self, token: Token) -> &[u8] {
        self.word_texts.get(token.word())
    }

    pub(crate) fn vector(&self, token: Token) -> Option<&'a Vector> {
        self.word_vectors.get(self.word(token).vector as usize)
    }

    /// The direction of the sum of a value's word vectors, in which rare words count most.
    pub(crate) fn meaning_of(&self, value: u32) -> Vector {
        let weighted = |&token: &Token| Some((self.vector(token)?, self.word(token).importance));
        vectors::direction(&vectors::weighted_sum(self.tokens.get(value).iter().filter_map(weighted)))
    }

    /// From 0 to 1, how rare something is that so many right records hold.
    pub(crate) fn rarity(&self, holders: usize) -> f32 {
        terms::rarity(holders, self.facts.all_rights)
    }

    pub(crate) fn trigram_cosine(&self, a: u32, b: u32) -> f32 {
        let lengths = self.value(a).trigram_length * self.value(b).trigram_length;
        self.product(self.trigrams.of_values.get(a), self.trigrams.of_values.get(b)) / lengths.max(f32::EPSILON)
    }

    /// The trigrams of what is not in brackets.
    fn head(&self, value: u32) -> &[u16] {
        let head = self.head_trigrams.get(value);
        if head.is_empty() { self.trigrams.of_values.get(value) } else { head }
    }

    /// The same for their heads, which is `whole` if neither has brackets.
    pub(crate) fn head_cosine(&self, a: u32, b: u32, whole: f32) -> f32 {
        if self.head_trigrams.get(a).is_empty() && self.head_trigrams.get(b).is_empty() {
            return whole;
        }
        let lengths = self.value(a).head_length * self.value(b).head_length;
        self.product(self.head(a), self.head(b)) / lengths.max(f32::EPSILON)
    }

    fn product(&self, mut a_terms: &[u16], mut b_terms: &[u16]) -> f32 {
        let mut product = 0.0;
        while let (Some(&a_term), Some(&b_term)) = (a_terms.first(), b_terms.first()) {
            product += f32::from(a_term == b_term) * self.trigrams.weight(a_term);
            a_terms = &a_terms[usize::from(a_term <= b_term)..];
            b_terms = &b_terms[usize::from(b_term <= a_term)..];
        }
        product
    }
}
