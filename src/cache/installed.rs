//! Files that are installed with the extension. A backend maps each once, and again if it is replaced.

use std::cell::RefCell;
use std::fs::File;
use std::path::PathBuf;
use std::sync::Arc;

use koios_base::{Control, Error, ErrorKind, Result};

use super::checks;
use super::identity::FileIdentity;
use crate::pg::environment;
use crate::pg::mapping::{self, Mmap};

const HOW_TO_GET_IT: &str =
    "It comes with koios: run \"make install\" again, or reinstall the package, on this server.";

/// One of the files that scripts/install.sh puts beside `koios.control`.
pub struct InstalledFile {
    pub name: &'static str,
    /// The path that a setting gives in place of the installed one.
    pub chosen_path: fn() -> Option<PathBuf>,
    /// What an error calls it.
    pub description: &'static str,
    /// A sentence on how to do without it.
    pub way_around: Option<&'static str>,
    /// Fails with the reason why these are not the right bytes.
    pub check: fn(&[u8], &Control) -> Result<()>,
}

struct Checked {
    identity: FileIdentity,
    bytes: Arc<Mmap>,
}

thread_local! {
    /// By `InstalledFile::name`.
    static CHECKED: RefCell<foldhash::HashMap<&'static str, Checked>> = RefCell::default();
}

impl InstalledFile {
    /// The file's bytes, which have passed its check.
    pub fn map(&self, control: &Control) -> Result<Arc<Mmap>> {
        let path = self.path();
        let subject = || format!("\"{}\", {}", path.display(), self.description);
        let unreadable = |cause| self.with_hint(Error::io(format!("open {}", subject()), &cause));
        let damaged = |why: &str| self.with_hint(ErrorKind::Damaged.with(format!("{}, is damaged: {why}", subject())));

        let metadata = path.metadata().map_err(unreadable)?;
        if let Some(bytes) = self.checked_bytes(&FileIdentity::of(&metadata)) {
            return Ok(bytes);
        }

        // Opening a pipe could block beyond the reach of a cancel.
        if !metadata.is_file() {
            return Err(damaged("it is not a plain file"));
        }
        let file = File::open(&path).map_err(unreadable)?;
        let identity = FileIdentity::of(&file.metadata().map_err(unreadable)?);
        let bytes = Arc::new(mapping::map(&file).map_err(unreadable)?);
        // It counts as one section, whose name says as what it was checked.
        let section = format!("{} {}", self.name, env!("CARGO_PKG_VERSION"));
        if !checks::passed(&identity).contains(&section) {
            (self.check)(&bytes, control).map_err(|error| damaged(&error.message))?;
            checks::note_passed(&identity, &[section]);
        }
        CHECKED.with_borrow_mut(|all| all.insert(self.name, Checked { identity, bytes: bytes.clone() }));
        Ok(bytes)
    }

    fn path(&self) -> PathBuf {
        (self.chosen_path)().unwrap_or_else(|| environment::share_folder().join("extension").join(self.name))
    }

    fn checked_bytes(&self, identity: &FileIdentity) -> Option<Arc<Mmap>> {
        CHECKED.with_borrow(|all| {
            let checked = all.get(self.name)?;
            (checked.identity == *identity).then(|| checked.bytes.clone())
        })
    }

    fn with_hint(&self, error: Error) -> Error {
        match self.way_around {
            Some(way_around) => error.hint(format!("{HOW_TO_GET_IT} {way_around}")),
            None => error.hint(HOW_TO_GET_IT),
        }
    }
}
