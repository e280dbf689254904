//! The bytes of a word-vector file, unpacked and decoded, and the place that errors name.

use std::cell::Cell;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::rc::Rc;

use encoding_rs::{UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::read::MultiGzDecoder;
use koios_base::{Control, Error, ErrorKind, Result};

use crate::regular_file::open_regular_file;

const READ_BYTES: u64 = 1 << 18;

/// The most that deflate can expand its input.
const GZIP_RATIO: u64 = 1032;

const GZIP_MAGIC: &[u8] = b"\x1f\x8b";

/// Enough of a file's start to tell its format and encoding.
const START_BYTES: usize = 32;

/// A kind of file that people may take for word vectors.
struct OtherFormat {
    magic: &'static [u8],
    what: &'static str,
    cure: &'static str,
}

const UNPACK_FIRST: &str = "Unpack it first; only gzip is read directly.";

const OTHER_FORMATS: [OtherFormat; 8] = [
    OtherFormat {
        magic: b"\xba\x16\x4f\x2f",
        what: "a fastText model",
        cure: "Use the .vec file that is published with it.",
    },
    OtherFormat { magic: b"PK\x03\x04", what: "a zip archive", cure: "Unpack it, and load the file inside." },
    OtherFormat { magic: b"BZh9", what: "compressed with bzip2", cure: UNPACK_FIRST },
    OtherFormat { magic: b"\xfd7zXZ", what: "compressed with xz", cure: UNPACK_FIRST },
    OtherFormat { magic: b"\x28\xb5\x2f\xfd", what: "compressed with zstd", cure: UNPACK_FIRST },
    OtherFormat {
        magic: b"\x93NUMPY",
        what: "a NumPy array",
        cure: "Export the vectors with their words, in word2vec format.",
    },
    OtherFormat { magic: b"\xff\xfe\0\0", what: "in UTF-32", cure: "Convert it to UTF-8." },
    OtherFormat {
        magic: b"version https://git-lfs",
        what: "a Git LFS pointer",
        cure: "Run \"git lfs pull\" in its folder.",
    },
];

/// A file that tells how far it has been read, even from under the readers that wrap it.
struct CountedFile {
    file: File,
    position: Rc<Cell<u64>>,
}

impl Read for CountedFile {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let bytes = self.file.read(buffer)?;
        self.position.set(self.position.get() + bytes as u64);
        Ok(bytes)
    }
}

pub(super) struct Input<'a> {
    reader: Box<dyn Read>,
    buffer: Vec<u8>,
    consumed: usize,
    path: &'a Path,
    file_size: u64,
    file_position: Rc<Cell<u64>>,
    is_gzip: bool,
    control: &'a Control<'a>,
    /// What errors call a record: "line", or "row" in a binary file.
    record_name: &'static str,
    /// The record that is being read, counted from 1.
    record: u64,
}

impl<'a> Input<'a> {
    pub fn open(path: &'a Path, control: &'a Control) -> Result<Self> {
        let (file, file_size) = open_regular_file(path)?;
        let file_position = Rc::new(Cell::new(0));
        let mut input = Self {
            reader: Box::new(CountedFile { file, position: file_position.clone() }),
            buffer: Vec::new(),
            consumed: 0,
            path,
            file_size,
            file_position,
            is_gzip: false,
            control,
            record_name: "line",
            record: 0,
        };
        input.unpack_gzip()?;
        input.refuse_other_formats()?;
        input.decode_to_utf8()?;
        Ok(input)
    }

    fn unpack_gzip(&mut self) -> Result<()> {
        self.is_gzip = self.peek(GZIP_MAGIC.len())?.starts_with(GZIP_MAGIC);
        if self.is_gzip {
            self.wrap(MultiGzDecoder::new);
        }
        Ok(())
    }

    fn refuse_other_formats(&mut self) -> Result<()> {
        let start = self.peek(START_BYTES)?;
        if let Some(format) = OTHER_FORMATS.iter().find(|format| start.starts_with(format.magic)) {
            let message = format!("path \"{}\" is {}, not a word-vector file", self.path.display(), format.what);
            return Err(ErrorKind::BadFile.with(message).hint(format.cure));
        }
        Ok(())
    }

    /// UTF-16 shows in its byte order mark, or in the zero bytes of its ASCII characters.
    fn decode_to_utf8(&mut self) -> Result<()> {
        let (mark_bytes, encoding) = match self.peek(START_BYTES)? {
            [0xef, 0xbb, 0xbf, ..] => (3, None),
            [0xff, 0xfe, ..] => (2, Some(UTF_16LE)),
            [0xfe, 0xff, ..] => (2, Some(UTF_16BE)),
            [1..=0x7f, 0, 1..=0x7f, 0, ..] => (0, Some(UTF_16LE)),
            [0, 1..=0x7f, 0, 1..=0x7f, ..] => (0, Some(UTF_16BE)),
            _ => (0, None),
        };
        self.consume(mark_bytes);
        if encoding.is_some() {
            self.wrap(|inner| DecodeReaderBytesBuilder::new().encoding(encoding).build(inner));
        }
        Ok(())
    }

    /// Passes all bytes that are not yet consumed through another reader.
    fn wrap<R: Read + 'static>(&mut self, outer: impl FnOnce(Box<dyn Read>) -> R) {
        let ahead = io::Cursor::new(self.buffer.split_off(self.consumed));
        let inner = std::mem::replace(&mut self.reader, Box::new(io::empty()));
        self.reader = Box::new(outer(Box::new(ahead.chain(inner))));
    }

    /// The next `wanted` bytes or more; fewer only at the end of the file.
    pub fn peek(&mut self, wanted: usize) -> Result<&[u8]> {
        while self.buffer.len() - self.consumed < wanted {
            self.control.report("reading vectors", self.file_position.get(), self.file_size);
            self.buffer.drain(..self.consumed);
            self.consumed = 0;
            match self.reader.by_ref().take(READ_BYTES).read_to_end(&mut self.buffer) {
                Ok(0) => break,
                Ok(_) => {}
                Err(cause) if cause.raw_os_error().is_some() => {
                    return Err(Error::io(format!("read \"{}\"", self.path.display()), &cause));
                }
                Err(cause) => {
                    let cause = format!("the gzip data is damaged or cut short ({cause})");
                    return Err(self.fault(cause).hint("Fetch the file again."));
                }
            }
        }
        Ok(&self.buffer[self.consumed..])
    }

    /// Moves past `bytes` that [`Input::peek`] has shown, and returns them.
    pub fn consume(&mut self, bytes: usize) -> &[u8] {
        self.consumed += bytes;
        &self.buffer[self.consumed - bytes..self.consumed]
    }

    /// The most bytes that the file can unpack to.
    pub fn most_bytes(&self) -> u64 {
        self.file_size.saturating_mul(if self.is_gzip { GZIP_RATIO } else { 1 })
    }

    /// Moves the place that errors name on to the next line or row.
    pub fn begin_record(&mut self) {
        self.record += 1;
    }

    /// From here on, errors name rows and not lines.
    pub fn begin_binary_rows(&mut self) {
        self.record_name = "row";
        self.record = 0;
    }

    /// Such as "line 3".
    pub fn place(&self) -> String {
        format!("{} {}", self.record_name, self.record.max(1))
    }

    /// An error at the current place.
    pub fn fault(&self, cause: impl AsRef<str>) -> Error {
        ErrorKind::BadFile.with(format!("path \"{}\", {}: {}", self.path.display(), self.place(), cause.as_ref()))
    }
}
