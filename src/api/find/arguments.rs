//! The arguments of `koios.find`.

use koios_base::{Cell, Error, ErrorKind, Result};
use koios_find::Row;

use crate::api::arguments::{self, count, invalid, optional_table};
use crate::api::column_lists;
use crate::pg::call::Call;
use crate::pg::relation::{Column, Relation};
use crate::pg::{parse, term_values};
use crate::session::Session;
use crate::sources::{self, RowKey, SearchTarget};

/// The SQL type of `wanted`.
#[derive(Clone, Copy)]
pub enum WantedForm {
    Array,
    Text,
}

pub struct Arguments {
    pub table: Relation,
    pub columns: Vec<i16>,
    pub wanted: Row,
    pub min_confidence: f64,
    pub best_n: usize,
    pub key: RowKey,
    pub exclude_id: Option<String>,
    pub synonyms: Option<Relation>,
    /// Nothing if NULLs leave nothing to be found.
    pub target: Option<SearchTarget>,
}

impl Arguments {
    pub fn read(call: &Call, form: WantedForm, session: &Session) -> Result<Self> {
        let table = arguments::table(call, "source")?;
        let columns = column_lists::required(call, &table, "source_columns")?;
        let values = wanted_values(call, form, columns.len())?;
        let min_confidence: f64 = call.next("min_confidence")?;
        if !(0.0..=1.0).contains(&min_confidence) {
            return Err(invalid(
                "min_confidence",
                "from 0 to 1",
                min_confidence,
                "With 0, the best guess is returned.",
            ));
        }
        let best_n = count(call, "best_n")?;
        let key = column_lists::key(call, &table, "key")?;
        let block = column_lists::optional(call, &table, "block")?;
        let block_values = block_values(call, block.len())?;
        let exclude_id = call.next("exclude_id")?;
        let synonyms = optional_table(call, "synonyms")?;

        let (_, readable) =
            sources::readable_columns(session.caller, table.oid, &[&columns[..], &key.columns, &block].concat())?;
        let given = || readable.iter().zip(&values).filter(|(_, value)| value.is_some());
        let target = block_values.filter(|_| given().next().is_some()).map(|block_values| SearchTarget {
            role: session.caller,
            table: table.oid,
            columns: columns.clone(),
            key: key.columns.clone(),
            block: block.into_iter().zip(block_values).collect(),
            wants_terms: given().any(|(column, _)| term_values::have_terms(column.sql_type.oid)),
        });
        let wanted = wanted_row(&values, &readable)?;
        Ok(Self { table, columns, wanted, min_confidence, best_n, key, exclude_id, synonyms, target })
    }
}

/// One for each column.
fn wanted_values(call: &Call, form: WantedForm, columns: usize) -> Result<Vec<Option<String>>> {
    let given = match form {
        WantedForm::Array => call.next::<Option<Vec<Option<String>>>>("wanted")?,
        WantedForm::Text => call.next::<Option<String>>("wanted")?.map(|text| vec![Some(text)]),
    };
    let values = given.unwrap_or_else(|| vec![None; columns]);
    if values.len() != columns {
        return Err(unequal_lists("wanted", values.len(), "source_columns", columns)
            .hint("Give one for each column, and NULL for a missing one: ARRAY['Ann Lee', NULL]::text[]."));
    }
    Ok(values)
}

/// Nothing if one is NULL, since that equals no other.
fn block_values(call: &Call, columns: usize) -> Result<Option<Vec<String>>> {
    let values = call.next::<Option<Vec<Option<String>>>>("block_values")?.unwrap_or_default();
    if values.len() != columns {
        return Err(unequal_lists("block_values", values.len(), "block", columns)
            .hint("Give one for each column: block => 'town', block_values => ARRAY['Leeds']."));
    }
    Ok(values.into_iter().collect())
}

fn unequal_lists(values: &str, value_count: usize, columns: &str, column_count: usize) -> Error {
    ErrorKind::InvalidArgument
        .with(format!("{values} must have as many values as {columns} has columns: {column_count}, not {value_count}"))
}

/// Each value is read as its column's type where it parses.
fn wanted_row(values: &[Option<String>], columns: &[Column]) -> Result<Row> {
    let mut forms = Vec::new();
    for (value, column) in values.iter().zip(columns) {
        let Some(value) = value else {
            forms.push(None);
            continue;
        };
        forms.push(Some(parse::canonical_form(column.sql_type, value)?.unwrap_or_else(|| value.clone())));
    }
    Ok(Row::new(&forms.iter().map(|form| form.as_deref().map(Cell::plain)).collect::<Vec<_>>(), &[]))
}
