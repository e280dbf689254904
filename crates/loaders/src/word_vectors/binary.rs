//! word2vec's binary rows: a word, a space, little-endian floats, and in some files a newline.

use koios_base::Result;

use super::input::Input;
use super::row::{CUT_SHORT_HINT, Row};
use super::text::{fields, is_line_end, number};

const MAX_WORD_BYTES: usize = 1 << 12;
const SAMPLE_BYTES: usize = 1 << 18;
const FLOAT_BYTES: usize = size_of::<f32>();

/// Whether the rows after the header are binary. Damaged text must still count as text, so that
/// its error names a line.
pub(super) fn detect(input: &mut Input, dims: usize) -> Result<bool> {
    let sample = input.peek(SAMPLE_BYTES)?.trim_ascii_start();
    let line = sample.split(is_line_end).next().unwrap_or_default();
    let trailing_numbers = fields(line).rev().take_while(|field| number(field).is_some()).count();
    if trailing_numbers >= dims {
        return Ok(false);
    }
    let ends_in_raw_bytes = fields(line).skip(1).last().is_some_and(|field| str::from_utf8(field).is_err());
    let is_control = |byte: &u8| byte.is_ascii_control() && !byte.is_ascii_whitespace();
    let has_control_bytes = sample.iter().take(MAX_WORD_BYTES + FLOAT_BYTES * dims).any(is_control);
    Ok(ends_in_raw_bytes || has_control_bytes)
}

fn floats(bytes: &[u8]) -> impl Iterator<Item = f32> {
    let (whole, _rest) = bytes.as_chunks();
    whole.iter().map(|&float| f32::from_le_bytes(float))
}

/// Floats that are read from the wrong place have wild exponents.
fn starts_with_sane_vector(bytes: &[u8], dims: usize) -> bool {
    let Some(vector) = bytes.get(..FLOAT_BYTES * dims) else { return false };
    floats(vector).all(|x| matches!(x.abs(), 0.0 | 1e-15..1e10))
}

fn is_text(bytes: &[u8]) -> bool {
    str::from_utf8(bytes).is_ok_and(|text| !text.contains(char::is_control))
}

/// The space that ends the word. The format does not mark spaces inside a word, so a later space is
/// taken if only it is followed by a sane vector.
fn end_of_word(row: &[u8], dims: usize) -> Option<usize> {
    let mut spaces = (0..row.len().min(MAX_WORD_BYTES)).filter(|&at| row[at] == b' ');
    let first = spaces.next()?;
    if starts_with_sane_vector(&row[first + 1..], dims) {
        return Some(first);
    }
    for space in spaces {
        if !is_text(&row[first..space]) {
            break;
        }
        if starts_with_sane_vector(&row[space + 1..], dims) {
            return Some(space);
        }
    }
    Some(first)
}

/// False at the end of the file.
pub(super) fn read_row(input: &mut Input, dims: usize, row: &mut Row) -> Result<bool> {
    let vector_bytes = FLOAT_BYTES * dims;
    let ahead = input.peek(MAX_WORD_BYTES + 1 + vector_bytes)?;
    let available = ahead.len();
    if available < vector_bytes && ahead.trim_ascii().is_empty() {
        return Ok(false);
    }
    let space = end_of_word(ahead, dims);
    input.begin_record();
    match space {
        Some(space) if space + 1 + vector_bytes <= available => {
            row.word.clear();
            row.word.extend(input.consume(space + 1).trim_ascii());
            row.vector.clear();
            row.vector.extend(floats(input.consume(vector_bytes)));
            Ok(true)
        }
        None if available >= MAX_WORD_BYTES => {
            Err(input.fault("the word does not end").hint("The file is damaged, or its header has the wrong width."))
        }
        _ => Err(input.fault("the file is cut short in the middle of a row").hint(CUT_SHORT_HINT)),
    }
}
