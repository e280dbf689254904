//! word2vec's binary rows: a word, a space, little-endian floats, and in some files a newline.

use koios_base::Result;

use super::input::Input;
use super::text::{fields, number};
use super::{CUT_SHORT_HINT, Row};

const MAX_WORD_BYTES: usize = 1 << 12;
const SAMPLE_BYTES: usize = 1 << 18;

/// Whether the rows after the header are binary. Damaged text must still count as text, so that
/// its error names a line.
pub(super) fn detect(input: &mut Input, dims: usize) -> Result<bool> {
    let sample = input.peek(SAMPLE_BYTES)?.trim_ascii_start();
    let line = sample.split(|byte| matches!(byte, b'\n' | b'\r')).next().unwrap_or_default();
    let is_text_row = fields(line).rev().take_while(|field| number(field).is_some()).count() >= dims;
    let is_control = |byte: &u8| byte.is_ascii_control() && !byte.is_ascii_whitespace();
    let ends_in_raw_bytes = fields(line).skip(1).last().is_some_and(|field| str::from_utf8(field).is_err());
    let is_binary =
        !is_text_row && (ends_in_raw_bytes || sample.iter().take(MAX_WORD_BYTES + 4 * dims).any(is_control));
    if is_binary {
        input.place = ("row", 0);
    }
    Ok(is_binary)
}

/// The space that ends the word. The format does not mark spaces inside a word, but floats that are
/// read from the wrong place have wild exponents, so a later space is taken if only it gives sane ones.
fn end_of_word(row: &[u8], dims: usize) -> Option<usize> {
    let mut spaces = (0..row.len().min(MAX_WORD_BYTES)).filter(|&at| row[at] == b' ');
    let is_sane = |&bytes: &[u8; 4]| matches!(f32::from_le_bytes(bytes).abs(), 0.0 | 1e-15..1e10);
    let ends_word =
        |&at: &usize| row[at + 1..].get(..4 * dims).is_some_and(|vector| vector.as_chunks().0.iter().all(is_sane));
    let first = spaces.next()?;
    if ends_word(&first) {
        return Some(first);
    }
    let is_text = |&at: &usize| str::from_utf8(&row[first..at]).is_ok_and(|text| !text.contains(char::is_control));
    spaces.take_while(is_text).find(ends_word).or(Some(first))
}

/// False at the end of the file.
pub(super) fn read_row(input: &mut Input, dims: usize, row: &mut Row) -> Result<bool> {
    let ahead = input.peek(MAX_WORD_BYTES + 1 + 4 * dims)?;
    if ahead.len() < 4 * dims && ahead.trim_ascii().is_empty() {
        return Ok(false);
    }
    let (available, space) = (ahead.len(), end_of_word(ahead, dims));
    input.place.1 += 1;
    match space {
        Some(space) if space + 1 + 4 * dims <= available => {
            row.word.clear();
            row.word.extend(input.consume(space + 1).trim_ascii());
            row.vector.clear();
            row.vector.extend(input.consume(4 * dims).as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes)));
            Ok(true)
        }
        None if available >= MAX_WORD_BYTES => {
            Err(input.fault("the word does not end").hint("The file is damaged, or its header has the wrong width."))
        }
        _ => Err(input.fault("the file is cut short in the middle of a row").hint(CUT_SHORT_HINT)),
    }
}
