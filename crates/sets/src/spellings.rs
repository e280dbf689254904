//! The stored spellings of values, in the order of the values' hashes. Those of two pieces can be joined end to end.
//!
//! They are groups, each led by a number: a count, and below it two bits. A *plain* group stands for that many values
//! that are spelled only as themselves. A *listed* group has that many spellings of one value, each led by a number:
//! its form, and below it the flag for repeats.

use koios_base::Result;

use crate::bytes::{Reader, as_text, damaged, write_number};

const PLAIN: u64 = 0;
const PLAIN_AND_REPEATED: u64 = 1;
const LISTED: u64 = 2;

/// The value itself.
const SAME: u64 = 0;
/// The value with some ASCII letters in capitals. A bit for each of its bytes follows.
const CAPITALS: u64 = 1;
/// A form of this or more says that so many more bytes follow.
const LITERAL: u64 = 2;

/// Takes the spellings of one value after another.
#[derive(Default)]
pub(crate) struct SpellingWriter {
    out: Vec<u8>,
    /// The plain group that is still open.
    plain_kind: u64,
    plain_count: u64,
}

impl SpellingWriter {
    /// Each spelling comes with its flag.
    pub fn add<'s>(&mut self, value: &[u8], spellings: impl ExactSizeIterator<Item = (&'s [u8], bool)>) {
        let count = spellings.len() as u64;
        for (place, (spelling, is_repeated)) in spellings.enumerate() {
            if count == 1 && spelling == value {
                return self.add_plain(if is_repeated { PLAIN_AND_REPEATED } else { PLAIN });
            }
            if place == 0 {
                self.close_plain();
                write_number(&mut self.out, count << 2 | LISTED);
            }
            let form = form_of(spelling, value);
            write_number(&mut self.out, form << 1 | u64::from(is_repeated));
            match form {
                SAME => {}
                CAPITALS => self.out.extend(spelling.chunks(8).map(capital_bits)),
                _ => self.out.extend(spelling),
            }
        }
    }

    fn add_plain(&mut self, kind: u64) {
        if kind != self.plain_kind {
            self.close_plain();
            self.plain_kind = kind;
        }
        self.plain_count += 1;
    }

    fn close_plain(&mut self) {
        if self.plain_count > 0 {
            write_number(&mut self.out, self.plain_count << 2 | self.plain_kind);
            self.plain_count = 0;
        }
    }

    pub fn finish(mut self) -> Vec<u8> {
        self.close_plain();
        self.out
    }
}

fn form_of(spelling: &[u8], value: &[u8]) -> u64 {
    if spelling == value {
        SAME
    } else if spelling.iter().map(u8::to_ascii_lowercase).eq(value.iter().copied()) {
        CAPITALS
    } else {
        LITERAL + spelling.len() as u64
    }
}

fn capital_bits(bytes: &[u8]) -> u8 {
    bytes.iter().rev().fold(0, |bits, byte| bits << 1 | u8::from(byte.is_ascii_uppercase()))
}

/// A spelling as it is stored.
pub(crate) enum Form<'a> {
    Same,
    /// A bit for each byte of the value.
    Capitals(&'a [u8]),
    Literal(&'a str),
}

/// Gives the spellings of one value after another.
pub(crate) struct SpellingReader<'a> {
    reader: Reader<'a>,
    plain_kind: u64,
    plain_count: u64,
}

impl<'a> SpellingReader<'a> {
    pub fn new(stored: &'a [u8]) -> Self {
        Self { reader: Reader(stored), plain_kind: PLAIN, plain_count: 0 }
    }

    /// Shows `take` each spelling of the next value, which has `value_len` bytes, and its flag.
    pub fn next(&mut self, value_len: usize, mut take: impl FnMut(Form<'a>, bool)) -> Result<()> {
        if self.plain_count == 0 {
            let head = self.reader.number()?;
            match (head >> 2, head & 3) {
                (count @ 1.., LISTED) => return self.listed(count, value_len, take),
                (count @ 1.., kind @ (PLAIN | PLAIN_AND_REPEATED)) => {
                    self.plain_kind = kind;
                    self.plain_count = count;
                }
                _ => return Err(damaged()),
            }
        }
        self.plain_count -= 1;
        take(Form::Same, self.plain_kind == PLAIN_AND_REPEATED);
        Ok(())
    }

    fn listed(&mut self, count: u64, value_len: usize, mut take: impl FnMut(Form<'a>, bool)) -> Result<()> {
        for _ in 0..count {
            let head = self.reader.number()?;
            let form = match head >> 1 {
                SAME => Form::Same,
                CAPITALS => Form::Capitals(self.reader.take(value_len.div_ceil(8))?),
                form => Form::Literal(as_text(self.reader.take((form - LITERAL) as usize)?)?),
            };
            take(form, head & 1 == 1);
        }
        Ok(())
    }

    /// Fails if there are spellings of more values than were asked for.
    pub fn finish(self) -> Result<()> {
        if self.plain_count == 0 && self.reader.is_empty() { Ok(()) } else { Err(damaged()) }
    }
}

/// Undoes [`capital_bits`] on `text`, a copy of the value.
pub(crate) fn capitalise(text: &mut str, bits: &[u8]) {
    for place in (0..text.len()).filter(|place| bits[place / 8] >> (place % 8) & 1 == 1) {
        if let Some(letter) = text.get_mut(place..=place) {
            letter.make_ascii_uppercase();
        }
    }
}
