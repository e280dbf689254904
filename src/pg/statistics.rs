//! What the server knows about changes to a table: its counters, and its file. Neither needs a lock.

use std::fs;

use pgrx::pg_sys::{self, Datum, FunctionCallInfo, Oid};

use super::datum::FromSql;
use super::memory::in_scratch;
use super::{settings, transaction};

/// A table goes on in another file at this size.
const SEGMENT_BYTES: u64 = pg_sys::RELSEG_SIZE as u64 * pg_sys::BLCKSZ as u64;

/// A stretch of time in one database during which counters only grow.
#[derive(Hash)]
pub struct Epoch {
    database: u32,
    /// Resetting the counters of one table sets this too.
    database_reset: i64,
    /// A crash, or a start from a backup, discards the counters and sets this.
    server_reset: i64,
    /// A clean stop keeps the counters, and what the server then replays as a standby is not counted.
    timeline: u32,
}

/// How many rows were inserted, updated or deleted, whether or not that was rolled back.
pub struct Writes {
    /// By all sessions, as far as they have flushed their counts.
    pub flushed: i64,
    /// By this session, and not flushed yet.
    pub own: i64,
}

/// Where a table's rows are. A rewrite gives it another path.
#[derive(Hash)]
pub struct TableFile {
    path: String,
    bytes: u64,
}

/// `None` if changes are not counted here.
pub fn epoch() -> Option<Epoch> {
    // SAFETY: reads a global.
    if !unsafe { pg_sys::pgstat_track_counts } || transaction::is_on_standby() {
        return None;
    }
    let database = transaction::database();
    // SAFETY: the first entry may be null, and both last until the scratch memory or the snapshot goes.
    Some(with_current_counters(|| unsafe {
        let of_database = pg_sys::pgstat_fetch_stat_dbentry(database).as_ref();
        Epoch {
            database: database.to_u32(),
            database_reset: of_database.map_or(0, |entry| entry.stat_reset_timestamp),
            server_reset: (*pg_sys::pgstat_fetch_stat_archiver()).stat_reset_timestamp,
            timeline: pg_sys::GetWALInsertionTimeLine(),
        }
    }))
}

pub fn writes(table: Oid) -> Writes {
    let own_counters = [
        pg_sys::pg_stat_get_xact_tuples_inserted,
        pg_sys::pg_stat_get_xact_tuples_updated,
        pg_sys::pg_stat_get_xact_tuples_deleted,
    ];
    // SAFETY: the entry is null or in the scratch memory, and the functions take any OID and return a bigint.
    with_current_counters(|| unsafe {
        let entry = pg_sys::pgstat_fetch_stat_tabentry(table).as_ref();
        Writes {
            flushed: entry.map_or(0, |entry| entry.tuples_inserted + entry.tuples_updated + entry.tuples_deleted),
            own: own_counters.into_iter().filter_map(|counter| ask::<i64>(counter, table)).sum(),
        }
    })
}

/// Makes this session flush its counts as soon as it is idle, and not up to ten seconds later.
pub fn flush_when_idle() {
    // SAFETY: sets a flag.
    unsafe { pg_sys::pgstat_force_next_flush() }
}

/// This session's process.
pub fn own_pid() -> i32 {
    // SAFETY: reads a global.
    unsafe { pg_sys::MyProcPid }
}

/// The other processes that are not known to be idle outside a transaction now. The rest have done what
/// [`flush_when_idle`] asked of them.
pub fn busy_pids() -> foldhash::HashSet<i32> {
    // SAFETY: this is `pg_stat_clear_snapshot()`.
    unsafe { pg_sys::pgstat_clear_snapshot() };
    let busy = processes().filter(|status| status.st_state != pg_sys::BackendState::STATE_IDLE);
    busy.map(|status| status.st_procpid).filter(|&pid| pid != own_pid()).collect()
}

/// What each process was doing when this transaction first asked.
pub(super) fn processes() -> impl Iterator<Item = pg_sys::PgBackendStatus> {
    #[cfg(feature = "pg15")]
    use pg_sys::pgstat_fetch_stat_local_beentry as entry;
    #[cfg(not(feature = "pg15"))]
    use pg_sys::pgstat_get_local_beentry_by_index as entry;
    // SAFETY: an entry is null or in this process's own copy.
    unsafe { (1..=pg_sys::pgstat_fetch_stat_numbackends()).filter_map(|at| Some(entry(at).as_ref()?.backendStatus)) }
}

/// `None` if the table has no file, or has just been given another.
pub fn file(table: Oid) -> Option<TableFile> {
    // SAFETY: the function takes any OID, and returns a text.
    let path = in_scratch(|| unsafe { ask::<String>(pg_sys::pg_relation_filepath, table) })?;
    let mut bytes = fs::metadata(&path).ok()?.len();
    for segment in 1.. {
        if bytes < segment * SEGMENT_BYTES {
            break;
        }
        bytes += fs::metadata(format!("{path}.{segment}")).map_or(0, |file| file.len());
    }
    Some(TableFile { path, bytes })
}

/// The server would otherwise repeat what it first told this transaction.
fn with_current_counters<T>(read: impl FnOnce() -> T) -> T {
    let result = settings::with(&[(c"stats_fetch_consistency", c"none")], || in_scratch(read));
    // SAFETY: this is `pg_stat_clear_snapshot()`, which must follow a change of that setting.
    unsafe { pg_sys::pgstat_clear_snapshot() };
    result
}

/// # Safety
/// `function` must take one OID, and return a `T`.
unsafe fn ask<T: FromSql>(function: unsafe fn(FunctionCallInfo) -> Datum, table: Oid) -> Option<T> {
    // SAFETY: the caller's promise.
    unsafe { T::from_datum(pgrx::direct_function_call_as_datum(function, &[Some(table.into())])) }
}
