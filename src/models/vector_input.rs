//! Reads and checks a vector that a user's query or function returned.
//!
//! pgvector's types are known by name and read in their text form, so we need not depend on it.

use koios_base::{Error, ErrorKind, Result};
use koios_similarity::MAX_DIMS;

use crate::pg::datum::Typed;
use crate::pg::row::Row;
use crate::pg::{Oid, types};

const TYPES_HINT: &str = "A vector is a real[], a float8[], or a vector, halfvec or sparsevec of pgvector.";

pub fn is_vector_type(type_oid: Oid) -> bool {
    let names = ["_float4", "_float8", "_numeric", "_int2", "_int4", "_int8", "vector", "halfvec", "sparsevec"];
    names.contains(&&*types::base_name(type_oid))
}

/// The next column as a vector of length one, or of zeros; `None` if it is NULL. It must have the
/// width `dims`, which it sets if that is unknown. `origin` says where it came from.
pub fn read(row: &Row, dims: &mut Option<usize>, origin: impl Fn() -> String) -> Result<Option<Vec<f32>>> {
    read_checked(row, dims).map_err(|error| Error { message: format!("{}, returned {error}", origin()), ..error })
}

/// The messages of its errors say only what was returned.
fn read_checked(row: &Row, dims: &mut Option<usize>) -> Result<Option<Vec<f32>>> {
    let Some(numbers) = read_numbers(row)? else { return Ok(None) };
    check_width(numbers.len(), *dims.get_or_insert(numbers.len()))?;
    let finite: Option<Vec<f64>> = numbers.into_iter().map(|number| number.filter(|x| x.is_finite())).collect();
    let numbers = finite.ok_or_else(|| {
        ErrorKind::InvalidArgument
            .with("a vector that holds NULL, NaN or infinity")
            .hint("Every element must be a finite number.")
    })?;
    // Scaled first, so that any float8 fits a float4.
    let largest = numbers.iter().fold(f64::MIN_POSITIVE, |largest, x| x.abs().max(largest));
    let mut vector: Vec<f32> = numbers.iter().map(|x| (x / largest) as f32).collect();
    koios_similarity::normalize(&mut vector);
    Ok(Some(vector))
}

fn read_numbers(row: &Row) -> Result<Option<Vec<Option<f64>>>> {
    let found = types::base_type(row.next_type());
    if found == f64::ARRAY {
        return row.next();
    }
    if found == f32::ARRAY {
        let singles: Option<Vec<Option<f32>>> = row.next()?;
        return Ok(singles.map(|singles| singles.into_iter().map(|single| single.map(f64::from)).collect()));
    }
    if is_vector_type(found) {
        return Ok(row.next_printed().map(|text| parse(&text)));
    }
    Err(ErrorKind::TypeMismatch.with(format!("type {}", types::base_name(found))).hint(TYPES_HINT))
}

fn check_width(width: usize, expected: usize) -> Result<()> {
    let limit_hint = || format!("A vector has 1 to {MAX_DIMS} dimensions.");
    if width == 0 {
        return Err(ErrorKind::InvalidArgument.with("an empty vector").hint(limit_hint()));
    }
    if width > MAX_DIMS {
        return Err(ErrorKind::LimitExceeded.with(format!("over {MAX_DIMS} dimensions")).hint(limit_hint()));
    }
    if width != expected {
        return Err(ErrorKind::InvalidArgument
            .with(format!("a vector of {width} dimensions after one of {expected}"))
            .hint("All vectors of a model must have the same width."));
    }
    Ok(())
}

/// `[1,2]`, `{1,2}` or the sparse `{1:0.5,3:2}/4`. What is no number becomes `None`.
fn parse(text: &str) -> Vec<Option<f64>> {
    let (list, width) = text.split_once('/').unwrap_or((text, ""));
    // One more than the limit is enough to tell that there are too many.
    let items = list.trim_matches(['[', ']', '{', '}']).split(',').filter(|item| !item.is_empty()).take(MAX_DIMS + 1);
    let Ok(width) = width.parse::<usize>() else { return items.map(|item| item.trim().parse().ok()).collect() };
    let mut numbers = vec![Some(0.0); width.min(MAX_DIMS + 1)];
    for (position, number) in items.filter_map(|item| item.split_once(':')) {
        let place = position.parse::<usize>().ok().and_then(|position| position.checked_sub(1));
        if let Some(slot) = place.and_then(|place| numbers.get_mut(place)) {
            *slot = number.parse().ok();
        }
    }
    numbers
}
