//! The file of the built-in model `standard`. It is installed with the extension, and mapped by each backend.

use std::cell::RefCell;
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use koios_base::{Control, Error, ErrorKind, Result};
use koios_similarity::{STANDARD_FINGERPRINT, Standard};

use crate::cache::FileIdentity;
use crate::pg::{environment, mapping, parallel};
use crate::settings;

/// Where scripts/install.sh puts it, within the server's share folder.
const INSTALLED_FILE: &str = "extension/koios-standard.model";

const HOW_TO_GET_IT: &str =
    "It comes with koios: run \"make install\" again, or reinstall the package, on this server.";

/// A file that has been checked against the fingerprint.
struct Checked {
    identity: FileIdentity,
    standard: Standard,
}

thread_local! {
    static CHECKED: RefCell<Option<Checked>> = const { RefCell::new(None) };
}

/// The data of `standard`. The file is checked once, and again if it is replaced.
pub fn standard(control: &Control) -> Result<Standard> {
    let path = settings::standard_model_file().unwrap_or_else(installed_path);
    let failed = |cause| unreadable(&path, &cause);
    let metadata = path.metadata().map_err(failed)?;
    let identity = FileIdentity::of(&metadata);
    let checked = CHECKED
        .with_borrow(|last| last.as_ref().filter(|last| last.identity == identity).map(|last| last.standard.clone()));
    if let Some(standard) = checked {
        return Ok(standard);
    }

    // Opening a pipe could block beyond the reach of a cancel.
    if !metadata.is_file() {
        return Err(different(&path));
    }
    let bytes = mapping::map(&File::open(&path).map_err(failed)?).map_err(failed)?;
    // A worker's leader has just checked the same file.
    if !parallel::is_worker() && Standard::fingerprint(&bytes, control) != STANDARD_FINGERPRINT {
        return Err(different(&path));
    }
    let standard = Standard::new(Arc::new(bytes));
    CHECKED.set(Some(Checked { identity, standard: standard.clone() }));
    Ok(standard)
}

fn installed_path() -> PathBuf {
    environment::share_folder().join(INSTALLED_FILE)
}

fn unreadable(path: &Path, cause: &io::Error) -> Error {
    Error::io(format!("open \"{}\", the file of model \"standard\"", path.display()), cause).hint(HOW_TO_GET_IT)
}

fn different(path: &Path) -> Error {
    let message = format!("\"{}\" is not the file of model \"standard\"", path.display());
    ErrorKind::Damaged.with(message).detail("Its fingerprint differs.").hint(HOW_TO_GET_IT)
}
