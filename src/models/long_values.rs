//! Tells the user of values that no model compares.

use koios_base::Vocabulary;
use koios_sets::PackedSet;
use koios_similarity::{MAX_COMPARED_BYTES, count_too_long};

use crate::catalog::models::ModelInfo;
use crate::pg::report;

/// Sends the notice if any of `values` is too long for `model`.
pub fn check_lengths(model: &ModelInfo, values: &PackedSet) {
    if !model.is_exact() && values.longest_value() > MAX_COMPARED_BYTES {
        notice_long_values();
    }
}

/// The same for the values of a query.
pub fn check_query_lengths(model: &ModelInfo, values: &Vocabulary) {
    if !model.is_exact() && count_too_long(values) > 0 {
        notice_long_values();
    }
}

/// Sends the notice, once for each statement.
pub fn notice_long_values() {
    report::notice_once(
        format!("values of more than {MAX_COMPARED_BYTES} bytes match only their equals"),
        Some("To compare them, cut them short with left(), in the call or in a view."),
    );
}
