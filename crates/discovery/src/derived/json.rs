//! Finds the references in the top-level fields of a column of JSON. It has no set, so its first rows are read.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::rc::Rc;

use koios_base::{Control, Result};
use serde_json::Value;

use super::operand::{Operand, Origin};
use super::search::{Reference, Search};
use super::spellings::Spellings;
use crate::database::Label;
use crate::keys::Ranker;
use crate::names::Names;
use crate::table::{Document, Table};

/// Reading ends at one of these.
const MOST_ROWS: usize = 20_000;
const MOST_BYTES: usize = 16 << 20;

/// A larger document is passed over.
const MOST_BYTES_OF_DOCUMENT: usize = 1 << 20;

/// Further fields are passed over. Documents with so many use their keys as data.
const MOST_FIELDS: usize = 200;

/// A field with a longer value holds no identifiers, and a longer name is none of a field.
const LONGEST_TEXT: usize = 100;

#[derive(Default)]
struct Fields<'e> {
    /// `None` once a value has been seen that is no identifier.
    by_name: BTreeMap<String, Option<Spellings<'e>>>,
    rows: usize,
    bytes: usize,
    is_sample: bool,
    /// `json` accepts the character zero, but `->>` then fails.
    has_zero: bool,
}

/// One for each field that is believed to refer, in order of name.
pub fn of_document(ranker: &Ranker, table: &Rc<Table>, document: &Document) -> Result<Vec<Reference>> {
    let explorer = ranker.explorer;
    let Some(label) = explorer.database.label(document.id) else { return Ok(Vec::new()) };
    let mut fields = Fields::default();
    let was_read = explorer.database.read_rows(&[document.id], &mut |row| fields.add(row[0], explorer.control))?;
    if !was_read || fields.has_zero {
        return Ok(Vec::new());
    }

    let mut references = Vec::new();
    for (field, spellings) in fields.by_name {
        let Some(mut spellings) = spellings else { continue };
        spellings.is_sample |= fields.is_sample;
        let names = Rc::new(Names::of(&Label { table: label.table.clone(), column: field.clone() }, explorer.control)?);
        let origin = Origin::Field { table: table.clone(), document: document.clone(), field };
        let operand = Operand { origin, cast: None, only_where: None };
        references.extend(Search { ranker, operand, source: document.id, names, spellings: &spellings }.best()?);
    }
    Ok(references)
}

impl<'e> Fields<'e> {
    fn add(&mut self, document: Option<&str>, control: &Control<'e>) -> Result<ControlFlow<()>> {
        if self.rows == MOST_ROWS || self.bytes >= MOST_BYTES {
            self.is_sample = true;
            return Ok(ControlFlow::Break(()));
        }
        self.rows += 1;
        let Some(document) = document else { return Ok(ControlFlow::Continue(())) };
        self.bytes += document.len();
        self.has_zero |= has_zero(document);

        let parsed = (document.len() <= MOST_BYTES_OF_DOCUMENT).then(|| serde_json::from_str(document).ok());
        match parsed.flatten() {
            Some(Value::Object(object)) => {
                for (name, value) in control.cancellable(object) {
                    self.add_field(name, value, control)?;
                }
            }
            Some(_) => {}
            None => self.is_sample = true,
        }
        Ok(ControlFlow::Continue(()))
    }

    fn add_field(&mut self, name: String, value: Value, control: &Control<'e>) -> Result<()> {
        let has_room = self.by_name.len() < MOST_FIELDS || self.by_name.contains_key(&name);
        if value.is_null() || name.len() > LONGEST_TEXT || !has_room {
            return Ok(());
        }
        let field = self.by_name.entry(name).or_insert_with(|| Some(Spellings::new(control)));
        let Some(spellings) = field else { return Ok(()) };
        match value {
            Value::String(text) if text.len() <= LONGEST_TEXT => spellings.add(&text, false)?,
            Value::Number(number) => spellings.add(&number.to_string(), false)?,
            _ => *field = None,
        }
        Ok(())
    }
}

/// Whether a string in `document` holds the character zero.
fn has_zero(document: &str) -> bool {
    // After an odd number of backslashes, the one in front of the `u` is itself escaped.
    let backslashes_before = |place: usize| document[..place].bytes().rev().take_while(|&byte| byte == b'\\').count();
    document.match_indices("\\u0000").any(|(place, _)| backslashes_before(place).is_multiple_of(2))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_escaped_backslash_starts_no_zero() {
        assert!(has_zero(r#"{"a": "\u0000"}"#));
        assert!(has_zero(r#"{"a": "\\u0000 \\\u0000"}"#));
        assert!(!has_zero(r#"{"a": "\\u0000"}"#));
    }
}
