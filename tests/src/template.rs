//! A data directory as `initdb` leaves it. Writing it out again is many times quicker than running `initdb`.
//!
//! It is kept in memory, so that nothing stays behind when the run ends.

use std::fs;
use std::os::unix::fs::{MetadataExt, chown};
use std::path::{Path, PathBuf};

struct Entry {
    /// Within the data directory.
    path: PathBuf,
    metadata: fs::Metadata,
    /// `None` for a folder.
    content: Option<Vec<u8>>,
}

pub(crate) struct Template {
    /// A folder comes before what it holds.
    entries: Vec<Entry>,
}

impl Template {
    pub fn read(data: &Path) -> Self {
        let mut entries = Vec::new();
        let mut unread = vec![data.to_owned()];
        while let Some(path) = unread.pop() {
            let metadata = path.metadata().unwrap();
            if metadata.is_dir() {
                unread.extend(fs::read_dir(&path).unwrap().map(|entry| entry.unwrap().path()));
            }
            let content = metadata.is_file().then(|| fs::read(&path).unwrap());
            entries.push(Entry { path: path.strip_prefix(data).unwrap().into(), metadata, content });
        }
        Self { entries }
    }

    pub fn write(&self, data: &Path) {
        for entry in &self.entries {
            let path = data.join(&entry.path);
            match &entry.content {
                Some(content) => fs::write(&path, content).unwrap(),
                None => fs::create_dir(&path).unwrap(),
            }
            fs::set_permissions(&path, entry.metadata.permissions()).unwrap();
            chown(&path, Some(entry.metadata.uid()), Some(entry.metadata.gid())).unwrap();
        }
    }
}
