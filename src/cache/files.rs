//! The cache files. They lie in the database's own folder, so that they go when it is dropped, under
//! names that start with `pgsql_tmp`, so that backups skip them. Any may be deleted at any time.

use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use koios_base::{Control, Error, Result};

use super::checks;
use crate::catalog::Catalog;
use crate::catalog::chunks::Blob;
use crate::pg::transaction;

/// For what the whole server shares, relative to the data directory. A restart empties it.
pub const SERVER_FOLDER: &str = "base/pgsql_tmp";
const PREFIX: &str = "pgsql_tmp_koios_";

/// It is a folder of its own because a copy of the database takes all plain files along.
fn folder() -> PathBuf {
    transaction::database_folder().join("pgsql_tmp")
}

pub fn path(blob: &Blob) -> PathBuf {
    folder().join(format!("{PREFIX}{}", blob.id))
}

pub fn has_file(blob: &Blob) -> bool {
    path(blob).exists()
}

/// An empty file that says that the blob is damaged in its table. It is a file since whoever finds that out is about to
/// fail, and may not be able to write a row.
pub fn damage_report(blob: &Blob) -> PathBuf {
    path(blob).with_extension("damaged")
}

pub fn report_damaged(blob: &Blob) {
    drop(fs::create_dir_all(folder()).and_then(|()| File::create(damage_report(blob))));
}

pub fn is_reported_damaged(blob: &Blob) -> bool {
    damage_report(blob).exists()
}

fn failed(path: &Path) -> impl Fn(io::Error) -> Error {
    move |cause| Error::io(format!("write the cache file \"{}\"", path.display()), &cause)
}

/// Opens the file at `path` and locks it, unless another process has. The lock ends with the process.
fn try_lock(path: &Path) -> io::Result<Option<File>> {
    if let Some(folder) = path.parent() {
        fs::create_dir_all(folder)?;
    }
    let file = File::options().write(true).create(true).truncate(false).open(path)?;
    match file.try_lock() {
        // The last holder may have renamed or removed the file before letting go of it.
        Ok(()) => {
            let inode = file.metadata()?.ino();
            let is_still_there = fs::metadata(path).is_ok_and(|named| named.ino() == inode);
            Ok(is_still_there.then_some(file))
        }
        Err(TryLockError::WouldBlock) => Ok(None),
        Err(TryLockError::Error(cause)) => Err(cause),
    }
}

/// One of `slots` locks that the whole server shares, if one is free.
pub fn take_slot(name: &str, slots: i32) -> Option<File> {
    (0..slots).find_map(|slot| try_lock(Path::new(&format!("{SERVER_FOLDER}/{PREFIX}{name}_{slot}"))).ok().flatten())
}

struct RemoveOnDrop<'a>(&'a Path);

impl Drop for RemoveOnDrop<'_> {
    fn drop(&mut self) {
        drop(fs::remove_file(self.0));
    }
}

/// Opens the blob's file. If there is none, one process copies it out of the table while others wait.
pub fn open(blob: &Blob, catalog: Catalog, control: &Control) -> Result<File> {
    let path = path(blob);
    let part = path.with_extension("part");
    loop {
        match File::open(&path) {
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => {}
            opened => return opened.map_err(failed(&path)),
        }
        let Some(mut file) = try_lock(&part).map_err(failed(&part))? else {
            control.check();
            std::thread::sleep(Duration::from_millis(5));
            continue;
        };
        let unfinished = RemoveOnDrop(&part);
        if path.exists() {
            continue;
        }
        // What a crashed process left behind.
        if file.metadata().map_err(failed(&part))?.len() > 0 {
            file.set_len(0).map_err(failed(&part))?;
        }
        blob.read(catalog, control, &mut |bytes| file.write_all(bytes).map_err(failed(&part)))?;
        match fs::rename(&part, &path) {
            // Someone has deleted it under us; start again.
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => {}
            renamed => renamed.map_err(failed(&path))?,
        }
        std::mem::forget(unfinished);
    }
}

/// A copy of the blob in a file that has no name.
pub fn private_copy(blob: &Blob, catalog: Catalog, control: &Control) -> Result<File> {
    let failed = failed(Path::new(SERVER_FOLDER));
    let mut file =
        fs::create_dir_all(SERVER_FOLDER).and_then(|()| tempfile::tempfile_in(SERVER_FOLDER)).map_err(&failed)?;
    blob.read(catalog, control, &mut |bytes| file.write_all(bytes).map_err(&failed))?;
    Ok(file)
}

pub fn remove_all() {
    for entry in fs::read_dir(folder()).into_iter().flatten().flatten() {
        checks::remove_with_record(&entry.path());
    }
    drop(fs::remove_dir_all(folder()));
    remove_those_of_first_release();
}

/// 0.1.0 kept its files in the server's folder, where they would stay until a restart.
fn remove_those_of_first_release() {
    let prefix = format!("{PREFIX}{}_", transaction::database().to_u32());
    for entry in fs::read_dir(SERVER_FOLDER).into_iter().flatten().flatten() {
        if entry.file_name().to_string_lossy().starts_with(&prefix) {
            drop(fs::remove_file(entry.path()));
        }
    }
}

/// The blobs that a snapshot sees.
struct KnownBlobs {
    ids: Vec<String>,
    /// In seconds since 1970.
    horizon: f64,
}

/// Removes the files of blobs that are gone.
///
/// A blob that this snapshot cannot see may instead be newer than the snapshot. So a file stays if
/// it is younger than both this transaction and every blob that it sees.
pub fn sweep(catalog: Catalog) -> Result<()> {
    let sql = "
        SELECT coalesce(array_agg(blob::text) FILTER (WHERE blob IS NOT NULL), '{}'), date_part('epoch', greatest(now(), max(made)))
        FROM (SELECT blob, created_at FROM koios.model UNION ALL SELECT blob, written_at FROM {segments} s
              UNION ALL SELECT NULL, built_at FROM koios.image) blobs (blob, made)";
    let known = catalog.one(sql, &[], |row| Ok(KnownBlobs { ids: row.next()?, horizon: row.next()? }))?;
    for entry in fs::read_dir(folder()).into_iter().flatten().flatten() {
        let name = entry.file_name();
        let Some(id) = name.to_str().and_then(|name| name.strip_prefix(PREFIX)) else { continue };
        let is_gone = !known.ids.iter().any(|blob| id.starts_with(blob));
        let is_old =
            entry.metadata().is_ok_and(|file| file.mtime() as f64 + file.mtime_nsec() as f64 / 1e9 < known.horizon);
        if is_gone && is_old {
            checks::remove_with_record(&entry.path());
        }
    }
    remove_those_of_first_release();
    Ok(())
}
