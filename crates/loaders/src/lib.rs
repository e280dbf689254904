//! Reads a model from the server's disk, and writes it as a model archive.

mod folder;
mod loaded;
mod regular_file;
mod standard;
mod tensor;
mod word_vectors;

use std::path::Path;

use koios_base::{Control, ErrorKind, Folding, Result, Writer};

pub use loaded::{Kind, Loaded};
pub use standard::convert_standard;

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
