//! Reads and checks a vector that a user's query or function returned.
//!
//! pgvector's types are known by name and read in their text form, so we need not depend on it.

use koios_base::{ErrorKind, Result};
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
    let fault =
        |kind: ErrorKind, what: String, hint: &str| kind.with(format!("{}, returned {what}", origin())).hint(hint);
    let numbers: Option<Vec<Option<f64>>> = match types::base_type(row.next_type()) {
        found if found == f64::ARRAY => row.next()?,
        found if found == f32::ARRAY => {
            row.next::<Option<Vec<Option<f32>>>>()?.map(|all| all.into_iter().map(|x| x.map(f64::from)).collect())
        }
        found if is_vector_type(found) => row.next_printed().map(|text| parse(&text)),
        found => {
            return Err(fault(ErrorKind::TypeMismatch, format!("type {}", types::base_name(found)), TYPES_HINT));
        }
    };
    let Some(numbers) = numbers else { return Ok(None) };
    let (width, limit) = (numbers.len(), format!("A vector has 1 to {MAX_DIMS} dimensions."));
    match *dims.get_or_insert(width) {
        _ if width == 0 => return Err(fault(ErrorKind::InvalidArgument, "an empty vector".into(), &limit)),
        _ if width > MAX_DIMS => {
            return Err(fault(ErrorKind::LimitExceeded, format!("over {MAX_DIMS} dimensions"), &limit));
        }
        before if before != width => {
            let what = format!("a vector of {width} dimensions after one of {before}");
            return Err(fault(ErrorKind::InvalidArgument, what, "All vectors of a model must have the same width."));
        }
        _ => {}
    }
    let finite: Option<Vec<f64>> = numbers.into_iter().map(|x| x.filter(|x| x.is_finite())).collect();
    let what = "a vector that holds NULL, NaN or infinity";
    let numbers = finite
        .ok_or_else(|| fault(ErrorKind::InvalidArgument, what.into(), "Every element must be a finite number."))?;
    // Scaled first, so that any float8 fits a float4.
    let largest = numbers.iter().fold(f64::MIN_POSITIVE, |largest, x| x.abs().max(largest));
    let mut vector: Vec<f32> = numbers.iter().map(|x| (x / largest) as f32).collect();
    koios_similarity::normalize(&mut vector);
    Ok(Some(vector))
}

/// `[1,2]`, `{1,2}` or the sparse `{1:0.5,3:2}/4`. What is no number becomes `None`.
fn parse(text: &str) -> Vec<Option<f64>> {
    let (list, width) = text.split_once('/').map_or((text, None), |(list, width)| (list, width.parse::<usize>().ok()));
    let items = list.trim_matches(['[', ']', '{', '}']).split(',').filter(|item| !item.is_empty()).take(MAX_DIMS + 1);
    let Some(width) = width else { return items.map(|item| item.trim().parse().ok()).collect() };
    let mut numbers = vec![Some(0.0); width.min(MAX_DIMS + 1)];
    for (place, number) in items.filter_map(|item| item.split_once(':')) {
        if let Some(slot) = place.parse::<usize>().ok().and_then(|place| numbers.get_mut(place.wrapping_sub(1))) {
            *slot = number.parse().ok();
        }
    }
    numbers
}
