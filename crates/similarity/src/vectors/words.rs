//! Models that list a vector for each word, or for each whole value.

use std::sync::Arc;

use koios_base::{
    ByteSink, Control, Error, ErrorKind, Folding, Interned, Interner, Result, TextRules, Vocabulary, Writer,
};
use koios_scan::IndexPurpose;
use serde::{Deserialize, Serialize};

use super::cosine::{Cosine, Embedded, MAX_DIMS, Table};
use super::word_means::WordMeans;
use crate::measure::{Measure, Pairing};
use crate::model_archive::{ModelBytes, open_model};
use crate::prepared::PreparedPart;

/// What a value gets if it has no entry of its own.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Lookup {
    /// No vector.
    WholeValue,
    /// Its phrase entry (`new_york`), else the mean of its known words.
    Words,
}

/// Vectors by folded word. Its archive holds `dims`, `rows`, `words`, their `mapping` and `lookup`.
pub struct WordModel(pub ModelBytes);

/// What [`WordModel::write`] wrote.
#[derive(Debug, Clone, Copy)]
pub struct WordModelSize {
    /// The number of distinct folded words.
    pub entries: u32,
    /// The width of their vectors.
    pub dims: usize,
}

/// Takes the entries of a [`WordModel`] one by one, and keeps only the words in memory.
pub struct WordRows<'a> {
    words: Interner<'a>,
    put: ByteSink<'a>,
    folding: Folding,
    dims: usize,
}

impl WordRows<'_> {
    /// Adds an entry, unless its word folds to nothing or to an earlier one.
    pub fn add(&mut self, word: &str, vector: &[f32]) -> Result<()> {
        if self.dims == 0 {
            self.dims = vector.len();
        }
        if vector.len() != self.dims || !(1..=MAX_DIMS).contains(&self.dims) {
            return Err(Error::internal("a vector's width was not checked"));
        }
        let next = self.words.count();
        if self.words.add_raw(word, self.folding)? == Some(next) {
            (self.put)(bytemuck::cast_slice(vector))?;
        }
        Ok(())
    }
}

impl WordModel {
    /// The measure over an archive, under these rules.
    pub fn measure(bytes: ModelBytes, rules: TextRules) -> Result<Arc<dyn Measure>> {
        let lookup: Lookup = open_model(&bytes)?.value("lookup")?;
        Ok(match (lookup, rules) {
            (Lookup::Words, TextRules::V2) => Arc::new(WordMeans(bytes)),
            _ => Arc::new(Self(bytes)),
        })
    }

    /// Writes the model whose entries `fill` adds.
    pub fn write(
        lookup: Lookup,
        folding: Folding,
        out: &mut Writer,
        control: &Control,
        fill: impl FnOnce(&mut WordRows) -> Result<()>,
    ) -> Result<WordModelSize> {
        // The vectors are written as they arrive.
        let mut dims = 0;
        let Interned { vocabulary: words, id_of_arrival } = out.stream("rows", |put| {
            let mut rows = WordRows { words: Interner::new(control), put, folding, dims: 0 };
            fill(&mut rows)?;
            dims = rows.dims;
            rows.words.finish()
        })?;
        if words.is_empty() {
            return Err(ErrorKind::InvalidArgument
                .with("the model has no vectors")
                .hint("It needs at least one value that is not blank, with its vector."));
        }

        // The words are sorted by now, so each needs the number of its row.
        let mut mapping = vec![0u32; id_of_arrival.len()];
        for (row, id) in (0..).zip(id_of_arrival) {
            mapping[id as usize] = row;
        }
        words.write(out, "words")?;
        out.slice("mapping", &mapping)?;
        out.value("dims", &dims)?;
        out.value("lookup", &lookup)?;
        Ok(WordModelSize { entries: words.len(), dims })
    }
}

/// The entries among `words` whose mean is the vector of `value`.
fn entries_of(value: &str, words: &Vocabulary, lookup: Lookup) -> Vec<u32> {
    if let Some(own_entry) = words.find(value) {
        return vec![own_entry];
    }
    if lookup == Lookup::WholeValue {
        return Vec::new();
    }
    let parts: Vec<&str> = value.split_whitespace().collect();
    if let Some(phrase) = words.find(parts.join("_")) {
        return vec![phrase];
    }
    parts.iter().filter_map(|part| words.find(part)).collect()
}

impl Measure for WordModel {
    fn prepare(
        &self,
        values: &Vocabulary,
        purpose: Option<IndexPurpose>,
        out: &mut Writer,
        control: &Control,
    ) -> Result<()> {
        let archive = open_model(&self.0)?;
        let words = Vocabulary::open(&archive, "words")?;
        let lookup: Lookup = archive.value("lookup")?;
        let tokenize = |_, value: &str| Ok(entries_of(value, &words, lookup));
        Embedded::new(Table::open(&archive)?, values, tokenize, control)?.write(purpose, out, control)
    }

    fn pairing<'a>(&'a self, left: PreparedPart<'a>, right: PreparedPart<'a>) -> Result<Box<dyn Pairing + 'a>> {
        Cosine::with_shared_table(Table::open(&open_model(&self.0)?)?, &left, &right)
    }
}
