//! Reads what [`crate::Model::prepare`] wrote: the sections `values/` and `indexed`, and a folder
//! for each part of the model, named by its number.

use koios_base::{Archive, Result, Vocabulary};

/// A list of values, with what a model has worked out about them: one side of a comparison.
pub struct PreparedValues<'a> {
    /// The values.
    pub values: Vocabulary<'a>,
    archive: Archive<'a>,
}

/// One measure's part of [`PreparedValues`].
#[derive(Clone)]
pub struct PreparedPart<'a> {
    pub(crate) values: &'a Vocabulary<'a>,
    pub(crate) archive: Archive<'a>,
}

impl<'a> PreparedValues<'a> {
    /// Opens what [`crate::Model::prepare`] wrote.
    pub fn open(archive: &Archive<'a>) -> Result<Self> {
        Ok(Self { values: Vocabulary::open(archive, "values")?, archive: archive.clone() })
    }

    /// Whether the parts have their indexes.
    pub(crate) fn is_indexed(&self) -> Result<bool> {
        self.archive.value("indexed")
    }

    /// What the model's part numbered `number` wrote.
    pub(crate) fn part(&'a self, number: usize) -> PreparedPart<'a> {
        PreparedPart { values: &self.values, archive: self.archive.folder(&number.to_string()) }
    }
}
