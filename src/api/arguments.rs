//! Checks of the arguments that several functions share, and the fixed limits.

use koios_base::{Control, Error, ErrorKind, Folding, Interner, Result, Vocabulary, Weight};

use crate::pg::call::{Call, TextArray};
use crate::pg::datum::Name;
use crate::pg::relation::Relation;
use crate::sources;

/// For `k` and `best_n`.
const MAX_COUNT: i32 = 1_000_000;
const MAX_QUERY_VALUES: u32 = 2_000_000;
const MAX_NAME_BYTES: usize = 2000;

pub fn invalid(name: &str, rule: &str, found: impl std::fmt::Display, hint: &str) -> Error {
    ErrorKind::InvalidArgument.with(format!("{name} must be {rule}, not {found}")).hint(hint)
}

/// The name of something that is being made.
pub fn new_name(call: &Call) -> Result<String> {
    let name: String = call.next("name")?;
    match name.len() {
        0 => Err(ErrorKind::InvalidArgument.with("name must not be empty").hint("Any other text will do.")),
        1..=MAX_NAME_BYTES => Ok(name),
        _ => Err(ErrorKind::LimitExceeded
            .with(format!("name is longer than {MAX_NAME_BYTES} bytes"))
            .hint("Choose a shorter one.")),
    }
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

/// One of a few words.
pub fn choice<T: Copy>(call: &Call, name: &str, choices: &[(&str, T)]) -> Result<T> {
    let word: String = call.next(name)?;
    choices.iter().find(|choice| choice.0.eq_ignore_ascii_case(&word)).map(|choice| choice.1).ok_or_else(|| {
        let words: Vec<String> = choices.iter().map(|choice| format!("'{}'", choice.0)).collect();
        ErrorKind::InvalidArgument
            .with(format!("{name} {} is not known", Error::excerpt(&word)))
            .hint(format!("Use {}.", words.join(" or ")))
    })
}

/// The next argument, called `{side}_table`.
pub fn table(call: &Call, side: &str) -> Result<Relation> {
    let name = format!("{side}_table");
    sources::find_table(call.next(&name)?, &name)
}

/// The next two arguments, called `{side}_table` and `{side}_column`.
pub fn column(call: &Call, side: &str) -> Result<(Relation, i16)> {
    let (table, name) = (table(call, side)?, format!("{side}_column"));
    Ok((table, sources::find_column(&table, &call.next::<Name>(&name)?.0, &name)?))
}

/// Takes the raw values of a query.
pub type Take<'a> = &'a mut dyn FnMut(&str) -> Result<()>;

/// The set of the values that `feed` gives.
pub fn query_set(
    folding: Folding,
    control: &Control,
    feed: impl FnOnce(Take) -> Result<()>,
) -> Result<Vocabulary<'static>> {
    let mut values = Interner::new(control);
    feed(&mut |raw| match values.add_raw(raw, folding)? {
        Some(MAX_QUERY_VALUES) => Err(ErrorKind::LimitExceeded
            .with(format!("the query has more than {MAX_QUERY_VALUES} distinct values"))
            .hint("Search with a sample of them.")),
        _ => Ok(()),
    })?;
    Ok(values.finish()?.vocabulary)
}

pub fn array_set(array: TextArray, folding: Folding, control: &Control) -> Result<Vocabulary<'static>> {
    query_set(folding, control, |take| array.for_each(take))
}
