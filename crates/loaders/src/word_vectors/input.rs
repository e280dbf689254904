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

use crate::open_regular_file;

const READ_BYTES: u64 = 1 << 18;

/// The most that deflate can expand its input.
const GZIP_RATIO: u64 = 1032;

/// Files that people may take for word vectors: first bytes, what they are, and the cure.
const OTHER_FORMATS: [(&[u8], &str, &str); 8] = [
    (b"\xba\x16\x4f\x2f", "a fastText model", "Use the .vec file that is published with it."),
    (b"PK\x03\x04", "a zip archive", "Unpack it, and load the file inside."),
    (b"BZh9", "compressed with bzip2", "Unpack it first; only gzip is read directly."),
    (b"\xfd7zXZ", "compressed with xz", "Unpack it first; only gzip is read directly."),
    (b"\x28\xb5\x2f\xfd", "compressed with zstd", "Unpack it first; only gzip is read directly."),
    (b"\x93NUMPY", "a NumPy array", "Export the vectors with their words, in word2vec format."),
    (b"\xff\xfe\0\0", "in UTF-32", "Convert it to UTF-8."),
    (b"version https://git-lfs", "a Git LFS pointer", "Run \"git lfs pull\" in its folder."),
];

struct Counted(File, Rc<Cell<u64>>);

impl Read for Counted {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).inspect(|&bytes| self.1.set(self.1.get() + bytes as u64))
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
    /// What is being read: ("line", 3), or ("row", 2) in a binary file.
    pub place: (&'static str, u64),
}

impl<'a> Input<'a> {
    pub fn open(path: &'a Path, control: &'a Control) -> Result<Self> {
        let ((file, file_size), file_position) = (open_regular_file(path)?, Rc::<Cell<u64>>::default());
        let reader = Box::new(Counted(file, file_position.clone()));
        let (buffer, place) = (Vec::new(), ("line", 0));
        let mut input =
            Self { reader, buffer, consumed: 0, path, file_size, file_position, is_gzip: false, control, place };
        if input.peek(2)?.starts_with(b"\x1f\x8b") {
            input.is_gzip = true;
            input.wrap(MultiGzDecoder::new);
        }
        let start = input.peek(32)?;
        if let Some((_, what, cure)) = OTHER_FORMATS.iter().find(|format| start.starts_with(format.0)) {
            let message = format!("path \"{}\" is {what}, not a word-vector file", path.display());
            return Err(ErrorKind::BadFile.with(message).hint(*cure));
        }
        let (mark, encoding) = match start {
            [0xef, 0xbb, 0xbf, ..] => (3, None),
            [0xff, 0xfe, ..] => (2, Some(UTF_16LE)),
            [0xfe, 0xff, ..] => (2, Some(UTF_16BE)),
            [1..=0x7f, 0, 1..=0x7f, 0, ..] => (0, Some(UTF_16LE)),
            [0, 1..=0x7f, 0, 1..=0x7f, ..] => (0, Some(UTF_16BE)),
            _ => (0, None),
        };
        input.consume(mark);
        if encoding.is_some() {
            input.wrap(|inner| DecodeReaderBytesBuilder::new().encoding(encoding).build(inner));
        }
        Ok(input)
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
            self.buffer.drain(..std::mem::take(&mut self.consumed));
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

    pub fn place(&self) -> String {
        format!("{} {}", self.place.0, self.place.1.max(1))
    }

    /// An error at the current place.
    pub fn fault(&self, cause: impl AsRef<str>) -> Error {
        ErrorKind::BadFile.with(format!("path \"{}\", {}: {}", self.path.display(), self.place(), cause.as_ref()))
    }
}
