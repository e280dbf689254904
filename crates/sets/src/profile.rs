//! What is known of a column besides its values.

/// The counts of a column, as of the read that made its set.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Profile {
    /// The rows of the table.
    pub rows: u64,
    /// The rows in which the column is NULL.
    pub nulls: u64,
    /// The cells that fold to nothing.
    pub blanks: u64,
    /// The values, or the elements of arrays, that are not NULL.
    pub cells: u64,
    /// The distinct spellings, as `=` counts them. Blank ones count.
    pub distinct: u64,
    /// No spelling occurs in two rows. NULLs do not count.
    pub is_unique: bool,
    /// The characters in a cell, on average.
    pub mean_length: f64,
    /// The cells are the elements of the column's arrays.
    pub is_array: bool,
}
