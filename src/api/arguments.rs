//! Checks of the arguments that several functions share, and the fixed limits.

use koios_base::{Control, Error, ErrorKind, Interner, Result, Vocabulary, Weight};

use crate::catalog::access::Need;
use crate::catalog::collections::Collection;
use crate::catalog::models::ModelInfo;
use crate::pg::Oid;
use crate::pg::call::{Call, TextArray};
use crate::pg::datum::Name;
use crate::pg::relation::Relation;
use crate::session::Session;
use crate::sources::{JoinReader, JoinSide, RowKey, Schema};
use crate::{models, sources};

/// For `k` and `best_n`.
const MAX_COUNT: i32 = 1_000_000;
const MAX_QUERY_VALUES: u32 = 2_000_000;
const MAX_NAME_BYTES: usize = 2000;

/// A column that a call names.
#[derive(Clone, Copy)]
pub struct NamedColumn {
    pub table: Relation,
    pub number: i16,
}

/// Gathers the distinct folded values of a query.
pub struct QueryValues<'c> {
    values: Interner<'c>,
    model: &'c ModelInfo,
}

pub fn invalid(name: &str, rule: &str, found: impl std::fmt::Display, hint: &str) -> Error {
    ErrorKind::InvalidArgument.with(format!("{name} must be {rule}, not {found}")).hint(hint)
}

/// The name of something that is being made.
pub fn new_name(call: &Call) -> Result<String> {
    check_name("name", call.next("name")?)
}

/// Checks a name that may be new, which the argument called `argument` gives.
pub fn check_name(argument: &str, name: String) -> Result<String> {
    match name.len() {
        0 => Err(ErrorKind::InvalidArgument
            .with(format!("{argument} must not be empty"))
            .hint("Any other text will do.")),
        1..=MAX_NAME_BYTES => Ok(name),
        _ => Err(ErrorKind::LimitExceeded
            .with(format!("{argument} is longer than {MAX_NAME_BYTES} bytes"))
            .hint("Choose a shorter one.")),
    }
}

/// The next argument, as a collection that the caller may use.
pub fn usable_collection(call: &Call, session: &Session) -> Result<Collection> {
    session.collection(&call.next::<String>("collection")?, Need::Usage)
}

/// The next argument, as a collection that the caller owns and is about to change.
pub fn own_collection(call: &Call, session: &Session) -> Result<Collection> {
    session.collection_to_change(&call.next::<String>("collection")?, &[])
}

pub fn check_alpha(name: &str, alpha: f64) -> Result<f64> {
    let hint = "It is the least similarity at which two values match; 0.8 is a good start.";
    if alpha > 0.0 && alpha <= 1.0 { Ok(alpha) } else { Err(invalid(name, "above 0 and at most 1", alpha, hint)) }
}

pub fn alpha(call: &Call) -> Result<Weight> {
    check_alpha("alpha", call.next("alpha")?).map(Weight::threshold)
}

pub fn count(call: &Call, name: &str) -> Result<usize> {
    match call.next(name)? {
        count @ 1..=MAX_COUNT => Ok(count as usize),
        count @ ..1 => Err(invalid(name, "at least 1", count, "It is the number of results to return.")),
        count => Err(Error {
            kind: ErrorKind::LimitExceeded,
            ..invalid(name, &format!("at most {MAX_COUNT}"), count, "Ask for fewer.")
        }),
    }
}

/// One of a few words, each with its meaning.
pub fn choice<T: Copy>(call: &Call, name: &str, choices: &[(&str, T)]) -> Result<T> {
    let given: String = call.next(name)?;
    if let Some(&(_, meaning)) = choices.iter().find(|(word, _)| word.eq_ignore_ascii_case(&given)) {
        return Ok(meaning);
    }
    let words: Vec<String> = choices.iter().map(|(word, _)| format!("'{word}'")).collect();
    Err(ErrorKind::InvalidArgument
        .with(format!("{name} {} is not known", Error::excerpt(&given)))
        .hint(format!("Use {}.", words.join(" or "))))
}

/// The next argument, called `source_schema`.
pub fn schema(call: &Call) -> Result<Schema> {
    let Name(name) = call.next("source_schema")?;
    Schema::find(name)
}

/// The next argument, called `{side}_table`.
pub fn table(call: &Call, side: &str) -> Result<Relation> {
    let argument = format!("{side}_table");
    sources::find_table(call.next(&argument)?, &argument)
}

/// The next argument, called `argument`, which may name a table.
pub fn optional_table(call: &Call, argument: &str) -> Result<Option<Relation>> {
    call.next::<Option<Oid>>(argument)?.map(|table| sources::find_table(table, argument)).transpose()
}

/// The same for a table that names rows by their ids. Those of `keys` must then outlast a change.
pub fn table_of_ids(call: &Call, keys: &[RowKey], argument: &str) -> Result<Option<Relation>> {
    let table = optional_table(call, argument)?;
    if table.is_some() {
        keys.iter().try_for_each(|key| key.require_lasting(argument))?;
    }
    Ok(table)
}

/// What reads the tables of a join under `model`, as the caller.
pub fn join_reader<'c>(session: &Session, model: &ModelInfo, control: &'c Control<'c>) -> JoinReader<'c> {
    JoinReader { role: session.caller, text_rules: model.text_rules, folding: model.folding(), control }
}

/// The next two arguments, called `{side}_table` and `{side}_column`.
pub fn column(call: &Call, side: &str) -> Result<NamedColumn> {
    let table = table(call, side)?;
    let argument = format!("{side}_column");
    let Name(name) = call.next(&argument)?;
    Ok(NamedColumn { table, number: sources::find_column(&table, &name, &argument)? })
}

/// Gives the two sides the blocking columns that the next two arguments name.
pub fn blocking_columns(call: &Call, left: &mut JoinSide, right: &mut JoinSide) -> Result<()> {
    left.block = columns_of(&left.table, call, "left_block")?;
    right.block = columns_of(&right.table, call, "right_block")?;
    require_paired_blocks(left, right)
}

pub fn require_paired_blocks(left: &JoinSide, right: &JoinSide) -> Result<()> {
    if left.block.len() != right.block.len() {
        return Err(ErrorKind::InvalidArgument
            .with("left_block and right_block must name the same number of columns")
            .hint("The first column of one must equal the first of the other, and so on."));
    }
    Ok(())
}

/// The next argument, an array of names, as columns of `table`.
fn columns_of(table: &Relation, call: &Call, argument: &str) -> Result<Vec<i16>> {
    let names: Option<Vec<Option<Name>>> = call.next(argument)?;
    let mut columns = Vec::new();
    for name in names.unwrap_or_default() {
        let Some(Name(name)) = name else {
            return Err(ErrorKind::NullValue
                .with(format!("{argument} must not hold NULL"))
                .hint("It is an array of column names."));
        };
        columns.push(sources::find_column(table, &name, argument)?);
    }
    Ok(columns)
}

impl<'c> QueryValues<'c> {
    pub fn new(model: &'c ModelInfo, control: &'c Control<'c>) -> Self {
        Self { values: Interner::new(control), model }
    }

    pub fn of_array(array: TextArray, model: &'c ModelInfo, control: &'c Control<'c>) -> Result<Vocabulary<'static>> {
        let mut values = Self::new(model, control);
        array.for_each(|raw| values.add(raw))?;
        values.finish()
    }

    pub fn add(&mut self, raw: &str) -> Result<()> {
        if self.values.add_raw(raw, self.model.folding())? == Some(MAX_QUERY_VALUES) {
            return Err(ErrorKind::LimitExceeded
                .with(format!("the query has more than {MAX_QUERY_VALUES} distinct values"))
                .hint("Search with a sample of them."));
        }
        Ok(())
    }

    pub fn finish(self) -> Result<Vocabulary<'static>> {
        let values = self.values.finish()?.vocabulary;
        models::check_query_lengths(self.model, &values);
        Ok(values)
    }
}
