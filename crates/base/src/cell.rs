//! A value of a table.

/// A value as it is shown, and as it is compared. The two differ for a number such as 5.00.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Cell<'a> {
    /// What results hold.
    pub spelling: &'a str,
    /// What is folded and compared.
    pub form: &'a str,
}

impl<'a> Cell<'a> {
    /// A value that is compared as it is spelled.
    pub fn plain(text: &'a str) -> Self {
        Self { spelling: text, form: text }
    }
}
