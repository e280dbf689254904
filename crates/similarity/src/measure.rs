//! The interface that every kind of similarity implements.

use std::ops::Range;

use koios_base::{Archive, Control, Proposals, Result, Vocabulary, Writer};
use koios_scan::{IndexPurpose, ScanOptions};

/// Longer values match by equality only, and no measure ever sees them.
pub const MAX_COMPARED_BYTES: usize = 1000;

/// The value numbered `id`, or the empty string if it is too long to compare.
pub(crate) fn comparable<'a>(values: &'a Vocabulary, id: u32) -> &'a str {
    if values.bytes(id).len() > MAX_COMPARED_BYTES { "" } else { values.get(id) }
}

/// A list of values, with what [`crate::Model::prepare`] has worked out about them.
pub struct Side<'a> {
    /// The values.
    pub values: Vocabulary<'a>,
    pub(crate) archive: Archive<'a>,
}

impl<'a> Side<'a> {
    /// Opens what [`crate::Model::prepare`] wrote.
    pub fn open(archive: &Archive<'a>) -> Result<Self> {
        Ok(Self { values: Vocabulary::open(archive, "values")?, archive: archive.clone() })
    }
}

/// One measure's part of a [`Side`].
#[derive(Clone)]
pub struct Prepared<'a> {
    pub(crate) values: &'a Vocabulary<'a>,
    pub(crate) archive: Archive<'a>,
}

/// A symmetric similarity between distinct folded values.
pub trait Measure: Send + Sync {
    /// Writes what scoring needs to know about `values`, and their index if there is a `purpose`.
    fn prepare(
        &self,
        values: &Vocabulary,
        purpose: Option<IndexPurpose>,
        out: &mut Writer,
        control: &Control,
    ) -> Result<()>;

    /// Gets ready to compare two prepared lists.
    fn pairing<'a>(&'a self, left: Prepared<'a>, right: Prepared<'a>) -> Result<Box<dyn Pairing + 'a>>;

    /// False if distinct values are never similar.
    fn relates_distinct_values(&self) -> bool {
        true
    }

    /// True if scoring calls back into the host, so that only the caller's own thread may do it,
    /// and no score may be kept.
    fn scores_in_host(&self) -> bool {
        false
    }
}

/// A measure applied to a left and a right list.
pub trait Pairing: Sync {
    /// Appends the raw similarity of `left` to each of `rights`.
    fn score(&self, left: u32, rights: &[u32], out: &mut Vec<f64>, control: &Control) -> Result<()>;

    /// Offers `sink` every pair of `lefts` and `rights` that may reach its floor. The right list
    /// must have been prepared with an index.
    fn propose(
        &self,
        lefts: &[u32],
        rights: Range<u32>,
        options: &ScanOptions,
        sink: &mut dyn Proposals,
        control: &Control,
    ) -> Result<()>;
}

/// Proposes every pair.
pub(crate) fn propose_all(lefts: &[u32], rights: Range<u32>, sink: &mut dyn Proposals) -> Result<()> {
    const AT_ONCE: usize = 256;
    for start in rights.clone().step_by(AT_ONCE) {
        let some: Vec<u32> = (start..rights.end).take(AT_ONCE).collect();
        lefts.iter().try_for_each(|&left| sink.offer(left, &some))?;
    }
    Ok(())
}
