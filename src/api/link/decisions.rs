//! Reads the table that `decisions` names.

use koios_base::{Error, ErrorKind, Reservation, Result};
use koios_link::Decision;

use super::arguments::LinkArguments;
use crate::pg::relation::{Column, Relation};
use crate::pg::{Oid, text, types};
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
    fn find(shape: &DecisionTable, side: &str, linked_columns: usize) -> Result<Self> {
        let table = shape.table;
        let single = format!("{side}_value");
        let several = format!("{side}_values");
        if linked_columns == 1 && (table.find_column(&single).is_some() || table.find_column(&several).is_none()) {
            return Ok(Self { column: shape.column(&single)?, array_length: None });
        }
        Ok(Self { column: shape.array_column(&several)?, array_length: Some(linked_columns) })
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
    let shape = DecisionTable { table, hint: SHAPE_HINT };
    let left = ValuesColumn::find(&shape, "left", link.left.values.len())?;
    let right = ValuesColumn::find(&shape, "right", link.right.values.len())?;
    let is_match = shape.is_match()?;
    let has_block = !link.left.block.is_empty() && table.find_column("block").is_some();
    let block = has_block.then(|| shape.array_column("block")).transpose()?;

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

/// A table of decisions, with a hint about the columns that it must have.
pub struct DecisionTable<'a> {
    pub table: &'a Relation,
    pub hint: &'static str,
}

impl DecisionTable<'_> {
    pub fn column(&self, name: &str) -> Result<Column> {
        self.table.find_column(name).and_then(|number| self.table.column(number)).ok_or_else(|| {
            ErrorKind::UndefinedColumn
                .with(format!("decisions {} has no column \"{name}\"", self.table.qualified_name()))
                .hint(self.hint)
        })
    }

    pub fn is_match(&self) -> Result<Column> {
        self.column_of_type("is_match", types::is_boolean, "boolean")
    }

    fn array_column(&self, name: &str) -> Result<Column> {
        self.column_of_type(name, types::is_array, "an array")
    }

    fn column_of_type(&self, name: &str, fits: fn(Oid) -> bool, wanted: &str) -> Result<Column> {
        let column = self.column(name)?;
        if fits(column.sql_type.oid) {
            return Ok(column);
        }
        Err(ErrorKind::TypeMismatch
            .with(format!("column \"{name}\" of decisions {} must be {wanted}", self.table.qualified_name()))
            .hint(self.hint))
    }
}

fn array_of_length(text: &str, length: usize, column: &Column) -> Result<Vec<Option<String>>> {
    text::array_elements(text).filter(|elements| elements.len() == length).ok_or_else(|| {
        ErrorKind::InvalidArgument
            .with(format!("{} in decisions must have {length} elements, unlike {}", column.name, Error::excerpt(text)))
            .hint("It has one for each column that the call names, in the same order.")
    })
}
