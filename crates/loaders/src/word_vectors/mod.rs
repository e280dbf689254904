//! Word-vector files: fastText `.vec`, GloVe, and word2vec text and binary, plain or gzipped.
//!
//! The format is told from the content. The file is read once, as a stream.

mod binary;
mod input;
mod row;
mod text;

use std::path::Path;

use koios_base::{Control, Error, ErrorKind, Folding, Result, Writer};
use koios_similarity::{Lookup, WordModel, WordModelSize};

use self::input::Input;
use self::row::{CUT_SHORT_HINT, Header, Row, check_dims};
use crate::loaded::{Kind, Loaded};

pub(crate) fn load(
    path: &Path,
    max_words: Option<u64>,
    folding: Folding,
    out: &mut Writer,
    control: &Control,
) -> Result<Loaded> {
    let mut rows = Rows::open(Input::open(path, control)?, max_words.unwrap_or(u64::MAX))?;
    let mut skipped = Skipped::default();
    let WordModelSize { entries, dims } = WordModel::write(Lookup::Words, folding, out, control, |model| {
        let mut row = Row::default();
        while rows.read(&mut row)? {
            match str::from_utf8(&row.word) {
                Ok(word) if !word.contains('\0') => model.add(word, &row.vector)?,
                _ => skipped.add(&rows.input, &row.word),
            }
        }
        // With no word left, the warning is an error.
        match skipped.report(rows.count) {
            Some(error) if skipped.count == rows.count => Err(error),
            _ => Ok(()),
        }
    })?;
    Ok(Loaded { kind: Kind::WordVectors, scripts: None, entries, dims, warning: skipped.report(rows.count) })
}

#[derive(Clone, Copy)]
enum Form {
    /// Without a header, the width is not known before the first row.
    Text {
        dims: Option<usize>,
    },
    Binary {
        dims: usize,
    },
}

/// The rows of a file, checked against its header.
struct Rows<'a> {
    input: Input<'a>,
    form: Form,
    /// How many rows the header announces.
    promised: Option<u64>,
    /// How many are wanted.
    limit: u64,
    /// How many have been read.
    count: u64,
}

impl<'a> Rows<'a> {
    fn open(mut input: Input<'a>, limit: u64) -> Result<Self> {
        let header = text::read_header(&mut input)?;
        let mut form = Form::Text { dims: header.map(|header| header.dims) };
        if let Some(header) = header {
            check_header(&input, header, limit)?;
            if binary::detect(&mut input, header.dims)? {
                form = Form::Binary { dims: header.dims };
                input.begin_binary_rows();
            }
        }
        Ok(Self { input, form, promised: header.map(|header| header.rows), limit, count: 0 })
    }

    /// False at the limit, or at the end of the file.
    fn read(&mut self, row: &mut Row) -> Result<bool> {
        if self.count == self.limit {
            return Ok(false);
        }
        let has_row = match self.form {
            Form::Text { dims } => text::read_row(&mut self.input, dims, row)?,
            Form::Binary { dims } => binary::read_row(&mut self.input, dims, row)?,
        };
        if !has_row {
            self.check_end()?;
            return Ok(false);
        }
        self.count += 1;
        self.check_row(row)?;
        if let Form::Text { dims } = &mut self.form {
            *dims = Some(row.vector.len());
        }
        Ok(true)
    }

    fn check_row(&self, row: &Row) -> Result<()> {
        if let Some(promised) = self.promised.filter(|&promised| self.count > promised) {
            let fault = self.input.fault(format!("the header promises only {promised} rows"));
            return Err(fault.hint("Correct the header, or remove it from a text file."));
        }
        if !row.vector.iter().all(|x| x.is_finite()) {
            return Err(self.input.fault("a number is NaN or infinite").hint("Mend or remove that row."));
        }
        Ok(())
    }

    fn check_end(&self) -> Result<()> {
        let count = self.count;
        if let Some(promised) = self.promised.filter(|&promised| count < promised) {
            let cause = format!("the file is cut short: the header promises {promised} rows, and it has {count}");
            return Err(self.input.fault(cause).hint(CUT_SHORT_HINT));
        }
        if count == 0 {
            return Err(self.input.fault("the file holds no vectors").hint(text::FORMAT_HINT));
        }
        Ok(())
    }
}

fn check_header(input: &Input, header: Header, limit: u64) -> Result<()> {
    let Header { rows, dims } = header;
    check_dims(input, dims)?;
    // No row is shorter than a digit and a space for each number.
    let least_bytes = rows.min(limit).saturating_mul(2 * dims as u64);
    if least_bytes > input.most_bytes() {
        let cause =
            format!("the header promises {rows} rows of {dims} numbers, more than the file can hold; it is cut short");
        return Err(input.fault(cause).hint(CUT_SHORT_HINT));
    }
    Ok(())
}

/// Words that are not UTF-8. Their encoding would be a guess, so they are left out.
#[derive(Default)]
struct Skipped {
    count: u64,
    /// A sentence about the first of them.
    first: String,
}

impl Skipped {
    fn add(&mut self, input: &Input, word: &[u8]) {
        if self.count == 0 {
            let shown = Error::excerpt(&String::from_utf8_lossy(word));
            let cause = if is_cut_utf8(word) { "is cut inside a UTF-8 character" } else { "is in another encoding" };
            self.first = format!("The first, {shown} in {}, {cause}.", input.place());
        }
        self.count += 1;
    }

    fn report(&self, total: u64) -> Option<Error> {
        if self.count == 0 {
            return None;
        }
        let message = format!("{} of {total} words are not valid UTF-8 and were skipped", self.count);
        let cure = "Convert the file to UTF-8, for example with iconv, to keep them.";
        Some(ErrorKind::BadFile.with(message).detail(&self.first).hint(cure))
    }
}

/// A Latin-1 word may also end in what looks like half a character, but has no whole one before it.
fn is_cut_utf8(word: &[u8]) -> bool {
    let Err(fault) = str::from_utf8(word) else { return false };
    let ends_too_soon = fault.error_len().is_none();
    ends_too_soon && !word[..fault.valid_up_to()].is_ascii()
}
