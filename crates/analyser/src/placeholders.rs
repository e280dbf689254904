//! The values that stand for NULL.

use std::ffi::CStr;

use foldhash::HashSet;
use koios_base::{Control, Folding, Result};

/// Such values, folded.
#[derive(Debug, Default)]
pub struct Placeholders(HashSet<String>);

impl Placeholders {
    /// The default of the setting.
    pub const USUAL: &CStr = cr"N/A, #N/A, n.a., null, (null), \N, NaN, none, unknown, -, --, ?";

    /// `list` has commas between them.
    pub fn new(list: &str, folding: Folding, control: &Control) -> Result<Self> {
        let fold = |placeholder: &str| Ok(folding.apply(placeholder.trim(), control)?.into_owned());
        Ok(Self(list.split(',').map(fold).collect::<Result<_>>()?))
    }

    /// Whether a folded value says nothing.
    pub fn contains(&self, value: &str) -> bool {
        value.is_empty() || self.0.contains(value)
    }
}
