//! Text rows: a word, then its numbers, apart by spaces or tabs.
//!
//! A word may hold spaces, so the numbers are counted from the end of the line.

use koios_base::{Error, Result};

use super::input::Input;
use super::{Header, Row, check_dims};

pub(super) const FORMAT_HINT: &str =
    "Each line must hold a word and then its numbers, as in fastText .vec, GloVe and word2vec files.";

const MAX_LINE_BYTES: usize = 1 << 20;

/// Why a line is no row: the cause, and the cure.
type Fault = (String, &'static str);

fn is_gap(byte: &u8) -> bool {
    matches!(byte, b' ' | b'\t')
}

pub(super) fn fields(line: &[u8]) -> impl DoubleEndedIterator<Item = &[u8]> {
    line.split(is_gap).filter(|field| !field.is_empty())
}

pub(super) fn number(field: &[u8]) -> Option<f32> {
    str::from_utf8(field).ok()?.parse().ok()
}

/// Skips blank lines, and measures the next one: its text, and its text with its line end.
fn next_line(input: &mut Input) -> Result<Option<(usize, usize)>> {
    let mut wanted = 1 << 12;
    loop {
        let ahead = input.peek(wanted)?;
        let at_end = ahead.len() < wanted;
        let (text, whole) = match ahead.iter().position(|byte| matches!(byte, b'\n' | b'\r')) {
            _ if ahead.is_empty() => return Ok(None),
            Some(end) if end + 1 < ahead.len() || at_end => {
                (end, end + 1 + usize::from(ahead[end..].starts_with(b"\r\n")))
            }
            None if at_end => (ahead.len(), ahead.len()),
            _ if wanted < MAX_LINE_BYTES => {
                wanted *= 4;
                continue;
            }
            _ => {
                input.place.1 += 1;
                return Err(input.fault("the line is longer than a megabyte").hint(FORMAT_HINT));
            }
        };
        if !ahead[..text].iter().all(is_gap) {
            return Ok(Some((text, whole)));
        }
        input.place.1 += 1;
        input.consume(whole);
    }
}

/// Reads the first line if it is two whole numbers.
pub(super) fn read_header(input: &mut Input) -> Result<Option<Header>> {
    let Some((text, whole)) = next_line(input)? else { return Ok(None) };
    let count = |field: &[u8]| {
        field.iter().all(u8::is_ascii_digit).then(|| str::from_utf8(field).ok()?.parse().ok().or(Some(u64::MAX)))?
    };
    let counts: Vec<Option<u64>> = fields(&input.peek(text)?[..text]).take(3).map(count).collect();
    let [Some(rows), Some(dims)] = counts[..] else { return Ok(None) };
    input.place.1 += 1;
    input.consume(whole);
    Ok(Some(Header { rows, dims: dims as usize }))
}

/// Reads a row of `dims` numbers, or of any width if it is the first. False at the end of the file.
pub(super) fn read_row(input: &mut Input, dims: Option<usize>, row: &mut Row) -> Result<bool> {
    let Some((text, whole)) = next_line(input)? else { return Ok(false) };
    input.place.1 += 1;
    parse(&input.consume(whole)[..text], dims, row).map_err(|(cause, cure)| {
        let is_cut = text == whole && dims.is_some_and(|dims| row.vector.len() < dims);
        input.fault(if is_cut { format!("{cause}; the file seems to be cut short") } else { cause }).hint(cure)
    })?;
    check_dims(input, row.vector.len())?;
    Ok(true)
}

fn parse(line: &[u8], dims: Option<usize>, row: &mut Row) -> Result<(), Fault> {
    let (mut word, mut all_decimal) = (trim_end(line), true);
    row.vector.clear();
    while Some(row.vector.len()) != dims {
        // The first field is the word, even if it looks like a number.
        let Some(gap) = word.iter().rposition(is_gap) else { break };
        let Some(x) = number(&word[gap + 1..]) else { break };
        if dims.is_none() && word[..gap].iter().all(is_gap) {
            break;
        }
        all_decimal &= is_decimal(&word[gap + 1..]);
        row.vector.push(x);
        word = trim_end(&word[..gap]);
    }
    row.vector.reverse();

    // "route 66" is a word if its numbers all look different from 66, or if a tab marks its end.
    let ends_in_tab = line.get(word.len()) == Some(&b'\t') && !word.contains(&b'\t');
    let is_number = |field: &[u8]| {
        let is_integer = !is_decimal(field) && field.iter().any(u8::is_ascii_digit);
        (number(field).is_some() && (is_decimal(field) || (is_integer && !all_decimal)))
            || (dims.is_none() && has_decimal_comma(field))
    };
    let has_numbers_in_word = !ends_in_tab && fields(word).skip(1).any(is_number);
    if row.vector.is_empty() || dims.is_some_and(|dims| row.vector.len() < dims) || has_numbers_in_word {
        return Err(diagnose(line, dims));
    }
    row.word.clear();
    row.word.extend(word.trim_ascii_start());
    Ok(())
}

fn trim_end(text: &[u8]) -> &[u8] {
    &text[..text.iter().rposition(|byte| !is_gap(byte)).map_or(0, |last| last + 1)]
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
        return (format!("{} has a decimal comma", show(field)), "Write the numbers with a decimal point.");
    }
    let numbers = &after_word[after_word.iter().take_while(|field| number(field).is_none()).count()..];
    match (numbers.iter().find(|field| number(field).is_none()), dims) {
        (Some(field), _) => (format!("{} is not a number", show(field)), FORMAT_HINT),
        (None, Some(dims)) => (
            format!("expected {dims} numbers, found {}", numbers.len()),
            "All rows must have the same number of dimensions.",
        ),
        (None, None) => (format!("{} is not a word followed by numbers", show(line)), FORMAT_HINT),
    }
}
