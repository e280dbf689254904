//! Models that list a vector for each word, or for each whole value.

use koios_base::{ByteSink, Control, Error, ErrorKind, Folding, Interner, Result, Vocabulary, Writer};
use koios_scan::IndexPurpose;
use serde::{Deserialize, Serialize};

use super::MAX_DIMS;
use super::cosine::{Cosine, Embedded, Table};
use crate::measure::{Pairing, Prepared};
use crate::{Measure, ModelBytes, open_model};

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
    /// Writes the model whose entries `fill` adds, and returns their number and their width.
    pub fn write(
        lookup: Lookup,
        folding: Folding,
        out: &mut Writer,
        control: &Control,
        fill: impl FnOnce(&mut WordRows) -> Result<()>,
    ) -> Result<(u32, usize)> {
        let (dims, koios_base::Interned { vocabulary: words, id_of_arrival: ids }) = out.stream("rows", |put| {
            let mut rows = WordRows { words: Interner::new(control), put, folding, dims: 0 };
            fill(&mut rows)?;
            Ok((rows.dims, rows.words.finish()?))
        })?;
        if words.is_empty() {
            return Err(ErrorKind::InvalidArgument
                .with("the model has no vectors")
                .hint("It needs at least one value that is not blank, with its vector."));
        }
        let mut mapping = vec![0; ids.len()];
        (0..).zip(ids).for_each(|(row, id): (u32, _)| mapping[id as usize] = row);
        words.write(out, "words")?;
        out.slice("mapping", &mapping)?;
        out.value("dims", &dims)?;
        out.value("lookup", &lookup)?;
        Ok((words.len(), dims))
    }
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
        let (words, lookup) = (Vocabulary::open(&archive, "words")?, archive.value("lookup")?);
        let tokenize = |_, value: &str| {
            Ok(match (words.find(value), lookup) {
                (Some(word), _) => vec![word],
                (None, Lookup::WholeValue) => Vec::new(),
                (None, Lookup::Words) => {
                    let parts: Vec<&str> = value.split_whitespace().collect();
                    let known = || parts.iter().filter_map(|part| words.find(part)).collect();
                    words.find(parts.join("_")).map_or_else(known, |phrase| vec![phrase])
                }
            })
        };
        Embedded::new(Table::open(&archive)?, values, tokenize, control)?.write(purpose, out, control)
    }

    fn pairing<'a>(&'a self, left: Prepared<'a>, right: Prepared<'a>) -> Result<Box<dyn Pairing + 'a>> {
        Cosine::boxed([Table::open(&open_model(&self.0)?)?; 2], &left, &right)
    }
}
