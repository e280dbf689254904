//! Reads a model from the server's disk, and writes it as a model archive.

mod folder;
mod standard;
mod tensor;
mod word_vectors;

use std::fs::File;
use std::path::Path;

use koios_base::{Control, Error, ErrorKind, Folding, Result, Writer};
use koios_similarity::ReadableScripts;

pub use standard::convert_standard;

/// What a path holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// A static-model folder, read by `koios_similarity::TokenModel`.
    Folder,
    /// A word-vector file, read by `koios_similarity::WordModel`.
    WordVectors,
}

/// What was loaded.
#[derive(Debug)]
pub struct Loaded {
    /// Decides which measure reads the archive.
    pub kind: Kind,
    /// Tokens or words.
    pub entries: u32,
    /// The width of the vectors.
    pub dims: usize,
    /// The scripts that a folder's tokenizer can read.
    pub scripts: Option<ReadableScripts>,
    /// Something that the user should know, although the model is usable.
    pub warning: Option<Error>,
}

/// Writes the model at `path` to `out`. Of a word-vector file, only `max_words` rows are read.
pub fn load(
    path: &Path,
    max_words: Option<u64>,
    folding: Folding,
    out: &mut Writer,
    control: &Control,
) -> Result<Loaded> {
    if !path.is_dir() {
        return word_vectors::load(path, max_words, folding, out, control);
    }
    if max_words.is_some() {
        return Err(ErrorKind::InvalidArgument
            .with("max_words does not apply to a model folder")
            .hint("Leave max_words out; a tokenizer needs all of its tokens."));
    }
    folder::load(path, folding, out, control)
}

/// The file and its size. Reading a pipe or a device could block beyond the reach of a cancel.
fn open_regular_file(path: &Path) -> Result<(File, u64)> {
    let failed = |cause| Error::io(format!("open path \"{}\"", path.display()), &cause);
    let metadata = path.metadata().map_err(failed)?;
    if !metadata.is_file() {
        return Err(ErrorKind::InvalidArgument
            .with(format!("path \"{}\" is not a regular file", path.display()))
            .hint("path must name a model folder or a word-vector file."));
    }
    Ok((File::open(path).map_err(failed)?, metadata.len()))
}
