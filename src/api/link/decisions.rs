//! Reads the table that `decisions` names.

use koios_base::{Error, ErrorKind, Reservation, Result};
use koios_link::Decision;

use super::arguments::LinkArguments;
use crate::pg::relation::{Column, Relation};
use crate::pg::{Oid, types};
use crate::sources;

const SHAPE_HINT: &str = "decisions has the columns left_value, right_value and is_match; for several columns, \
                          left_values and right_values. A stored result of koios.link with is_match added will do.";

/// The column that holds one side of each pair.
struct ValuesColumn {
    column: Column,
    /// How many values an array there has, if it holds arrays.
    array_length: Option<usize>,
}

impl ValuesColumn {
    fn find(table: &Relation, side: &str, linked_columns: usize) -> Result<Self> {
        let single = format!("{side}_value");
        let several = format!("{side}_values");
        if linked_columns == 1 && (table.find_column(&single).is_some() || table.find_column(&several).is_none()) {
            return Ok(Self { column: find_column(table, &single)?, array_length: None });
        }
        Ok(Self { column: find_array_column(table, &several)?, array_length: Some(linked_columns) })
    }

    fn values(&self, text: Option<&str>) -> Result<Vec<Option<String>>> {
        match (self.array_length, text) {
            (None, text) => Ok(vec![text.map(String::from)]),
            (Some(length), None) => Ok(vec![None; length]),
            (Some(length), Some(text)) => array_of_length(text, length, &self.column),
        }
    }
}

/// The reviewed rows of `table`. One in which `is_match` is NULL has not been reviewed.
pub fn read(role: Oid, table: &Relation, link: &LinkArguments, memory: &mut Reservation) -> Result<Vec<Decision>> {
    let left = ValuesColumn::find(table, "left", link.left.values.len())?;
    let right = ValuesColumn::find(table, "right", link.right.values.len())?;
    let is_match = find_column(table, "is_match")?;
    if !types::is_boolean(is_match.sql_type.oid) {
        return Err(wrong_type(table, &is_match, "boolean"));
    }
    let has_block = !link.left.block.is_empty() && table.find_column("block").is_some();
    let block = has_block.then(|| find_array_column(table, "block")).transpose()?;

    let mut columns = vec![left.column.number, right.column.number, is_match.number];
    columns.extend(block.iter().map(|column| column.number));
    let mut decisions = Vec::new();
    sources::read_cells(role, table.oid, &columns, link.model.text_rules, &mut |cells| {
        let row: Vec<Option<&str>> = cells.iter().map(|cell| cell.map(|cell| cell.spelling)).collect();
        let Some(is_match) = row[2] else { return Ok(()) };
        let mut decision = Decision {
            left: left.values(row[0])?,
            right: right.values(row[1])?,
            block: None,
            is_match: is_match == "true",
        };
        if let (Some(column), Some(Some(text))) = (&block, row.get(3)) {
            decision.block =
                Some(array_of_length(text, link.left.block.len(), column)?.into_iter().flatten().collect());
        }
        memory.grow(decision.size_in_bytes())?;
        memory.push(&mut decisions, decision)
    })?;
    Ok(decisions)
}

fn find_column(table: &Relation, name: &str) -> Result<Column> {
    table.find_column(name).and_then(|number| table.column(number)).ok_or_else(|| {
        ErrorKind::UndefinedColumn
            .with(format!("decisions {} has no column \"{name}\"", table.qualified_name()))
            .hint(SHAPE_HINT)
    })
}

fn find_array_column(table: &Relation, name: &str) -> Result<Column> {
    let column = find_column(table, name)?;
    if types::is_array(column.sql_type.oid) { Ok(column) } else { Err(wrong_type(table, &column, "an array")) }
}

fn wrong_type(table: &Relation, column: &Column, wanted: &str) -> Error {
    ErrorKind::TypeMismatch
        .with(format!("column \"{}\" of decisions {} must be {wanted}", column.name, table.qualified_name()))
        .hint(SHAPE_HINT)
}

fn array_of_length(text: &str, length: usize, column: &Column) -> Result<Vec<Option<String>>> {
    elements(text).filter(|elements| elements.len() == length).ok_or_else(|| {
        ErrorKind::InvalidArgument
            .with(format!("{} in decisions must have {length} elements, unlike {}", column.name, Error::excerpt(text)))
            .hint("It has one for each column that the call names, in the same order.")
    })
}

/// The elements of an array of one dimension, from the text that the server prints for it. Tables are only ever read
/// as text, since that is the path which guards against other roles' code.
fn elements(printed: &str) -> Option<Vec<Option<String>>> {
    // Bounds may stand before the brace.
    let mut rest = printed.split_once('{')?.1.strip_suffix('}')?;
    let mut elements = Vec::new();
    while !rest.is_empty() {
        let element;
        (element, rest) = match rest.strip_prefix('"') {
            Some(quoted) => unquote(quoted).map(|(text, rest)| (Some(text), rest))?,
            None if rest.starts_with('{') => return None,
            None => {
                let (word, rest) = rest.split_at(rest.find(',').unwrap_or(rest.len()));
                ((word != "NULL").then(|| word.to_owned()), rest)
            }
        };
        elements.push(element);
        rest = rest.strip_prefix(',').unwrap_or(rest);
    }
    Some(elements)
}

/// The text up to the closing quote, and what follows that.
fn unquote(quoted: &str) -> Option<(String, &str)> {
    let mut text = String::new();
    let mut chars = quoted.chars();
    loop {
        match chars.next()? {
            '"' => return Some((text, chars.as_str())),
            '\\' => text.push(chars.next()?),
            c => text.push(c),
        }
    }
}
