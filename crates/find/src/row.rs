//! A row that may be the wanted one.

use koios_base::{Cell, stored_value, stored_values};

/// The values of a row, and its key.
#[derive(Debug, Clone)]
pub struct Row {
    /// For each value, its spelling and then its form, if that is another. Each text is followed by a NUL.
    values: Box<str>,
    key: Box<str>,
}

impl Row {
    /// No text may hold a NUL.
    pub fn new(values: &[Option<Cell>], key: &[Option<Cell>]) -> Self {
        let other_form = |cell: Cell<'_>| cell.form != cell.spelling;
        let texts = values.iter().flat_map(|&cell| {
            [cell.map(|cell| cell.spelling), cell.filter(|&cell| other_form(cell)).map(|cell| cell.form)]
        });
        Self { values: pack(texts), key: pack(key.iter().map(|cell| cell.map(|cell| cell.spelling))) }
    }

    /// One for each column.
    pub fn cells(&self) -> impl Iterator<Item = Option<Cell<'_>>> {
        let mut texts = stored_values(&self.values);
        std::iter::from_fn(move || {
            let spelling = texts.next()?;
            let form = texts.next()?;
            Some(spelling.map(|spelling| Cell { spelling, form: form.unwrap_or(spelling) }))
        })
    }

    /// The text of each column of its key.
    pub fn key(&self) -> Vec<Option<&str>> {
        stored_values(&self.key).collect()
    }

    /// The values as they are compared. A NULL is empty.
    pub fn forms(&self) -> impl Iterator<Item = &str> {
        self.cells().map(|cell| cell.map_or("", |cell| cell.form))
    }

    /// It is the same for repeats of a row, and only for those.
    pub(crate) fn identity(&self) -> &str {
        &self.values
    }

    pub(crate) fn heap_bytes(&self) -> usize {
        self.values.len() + self.key.len()
    }
}

fn pack<'a>(texts: impl Iterator<Item = Option<&'a str>>) -> Box<str> {
    texts.flat_map(stored_value).collect::<String>().into()
}
