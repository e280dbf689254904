//! Arguments that list columns: `'name, "Post Code"'`, or `'{name}'`.

use koios_base::{Error, ErrorKind, Result};

use crate::pg::call::Call;
use crate::pg::relation::Relation;
use crate::pg::text;
use crate::sources::RowKey;

/// Each column is compared on its own, so time and memory grow with their number.
const MAX_COLUMNS: usize = 32;

/// The names in `list`: that of one column of `table` as it is stored or, failing that, a list as in SQL or an array.
pub fn names(table: &Relation, list: &str) -> Option<Vec<String>> {
    if table.find_column(list).is_some() {
        return Some(vec![list.to_owned()]);
    }
    if !list.trim_start().starts_with('{') {
        return text::split_identifiers(list).filter(|names| !names.is_empty());
    }
    text::array_elements(list.trim())?.into_iter().collect()
}

/// The next argument, called `argument`, which must list some columns of `table`.
pub fn required(call: &Call, table: &Relation, argument: &str) -> Result<Vec<i16>> {
    let list: String = call.next(argument)?;
    let columns = columns(table, &list, argument)?;
    if columns.is_empty() { Err(missing(table, &list, argument)) } else { Ok(columns) }
}

/// The same for one that may be NULL.
pub fn optional(call: &Call, table: &Relation, argument: &str) -> Result<Vec<i16>> {
    call.next::<Option<String>>(argument)?.map_or(Ok(Vec::new()), |list| columns(table, &list, argument))
}

/// The next argument, called `argument`, which may list the columns of the key of `table`.
pub fn key(call: &Call, table: &Relation, argument: &str) -> Result<RowKey> {
    RowKey::find(*table, optional(call, table, argument)?, argument)
}

fn columns(table: &Relation, list: &str, argument: &str) -> Result<Vec<i16>> {
    let names = names(table, list).ok_or_else(|| missing(table, list, argument))?;
    if names.len() > MAX_COLUMNS {
        return Err(ErrorKind::LimitExceeded
            .with(format!("{argument} lists more than {MAX_COLUMNS} columns"))
            .hint("Keep those that say most about which thing a row is."));
    }
    names.iter().map(|name| table.find_column(name).ok_or_else(|| missing(table, name, argument))).collect()
}

fn missing(table: &Relation, column: &str, argument: &str) -> Error {
    ErrorKind::UndefinedColumn
        .with(format!("{argument}: column {} of {} does not exist", Error::excerpt(column), table.qualified_name()))
        .hint("Give one column's name as it is stored, or a list as in SQL: 'name, \"Post Code\"'.")
}
