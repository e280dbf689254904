//! Progress, in the slot that the server keeps for each process's running command. That is shared
//! memory which needs no preloading, and the server clears it on abort.

use pgrx::pg_sys::{self, ProgressCommandType};

/// No built-in view shows a command of this type.
const COMMAND: ProgressCommandType::Type = 0x4b4f;

const PHASE_WORDS: usize = 8;

/// What one process is doing.
pub struct Progress {
    /// Zero for a call that is about none.
    pub collection: i64,
    pub role: pg_sys::Oid,
    pub phase: String,
    pub done: i64,
    pub total: i64,
}

/// A process that publishes its progress.
pub struct RunningCall {
    pub pid: i32,
    pub progress: Progress,
}

pub fn publish(progress: &Progress) {
    let mut words = [0i64; 4 + PHASE_WORDS];
    words[..4].copy_from_slice(&[progress.collection, progress.role.to_u32().into(), progress.done, progress.total]);
    let phase: &mut [u8] = bytemuck::cast_slice_mut(&mut words[4..]);
    let length = phase.len().min(progress.phase.len());
    phase[..length].copy_from_slice(&progress.phase.as_bytes()[..length]);
    let places: [i32; 4 + PHASE_WORDS] = std::array::from_fn(|place| place as i32);
    // SAFETY: the slot has 20 words. The command is started each time, since the rollback of a
    // subtransaction ends it.
    unsafe {
        pg_sys::pgstat_progress_start_command(COMMAND, pg_sys::InvalidOid);
        pg_sys::pgstat_progress_update_multi_param(words.len() as i32, places.as_ptr(), words.as_ptr());
    }
}

pub fn clear() {
    // SAFETY: has no preconditions.
    unsafe { pg_sys::pgstat_progress_end_command() }
}

/// Those in this database.
pub fn all() -> Vec<RunningCall> {
    let ours = super::statistics::processes().filter(|status| {
        status.st_progress_command == COMMAND && status.st_databaseid == super::transaction::database()
    });
    let read = |status: pg_sys::PgBackendStatus| {
        let [collection, role, done, total, ref rest @ ..] = status.st_progress_param;
        let phase =
            String::from_utf8_lossy(bytemuck::cast_slice(&rest[..PHASE_WORDS])).trim_end_matches('\0').to_owned();
        RunningCall {
            pid: status.st_procpid,
            progress: Progress { collection, role: (role as u32).into(), phase, done, total },
        }
    };
    ours.map(read).collect()
}
