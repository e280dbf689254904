//! Opens the files of a model.

use std::fs::File;
use std::path::Path;

use koios_base::{Error, ErrorKind, Result};

/// The file and its size. Reading a pipe or a device could block beyond the reach of a cancel.
pub fn open_regular_file(path: &Path) -> Result<(File, u64)> {
    let failed = |cause| Error::io(format!("open path \"{}\"", path.display()), &cause);
    let metadata = path.metadata().map_err(failed)?;
    if !metadata.is_file() {
        return Err(ErrorKind::InvalidArgument
            .with(format!("path \"{}\" is not a regular file", path.display()))
            .hint("path must name a model folder or a word-vector file."));
    }
    Ok((File::open(path).map_err(failed)?, metadata.len()))
}
