//! The file of the built-in bridges, which is installed with the extension.

use std::fs::File;

use koios_base::{Archive, Control, Error, ErrorKind, Result};
use koios_link::bridges::BRIDGES_FORMAT;

use crate::pg::environment;
use crate::pg::mapping::{self, Mmap};
use crate::settings;

/// Where scripts/install.sh puts it, within the server's share folder.
const INSTALLED_FILE: &str = "extension/koios-iso-codes.bridges";

const HOW_TO_GET_IT: &str = "It comes with koios: run \"make install\" again, or reinstall the package, on this server. \
                             With bridges => 'none', koios.link does without it.";

/// Maps and checks the file. That takes milliseconds, so nothing is kept between calls.
pub fn map(control: &Control) -> Result<Mmap> {
    let path = settings::bridges_file().unwrap_or_else(|| environment::share_folder().join(INSTALLED_FILE));
    let name = format!("\"{}\", the file of the built-in bridges", path.display());
    let unreadable = |cause| Error::io(format!("open {name}"), &cause).hint(HOW_TO_GET_IT);
    let damaged = |why: &str| ErrorKind::Damaged.with(format!("{name}, is damaged: {why}")).hint(HOW_TO_GET_IT);

    // Opening a pipe could block beyond the reach of a cancel.
    if !path.metadata().map_err(unreadable)?.is_file() {
        return Err(damaged("it is not a plain file"));
    }
    let bytes = mapping::map(&File::open(&path).map_err(unreadable)?).map_err(unreadable)?;
    let verified = Archive::open(&bytes, BRIDGES_FORMAT).and_then(|archive| archive.verify(|_| true, control));
    verified.map_err(|error| damaged(&error.message))?;
    Ok(bytes)
}
