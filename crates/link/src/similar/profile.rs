//! All that comparing needs to know of the two sides, in one archive that workers can share.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use koios_base::{Archive, Format, Lists, Result};

use super::field::Field;

/// In a block of up to so many right records, all are candidates.
pub(super) const FEW_RIGHTS: usize = 20;

/// A right record that the model finds similar to a left one.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Proposal {
    pub right: u32,
    pub similarity: f32,
}

/// How many right values the model proposes for a left one, and from which similarity.
pub(super) struct Quota {
    pub count: usize,
    pub alpha: f64,
}

/// A model without word vectors is known only by what it proposes.
pub(super) const MODEL_ALONE: Quota = Quota { count: 10, alpha: 0.3 };

/// The archive, read in place.
pub(super) struct Profile<'a> {
    /// The whole record, and then each column if there are several.
    pub fields: Vec<Field<'a>>,
    /// The number of right records.
    pub rights: u32,
    /// For each left record, best first.
    pub proposals: Lists<'a, Proposal>,
    /// Whether the proposals' similarities stand in for word vectors.
    pub model_gives_meaning: bool,
    /// For each left record, the first right one of its block and the end.
    blocks: &'a [[u32; 2]],
}

impl<'a> Profile<'a> {
    pub fn open(bytes: &'a [u8]) -> Result<Self> {
        let archive = Archive::open(bytes, Format::INNER)?;
        let field_count: usize = archive.value("fields")?;
        Ok(Self {
            fields: (0..field_count)
                .map(|field| Field::open(&archive.folder(&field.to_string())))
                .collect::<Result<_>>()?,
            rights: archive.value("rights")?,
            proposals: Lists::open(&archive, "proposals")?,
            model_gives_meaning: archive.value("model_gives_meaning")?,
            blocks: archive.slice("blocks")?,
        })
    }

    pub fn lefts(&self) -> u32 {
        self.blocks.len() as u32
    }

    /// The number that a left record has in the fields.
    pub fn record_of_left(&self, left: u32) -> u32 {
        self.rights + left
    }

    pub fn block_of_left(&self, left: u32) -> Range<u32> {
        let [start, end] = self.blocks[left as usize];
        start..end
    }
}
