//! What a loader reports.

use koios_base::Error;
use koios_similarity::ReadableScripts;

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
