//! What the text and the binary form of a file have in common.

use koios_base::{Error, ErrorKind, Result};
use koios_similarity::MAX_DIMS;

use super::input::Input;

pub(super) const CUT_SHORT_HINT: &str =
    "Fetch the file again. If it was shortened on purpose, correct its header or set max_words.";

/// The optional first line.
#[derive(Debug, Clone, Copy)]
pub(super) struct Header {
    pub rows: u64,
    pub dims: usize,
}

/// A word, in whatever encoding the file has, and its vector.
#[derive(Default)]
pub(super) struct Row {
    pub word: Vec<u8>,
    pub vector: Vec<f32>,
}

pub(super) fn check_dims(input: &Input, dims: usize) -> Result<()> {
    if dims == 0 {
        let fault = input.fault("the vectors have 0 dimensions");
        return Err(fault.hint("The header is the number of words, then of dimensions."));
    }
    if dims > MAX_DIMS {
        let fault = input.fault(format!("the vectors have {dims} dimensions"));
        let over_limit = Error { kind: ErrorKind::LimitExceeded, ..fault };
        return Err(over_limit.hint(format!("The limit is {MAX_DIMS} dimensions.")));
    }
    Ok(())
}
