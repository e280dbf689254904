//! Text rows: a word, then its numbers, apart by spaces or tabs.
//!
//! A word may hold spaces, so the numbers are counted from the end of the line.

use std::cell::LazyCell;

use koios_base::{Error, Result};

use super::input::Input;
use super::row::{Header, Row, check_dims};

pub(super) const FORMAT_HINT: &str =
    "Each line must hold a word and then its numbers, as in fastText .vec, GloVe and word2vec files.";

const USUAL_LINE_BYTES: usize = 1 << 12;
const MAX_LINE_BYTES: usize = 1 << 20;

/// Why a line is no row.
struct Fault {
    cause: String,
    cure: &'static str,
}

/// The length of a line, in bytes.
#[derive(Clone, Copy)]
struct Line {
    text: usize,
    with_end: usize,
}

pub(super) fn is_line_end(byte: &u8) -> bool {
    matches!(byte, b'\n' | b'\r')
}

fn is_gap(byte: &u8) -> bool {
    matches!(byte, b' ' | b'\t')
}

pub(super) fn fields(line: &[u8]) -> impl DoubleEndedIterator<Item = &[u8]> {
    line.split(is_gap).filter(|field| !field.is_empty())
}

pub(super) fn number(field: &[u8]) -> Option<f32> {
    str::from_utf8(field).ok()?.parse().ok()
}

/// Measures the line that comes next. `None` at the end of the file.
fn measure_line(input: &mut Input) -> Result<Option<Line>> {
    let mut wanted = USUAL_LINE_BYTES;
    while wanted <= MAX_LINE_BYTES {
        let ahead = input.peek(wanted)?;
        if ahead.is_empty() {
            return Ok(None);
        }
        let is_rest_of_file = ahead.len() < wanted;
        match ahead.iter().position(is_line_end) {
            // The byte after a \r must be in sight, since it may be a \n.
            Some(text) if text + 1 < ahead.len() || is_rest_of_file => {
                let end_bytes = if ahead[text..].starts_with(b"\r\n") { 2 } else { 1 };
                return Ok(Some(Line { text, with_end: text + end_bytes }));
            }
            None if is_rest_of_file => return Ok(Some(Line { text: ahead.len(), with_end: ahead.len() })),
            _ => wanted *= 4,
        }
    }
    input.begin_record();
    Err(input.fault("the line is longer than a megabyte").hint(FORMAT_HINT))
}

/// Skips blank lines, and measures the next one.
fn next_line(input: &mut Input) -> Result<Option<Line>> {
    while let Some(line) = measure_line(input)? {
        let is_blank = input.peek(line.text)?[..line.text].iter().all(is_gap);
        if !is_blank {
            return Ok(Some(line));
        }
        consume_line(input, line);
    }
    Ok(None)
}

/// Moves past the line, and returns its text.
fn consume_line<'a>(input: &'a mut Input, line: Line) -> &'a [u8] {
    input.begin_record();
    &input.consume(line.with_end)[..line.text]
}

/// One that is too large counts as the largest, so that the header is refused for its size.
fn whole_number(field: &[u8]) -> Option<u64> {
    if !field.iter().all(u8::is_ascii_digit) {
        return None;
    }
    Some(str::from_utf8(field).ok()?.parse().unwrap_or(u64::MAX))
}

/// Reads the first line if it is two whole numbers.
pub(super) fn read_header(input: &mut Input) -> Result<Option<Header>> {
    let Some(line) = next_line(input)? else { return Ok(None) };
    let text = &input.peek(line.text)?[..line.text];
    let numbers: Vec<Option<u64>> = fields(text).take(3).map(whole_number).collect();
    let [Some(rows), Some(dims)] = numbers[..] else { return Ok(None) };
    consume_line(input, line);
    Ok(Some(Header { rows, dims: dims as usize }))
}

/// Reads a row of `dims` numbers, or of any width if it is the first. False at the end of the file.
pub(super) fn read_row(input: &mut Input, dims: Option<usize>, row: &mut Row) -> Result<bool> {
    let Some(line) = next_line(input)? else { return Ok(false) };
    if let Err(Fault { mut cause, cure }) = parse(consume_line(input, line), dims, row) {
        let lacks_line_end = line.text == line.with_end;
        if lacks_line_end && lacks_numbers(row, dims) {
            cause += "; the file seems to be cut short";
        }
        return Err(input.fault(cause).hint(cure));
    }
    check_dims(input, row.vector.len())?;
    Ok(true)
}

fn lacks_numbers(row: &Row, dims: Option<usize>) -> bool {
    dims.is_some_and(|dims| row.vector.len() < dims)
}

fn parse(line: &[u8], dims: Option<usize>, row: &mut Row) -> Result<(), Fault> {
    let word = take_numbers(line, dims, &mut row.vector);
    if row.vector.is_empty() || lacks_numbers(row, dims) || word_holds_numbers(line, word, dims) {
        return Err(diagnose(line, dims));
    }
    row.word.clear();
    row.word.extend(word.trim_ascii_start());
    Ok(())
}

/// Fills `vector` from the end of the line, and returns what stands before those numbers.
fn take_numbers<'a>(line: &'a [u8], dims: Option<usize>, vector: &mut Vec<f32>) -> &'a [u8] {
    let mut rest = trim_end(line);
    vector.clear();
    while Some(vector.len()) != dims {
        // The first field is the word, even if it looks like a number.
        let Some(gap) = rest.iter().rposition(is_gap) else { break };
        let Some(x) = number(&rest[gap + 1..]) else { break };
        let before = trim_end(&rest[..gap]);
        if dims.is_none() && before.is_empty() {
            break;
        }
        vector.push(x);
        rest = before;
    }
    vector.reverse();
    rest
}

/// Whether the row has too many numbers, so that some were taken for a part of its word.
///
/// "route 66" is a word if the row's numbers all look different from 66, or if a tab marks its end.
fn word_holds_numbers(line: &[u8], word: &[u8], dims: Option<usize>) -> bool {
    let numbers = &line[word.len()..];
    if numbers.starts_with(b"\t") && !word.contains(&b'\t') {
        return false;
    }
    let all_are_decimal = LazyCell::new(|| fields(numbers).all(is_decimal));
    let looks_like_the_numbers = |field: &[u8]| {
        if number(field).is_none() {
            return dims.is_none() && has_decimal_comma(field);
        }
        let has_digits = field.iter().any(u8::is_ascii_digit);
        is_decimal(field) || (has_digits && !*all_are_decimal)
    };
    fields(word).skip(1).any(looks_like_the_numbers)
}

fn trim_end(text: &[u8]) -> &[u8] {
    let length = text.iter().rposition(|byte| !is_gap(byte)).map_or(0, |last| last + 1);
    &text[..length]
}

fn is_decimal(field: &[u8]) -> bool {
    field.iter().any(|byte| matches!(byte, b'.' | b'e' | b'E'))
}

fn has_decimal_comma(field: &[u8]) -> bool {
    field.contains(&b',') && String::from_utf8_lossy(field).replace(',', ".").parse::<f32>().is_ok()
}

fn diagnose(line: &[u8], dims: Option<usize>) -> Fault {
    let show = |field: &[u8]| Error::excerpt(&String::from_utf8_lossy(field));
    let after_word: Vec<&[u8]> = fields(line).skip(1).collect();
    if let Some(field) = after_word.iter().find(|field| has_decimal_comma(field)) {
        let cause = format!("{} has a decimal comma", show(field));
        return Fault { cause, cure: "Write the numbers with a decimal point." };
    }
    let rest_of_word = after_word.iter().take_while(|field| number(field).is_none()).count();
    let numbers = &after_word[rest_of_word..];
    if let Some(field) = numbers.iter().find(|field| number(field).is_none()) {
        return Fault { cause: format!("{} is not a number", show(field)), cure: FORMAT_HINT };
    }
    match dims {
        Some(dims) => Fault {
            cause: format!("expected {dims} numbers, found {}", numbers.len()),
            cure: "All rows must have the same number of dimensions.",
        },
        None => Fault { cause: format!("{} is not a word followed by numbers", show(line)), cure: FORMAT_HINT },
    }
}
