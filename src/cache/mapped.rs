//! The cache files that this backend has mapped, and which of their sections it has checked.

use std::cell::{Cell, OnceCell, RefCell};
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use koios_base::{Archive, Control, Error, ErrorKind, Result, TextRules};
use koios_similarity::Measure;

use super::identity::FileIdentity;
use super::{checks, files};
use crate::catalog::Catalog;
use crate::catalog::chunks::Blob;
use crate::pg::mapping::{self, Mmap};
use crate::pg::{parallel, transaction};

/// Picks the sections of an archive that are about to be read, by their names.
pub type Sections<'a> = &'a dyn Fn(&str) -> bool;

/// A blob as this backend has mapped it.
pub struct Mapped {
    pub bytes: Arc<Mmap>,
    /// For a model, what has been made of the bytes under each version of the text rules.
    measures: [OnceCell<Arc<dyn Measure>>; 2],
    path: PathBuf,
    identity: FileIdentity,
    /// The sections whose checksums have yet to be checked, once the archive has been opened.
    unchecked: RefCell<Option<Vec<String>>>,
    last_transaction: Cell<i64>,
}

thread_local! {
    static MAPPED: RefCell<Vec<Rc<Mapped>>> = RefCell::default();
    static LAST_SWEEP: Cell<i64> = const { Cell::new(0) };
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

    fn verify(&self, blob: &Blob, sections: Sections, control: &Control) -> Result<()> {
        let mut unchecked = self.unchecked.borrow_mut();
        if unchecked.as_ref().is_some_and(|names| !names.iter().any(|name| sections(name))) {
            return Ok(());
        }
        let archive = Archive::open(&self.bytes, blob.store.format())?;
        let unchecked = unchecked.get_or_insert_with(|| archive.names().map(String::from).collect());
        let passed = checks::passed(&self.identity);
        unchecked.retain(|name| !passed.contains(name));
        let due: Vec<&str> = unchecked.iter().map(String::as_str).filter(|name| sections(name)).collect();
        if !due.is_empty() {
            archive.verify(|name| due.contains(&name), control)?;
            checks::note_passed(&self.identity, &due);
        }
        unchecked.retain(|name| !sections(name));
        Ok(())
    }
}

/// The blob, with `sections` checked against their checksums. A damaged
/// cache file is made again; an error of kind `Damaged` means that the table's copy is bad too.
pub fn open(blob: &Blob, sections: Sections, catalog: Catalog, control: &Control) -> Result<Rc<Mapped>> {
    let attempt = || {
        let mapped = find_or_map(blob, catalog, control)?;
        mapped.last_transaction.set(transaction::start_time());
        // The leader has just checked the same file.
        if !parallel::is_worker() {
            mapped.verify(blob, sections, control).inspect_err(|_| forget(blob))?;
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
    release_unused(catalog)?;
    MAPPED.with_borrow_mut(|all| all.retain(|mapped| mapped.path != path));
    let file = files::open(blob, catalog, control)?;
    let failed = |cause| Error::io(format!("map the cache file \"{}\"", path.display()), &cause);
    let identity = FileIdentity::of(&file.metadata().map_err(failed)?);
    let bytes = Arc::new(mapping::map(&file).map_err(failed)?);
    let mapped = Rc::new(Mapped {
        bytes,
        measures: Default::default(),
        path,
        identity,
        unchecked: RefCell::default(),
        last_transaction: Cell::new(0),
    });
    MAPPED.with_borrow_mut(|all| all.push(mapped.clone()));
    Ok(mapped)
}

/// Removes the files of blobs that are gone, once in a statement, and unmaps all that have been removed.
pub fn release_unused(catalog: Catalog) -> Result<()> {
    let statement = transaction::statement_start();
    if !parallel::is_worker() && LAST_SWEEP.replace(statement) != statement {
        files::sweep(catalog)?;
    }
    // A mapping keeps a deleted file's disk space in use.
    MAPPED.with_borrow_mut(|all| all.retain(|mapped| mapped.path.exists()));
    Ok(())
}

/// Unmaps the blob and removes its file. That is harmless even if the blob lives on.
fn forget(blob: &Blob) {
    forget_file(&files::path(blob));
}

/// Forgets the blob once its deletion has been committed. Until then others would make the file again.
pub fn forget_at_commit(blob: &Blob) {
    let path = files::path(blob);
    let report = files::damage_report(blob);
    transaction::after_commit(move || {
        forget_file(&path);
        drop(std::fs::remove_file(report));
    });
}

fn forget_file(path: &Path) {
    MAPPED.with_borrow_mut(|all| all.retain(|mapped| mapped.path != path));
    checks::remove_with_record(path);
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
