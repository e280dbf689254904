//! Word-vector files: fastText `.vec`, GloVe, and word2vec text and binary, plain or gzipped.
//!
//! The format is told from the content. The file is read once, as a stream.

mod binary;
mod input;
mod text;

use std::path::Path;

use koios_base::{Control, Error, ErrorKind, Folding, Result, Writer};
use koios_similarity::{Lookup, MAX_DIMS, WordModel, WordModelSize};

use self::input::Input;
use crate::{Kind, Loaded};

/// The optional first line.
#[derive(Debug, Clone, Copy)]
struct Header {
    rows: u64,
    dims: usize,
}

/// A word, in whatever encoding the file has, and its vector.
#[derive(Default)]
struct Row {
    word: Vec<u8>,
    vector: Vec<f32>,
}

pub(crate) fn load(
    path: &Path,
    max_words: Option<u64>,
    folding: Folding,
    out: &mut Writer,
    control: &Control,
) -> Result<Loaded> {
    let mut input = Input::open(path, control)?;
    let header = text::read_header(&mut input)?;
    let limit = max_words.unwrap_or(u64::MAX);
    let is_binary = match header {
        Some(header) => {
            check_header(&input, header, limit)?;
            binary::detect(&mut input, header.dims)?
        }
        None => false,
    };

    let (mut row, mut dims, mut count, mut skipped) =
        (Row::default(), header.map(|header| header.dims), 0, Skipped::default());
    let written = WordModel::write(Lookup::Words, folding, out, control, |model| {
        while count < limit {
            let has_row = match dims.filter(|_| is_binary) {
                Some(dims) => binary::read_row(&mut input, dims, &mut row)?,
                None => text::read_row(&mut input, dims, &mut row)?,
            };
            count += u64::from(has_row);
            check_count(&input, header, count, has_row)?;
            if !has_row {
                break;
            }
            if !row.vector.iter().all(|x| x.is_finite()) {
                return Err(input.fault("a number is NaN or infinite").hint("Mend or remove that row."));
            }
            dims = Some(row.vector.len());
            match str::from_utf8(&row.word) {
                Ok(word) if !word.contains('\0') => model.add(word, &row.vector)?,
                _ => skipped.add(&input, &row.word),
            }
        }
        if skipped.count == count { skipped.report(count).map_or(Ok(()), Err) } else { Ok(()) }
    });
    let WordModelSize { entries, dims } = written?;
    Ok(Loaded { kind: Kind::WordVectors, entries, dims, warning: skipped.report(count) })
}

fn check_dims(input: &Input, dims: usize) -> Result<()> {
    match dims {
        0 => Err(input
            .fault("the vectors have 0 dimensions")
            .hint("The header is the number of words, then of dimensions.")),
        1..=MAX_DIMS => Ok(()),
        _ => {
            Err(Error { kind: ErrorKind::LimitExceeded, ..input.fault(format!("the vectors have {dims} dimensions")) }
                .hint(format!("The limit is {MAX_DIMS} dimensions.")))
        }
    }
}

const CUT_SHORT_HINT: &str =
    "Fetch the file again. If it was shortened on purpose, correct its header or set max_words.";

fn check_header(input: &Input, header: Header, limit: u64) -> Result<()> {
    check_dims(input, header.dims)?;
    // No row is shorter than a digit and a space for each number.
    if header.rows.min(limit).saturating_mul(2 * header.dims as u64) > input.most_bytes() {
        let Header { rows, dims } = header;
        let cause =
            format!("the header promises {rows} rows of {dims} numbers, more than the file can hold; it is cut short");
        return Err(input.fault(cause).hint(CUT_SHORT_HINT));
    }
    Ok(())
}

fn check_count(input: &Input, header: Option<Header>, count: u64, has_row: bool) -> Result<()> {
    match header.map(|header| header.rows) {
        Some(promised) if count > promised => Err(input
            .fault(format!("the header promises only {promised} rows"))
            .hint("Correct the header, or remove it from a text file.")),
        Some(promised) if !has_row && count < promised => Err(input
            .fault(format!("the file is cut short: the header promises {promised} rows, and it has {count}"))
            .hint(CUT_SHORT_HINT)),
        _ if count == 0 => Err(input.fault("the file holds no vectors").hint(text::FORMAT_HINT)),
        _ => Ok(()),
    }
}

/// Words that are not UTF-8. Their encoding would be a guess, so they are left out.
#[derive(Default)]
struct Skipped {
    count: u64,
    first: String,
}

impl Skipped {
    fn add(&mut self, input: &Input, word: &[u8]) {
        if self.count == 0 {
            let is_cut = str::from_utf8(word)
                .is_err_and(|fault| fault.error_len().is_none() && !word[..fault.valid_up_to()].is_ascii());
            let cause = if is_cut { "is cut inside a UTF-8 character" } else { "is in another encoding" };
            self.first =
                format!("The first, {} in {}, {cause}.", Error::excerpt(&String::from_utf8_lossy(word)), input.place());
        }
        self.count += 1;
    }

    fn report(&self, total: u64) -> Option<Error> {
        (self.count > 0).then(|| {
            ErrorKind::BadFile
                .with(format!("{} of {total} words are not valid UTF-8 and were skipped", self.count))
                .detail(&self.first)
                .hint("Convert the file to UTF-8, for example with iconv, to keep them.")
        })
    }
}
