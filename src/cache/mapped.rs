//! The cache files that this backend has mapped, and which of their sections it has checked.

use std::cell::{Cell, OnceCell, RefCell};
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use koios_base::{Archive, Control, Error, ErrorKind, Result, TextRules};
use koios_similarity::{Measure, ScanOptions, reads_section};

use super::files;
use super::identity::FileIdentity;
use crate::catalog::Catalog;
use crate::catalog::chunks::Blob;
use crate::pg::mapping::{self, Mmap};
use crate::pg::{parallel, transaction};

/// A blob as this backend has mapped it.
pub struct Mapped {
    pub bytes: Arc<Mmap>,
    /// For a model, what has been made of the bytes under each version of the text rules.
    measures: [OnceCell<Arc<dyn Measure>>; 2],
    path: PathBuf,
    identity: FileIdentity,
    /// The sections whose checksums have been checked.
    verified: RefCell<foldhash::HashSet<String>>,
    last_transaction: Cell<i64>,
}

thread_local! {
    static MAPPED: RefCell<Vec<Rc<Mapped>>> = RefCell::default();
}

impl Mapped {
    pub fn measure(&self, rules: TextRules) -> &OnceCell<Arc<dyn Measure>> {
        &self.measures[rules as usize]
    }

    fn is_current(&self) -> bool {
        match self.path.metadata() {
            Ok(file) => FileIdentity::of(&file) == self.identity,
            // A transaction with an old snapshot keeps the image that newer ones have swept away.
            Err(_) => self.last_transaction.get() == transaction::start_time(),
        }
    }

    fn verify(&self, blob: &Blob, options: &ScanOptions, control: &Control) -> Result<()> {
        let archive = Archive::open(&self.bytes, blob.store.format())?;
        let mut verified = self.verified.borrow_mut();
        let unchecked: Vec<&str> =
            archive.names().filter(|&name| reads_section(options, name) && !verified.contains(name)).collect();
        archive.verify(|name| unchecked.contains(&name), control)?;
        verified.extend(unchecked.into_iter().map(String::from));
        Ok(())
    }
}

/// The blob, with all that a scan with `options` reads checked against its checksums. A damaged
/// cache file is made again; an error of kind `Damaged` means that the table's copy is bad too.
pub fn open(blob: &Blob, options: &ScanOptions, catalog: Catalog, control: &Control) -> Result<Rc<Mapped>> {
    let attempt = || {
        let mapped = find_or_map(blob, catalog, control)?;
        mapped.last_transaction.set(transaction::start_time());
        // The leader has just checked the same file.
        if !parallel::is_worker() {
            mapped.verify(blob, options, control).inspect_err(|_| forget(blob))?;
        }
        Ok(mapped)
    };
    attempt().or_else(|error: Error| if error.kind == ErrorKind::Damaged { attempt() } else { Err(error) })
}

fn find_or_map(blob: &Blob, catalog: Catalog, control: &Control) -> Result<Rc<Mapped>> {
    let path = files::path(blob);
    let known = MAPPED.with_borrow(|all| all.iter().find(|mapped| mapped.path == path).cloned());
    if let Some(mapped) = known.filter(|mapped| mapped.is_current()) {
        return Ok(mapped);
    }
    if !parallel::is_worker() {
        files::sweep(catalog)?;
    }
    // A mapping keeps a deleted file's disk space in use.
    MAPPED.with_borrow_mut(|all| all.retain(|mapped| mapped.path != path && mapped.path.exists()));
    let file = files::open(blob, catalog, control)?;
    let failed = |cause| Error::io(format!("map the cache file \"{}\"", path.display()), &cause);
    let identity = FileIdentity::of(&file.metadata().map_err(failed)?);
    let bytes = Arc::new(mapping::map(&file).map_err(failed)?);
    let mapped = Rc::new(Mapped {
        bytes,
        measures: Default::default(),
        path,
        identity,
        verified: RefCell::default(),
        last_transaction: Cell::new(0),
    });
    MAPPED.with_borrow_mut(|all| all.push(mapped.clone()));
    Ok(mapped)
}

/// Unmaps the blob and removes its file. That is harmless even if the blob lives on.
fn forget(blob: &Blob) {
    forget_file(&files::path(blob));
}

/// Forgets the blob once its deletion has been committed. Until then others would make the file again.
pub fn forget_at_commit(blob: &Blob) {
    let path = files::path(blob);
    transaction::after_commit(move || forget_file(&path));
}

fn forget_file(path: &Path) {
    MAPPED.with_borrow_mut(|all| all.retain(|mapped| mapped.path != path));
    drop(std::fs::remove_file(path));
}

/// Unmaps and removes all of this database's files.
pub fn forget_all() {
    MAPPED.take();
    files::remove_all();
}

/// Makes the blob's file without mapping it.
pub fn prepare(blob: &Blob, catalog: Catalog, control: &Control) -> Result<()> {
    files::open(blob, catalog, control).map(drop)
}

/// The blob as the table holds it now, whatever its cache file says.
pub fn read_afresh(blob: &Blob, catalog: Catalog, control: &Control) -> Result<Mmap> {
    let file = files::private_copy(blob, catalog, control)?;
    mapping::map(&file).map_err(|cause| Error::io("map a temporary file", &cause))
}
