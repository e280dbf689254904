//! Tells whether a statement sees the same rows as an earlier one did.

use pgrx::pg_sys::{self, TransactionId};

use super::syscache;

/// All that decides which rows the active snapshot shows, and of which tables.
#[derive(PartialEq)]
pub struct Outlook {
    first_unfinished: TransactionId,
    first_unstarted: TransactionId,
    running: Vec<TransactionId>,
    /// On a standby these stand for all that are running.
    running_subtransactions: Vec<TransactionId>,
    /// `None` until the transaction writes.
    own_writes: Option<OwnWrites>,
    definitions: u64,
}

#[derive(PartialEq)]
struct OwnWrites {
    transaction: TransactionId,
    /// It changes when some of them are rolled back.
    subtransaction: pg_sys::SubTransactionId,
    before_command: pg_sys::CommandId,
}

impl Outlook {
    /// `None` if reading again has an effect of its own, as under SERIALIZABLE, or if the snapshot does not say it all.
    pub fn of_statement() -> Option<Self> {
        // SAFETY: reads globals and the active snapshot, whose arrays have the stated lengths.
        unsafe {
            if !pg_sys::ActiveSnapshotSet() || pg_sys::XactIsoLevel == pg_sys::XACT_SERIALIZABLE as i32 {
                return None;
            }
            let snapshot = &*pg_sys::GetActiveSnapshot();
            if snapshot.snapshot_type != pg_sys::SnapshotType::SNAPSHOT_MVCC || snapshot.suboverflowed {
                return None;
            }
            let copy = |start: *const TransactionId, count: usize| (0..count).map(|at| *start.add(at)).collect();
            let transaction = pg_sys::GetTopTransactionIdIfAny();
            Some(Self {
                first_unfinished: snapshot.xmin,
                first_unstarted: snapshot.xmax,
                running: copy(snapshot.xip, snapshot.xcnt as usize),
                running_subtransactions: copy(snapshot.subxip, snapshot.subxcnt as usize),
                own_writes: (transaction != pg_sys::InvalidTransactionId).then(|| OwnWrites {
                    transaction,
                    subtransaction: pg_sys::GetCurrentSubTransactionId(),
                    before_command: snapshot.curcid,
                }),
                definitions: syscache::generation(),
            })
        }
    }
}
