//! Hands a session's settings to its background job, which must find the same names and rows.
//!
//! They go through a temporary file and not a table, since a setting may hold a secret that has no
//! place in the WAL or a backup.

use std::fs;
use std::path::PathBuf;

use koios_base::{Error, Result};

use crate::cache::SERVER_FOLDER;
use crate::pg::settings::{self, SessionSetting};
use crate::pg::transaction;

/// These are about a connection or its transaction, and not about what it reads.
const NOT_FOR_JOBS: [&str; 8] = [
    "application_name",
    "client_encoding",
    "role",
    "session_authorization",
    "statement_timeout",
    "transaction_",
    "default_transaction_",
    "idle_",
];

pub struct JobSettings {
    path: PathBuf,
}

fn is_for_jobs(setting: &SessionSetting) -> bool {
    let is_custom = setting.name.contains('.');
    is_custom || !NOT_FOR_JOBS.iter().any(|start| setting.name.starts_with(start))
}

impl JobSettings {
    pub fn of(job: i64) -> Self {
        Self { path: format!("{SERVER_FOLDER}/pgsql_tmp_job_{}_{job}", transaction::database().to_u32()).into() }
    }

    /// Writes those of this session.
    pub fn save(&self) -> Result<()> {
        let settings: Vec<SessionSetting> = settings::of_session().into_iter().filter(is_for_jobs).collect();
        let bytes = postcard::to_stdvec(&settings).map_err(Error::internal)?;
        let written = fs::create_dir_all(SERVER_FOLDER).and_then(|()| fs::write(&self.path, bytes));
        written.map_err(|cause| Error::io(format!("write \"{}\"", self.path.display()), &cause))
    }

    /// Makes them those of this process.
    pub fn adopt(&self) -> Result<()> {
        let bytes =
            fs::read(&self.path).map_err(|cause| Error::io(format!("read \"{}\"", self.path.display()), &cause))?;
        let settings: Vec<SessionSetting> = postcard::from_bytes(&bytes).map_err(Error::internal)?;
        for setting in settings {
            setting.adopt();
        }
        Ok(())
    }

    pub fn remove(&self) {
        drop(fs::remove_file(&self.path));
    }
}
